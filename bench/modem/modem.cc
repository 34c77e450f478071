// Mapping, demapping, the blind estimate and permutations, on one DVB normal frame.
#include "modem/arena.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>
#include <vector>

extern "C" {
#include "modem/geometry.h"
#include "modem/modem.h"
}

namespace {

constexpr size_t code_bits = 64800;

struct Setting {
  const char *name;
  unsigned bits, rings; // no rings: square QAM
  double esn0_db;
};

const gfi_constellation *constellation_for(const Setting &setting, gfi_arena *arena) {
  const gfi_constellation *made = nullptr;
  if (!setting.rings) {
    MUST(gfi_constellation_qam(&made, arena, setting.bits, GFI_QAM_DVB, &error));
    return made;
  }
  const unsigned each = (1U << setting.bits) / setting.rings;
  const double rms = std::sqrt((4.0 * setting.rings * setting.rings - 1) / 3);
  std::vector<float> points(2U << setting.bits);
  for (unsigned ring = 0; ring < setting.rings; ring++)
    for (unsigned i = 0; i < each; i++) {
      const unsigned label = (ring ^ ring >> 1) * each + (i ^ i >> 1);
      points[2 * label] = (2 * ring + 1) / rms * std::cos(2 * M_PI * (i + 0.5) / each);
      points[2 * label + 1] = (2 * ring + 1) / rms * std::sin(2 * M_PI * (i + 0.5) / each);
    }
  MUST(gfi_constellation_create(&made, arena, setting.bits, points.data(), &error));
  return made;
}

// A noisy frame behind a column interleaver.
struct Frame {
  Arena arena;
  const gfi_constellation *constellation;
  gfi_modem_work *work = nullptr;
  size_t count;
  uint8_t *code = GFI_NEW(&arena, uint8_t, code_bits / 8);
  int8_t *llr = GFI_NEW(&arena, int8_t, code_bits);
  float *symbols = GFI_NEW(&arena, float, 2 * code_bits);
  gfec_frame known = {};

  Frame(const Setting &setting, gfi_isa isa)
      : constellation(constellation_for(setting, &arena)), count(code_bits / setting.bits) {
    std::vector<int32_t> source(code_bits);
    for (size_t i = 0; i < code_bits; i++)
      source[i] = i % setting.bits * count + i / setting.bits;
    const gfi_modem_spec spec = {constellation, source.data(), count, code_bits,
                                 false,         false,         false};
    const gfi_modem *modem = nullptr;
    MUST(gfi_modem_create(&modem, &arena, &spec, &error));
    MUST(gfi_modem_work_create(&work, &arena, modem, isa, &error));
    std::mt19937 random(1);
    std::generate(code, code + code_bits / 8, std::ref(random));
    gfi_modulate(work, code, symbols);
    known.input = symbols;
    known.gain = 1;
    known.snr = std::pow(10, setting.esn0_db / 10);
    std::normal_distribution<float> noise(0, std::sqrt(0.5F / known.snr));
    std::for_each(symbols, symbols + 2 * count, [&](float &value) { value += noise(random); });
  }
};

void time_modulate(benchmark::State &state, gfi_isa isa, Setting setting) {
  Frame frame(setting, isa);
  for ([[maybe_unused]] auto pass : state)
    gfi_modulate(frame.work, frame.code, frame.symbols);
  report_rate(state, "symbols", frame.count);
}

void time_demodulate(benchmark::State &state, gfi_isa isa, Setting setting) {
  Frame frame(setting, isa);
  for ([[maybe_unused]] auto pass : state)
    gfi_demodulate(frame.work, &frame.known, frame.llr);
  report_rate(state, "symbols", frame.count);
}

void time_integers(benchmark::State &state, gfi_isa isa, Setting setting) {
  Frame frame(setting, isa);
  std::vector<int16_t> integers(2 * frame.count);
  std::transform(frame.symbols, frame.symbols + integers.size(), integers.begin(),
                 [](float value) { return static_cast<int16_t>(std::lrint(4096 * value)); });
  frame.known.format = GFEC_CI16;
  frame.known.input = integers.data();
  frame.known.gain = 0.125F;
  for ([[maybe_unused]] auto pass : state)
    gfi_demodulate(frame.work, &frame.known, frame.llr);
  report_rate(state, "symbols", frame.count);
}

void time_priors(benchmark::State &state, gfi_isa isa, Setting setting) {
  Frame frame(setting, isa);
  std::vector<float> llrs(code_bits);
  for ([[maybe_unused]] auto pass : state)
    gfi_demap_with_priors(frame.work, &frame.known, llrs.data());
  report_rate(state, "symbols", frame.count);
}

void time_each_snr(benchmark::State &state, gfi_isa isa, Setting setting) {
  Frame frame(setting, isa);
  const std::vector<float> snrs(frame.count, frame.known.snr);
  frame.known.symbol_snr = snrs.data();
  for ([[maybe_unused]] auto pass : state)
    gfi_demodulate(frame.work, &frame.known, frame.llr);
  report_rate(state, "symbols", frame.count);
}

void time_estimate(benchmark::State &state, gfi_isa isa, Setting setting) {
  Frame frame(setting, isa);
  gfec_frame blind = {};
  for ([[maybe_unused]] auto pass : state)
    gfi_estimate(frame.constellation, isa, frame.symbols, frame.count, &blind);
  report_rate(state, "symbols", frame.count);
}

// The max-log kernel alone, without the interleaver.
void time_demap(benchmark::State &state, gfi_isa isa, Setting setting) {
  Frame frame(setting, isa);
  const size_t count = frame.count - frame.count % GFI_SYMBOL_BLOCK;
  gfi_maxlog_job job = {};
  job.symbols = frame.symbols;
  job.count = count;
  job.spacing = 30;
  job.scale = 1 / (2 * frame.constellation->qam.step);
  job.planes = frame.llr;
  job.stride = 2 * count;
  for ([[maybe_unused]] auto pass : state)
    GFI_KERNEL(maxlog, isa, demap_square_qam)(&job, &frame.constellation->qam);
  report_rate(state, "symbols", count);
}

void time_quantize(benchmark::State &state, gfi_isa isa, Setting setting) {
  Frame frame(setting, isa);
  for ([[maybe_unused]] auto pass : state)
    gfi_quantize(isa, frame.symbols, code_bits, code_bits / 2, frame.llr, &frame.known);
  report_rate(state, "bits", code_bits);
}

// A transposition with that many columns, or for 0 a random permutation.
void time_permutation(benchmark::State &state, gfi_isa isa, size_t columns) {
  std::vector<int32_t> source(code_bits);
  for (size_t i = 0; i < code_bits; i++)
    source[i] = columns ? i % columns * (code_bits / columns) + i / columns : i;
  if (!columns)
    std::shuffle(source.begin(), source.end(), std::mt19937(1));
  Arena arena;
  const gfi_permutation *permutation = nullptr;
  MUST(gfi_permutation_create(&permutation, &arena, source.data(), code_bits, code_bits, &error));
  int8_t *sent = GFI_NEW(&arena, int8_t, code_bits), *code = GFI_NEW(&arena, int8_t, code_bits);
  void *scratch = gfi_alloc(&arena, gfi_permutation_scratch_bytes(permutation), 1);
  for ([[maybe_unused]] auto pass : state)
    gfi_deinterleave(permutation, isa, sent, code, scratch);
  report_rate(state, "bits", code_bits);
}

bool register_all() {
  const Setting qpsk = {"qpsk", 2, 0, 5}, qam256 = {"256qam", 8, 0, 22};
  for (const Setting &setting :
       {qpsk, Setting{"8psk", 3, 1, 9}, Setting{"16apsk", 4, 2, 15}, Setting{"32apsk", 5, 4, 20},
        Setting{"32apsk-weak", 5, 4, 12}, Setting{"64apsk", 6, 4, 16}, Setting{"256apsk", 8, 8, 20},
        Setting{"16qam", 4, 0, 11}, qam256, Setting{"256qam-weak", 8, 0, 15},
        Setting{"4096qam", 12, 0, 33}}) {
    on_every_backend(std::string("modulate/") + setting.name, time_modulate, setting);
    on_every_backend(std::string("demodulate/") + setting.name, time_demodulate, setting);
    on_every_backend(std::string("demodulate-ci16/") + setting.name, time_integers, setting);
    on_every_backend(std::string("priors/") + setting.name, time_priors, setting);
    on_every_backend(std::string("estimate/") + setting.name, time_estimate, setting);
  }
  on_every_backend("demodulate/256qam-each-snr", time_each_snr, qam256);
  on_every_backend("demap/256qam", time_demap, qam256);
  on_every_backend("quantize/auto", time_quantize, qpsk);
  for (const size_t columns : {1, 2, 3, 4, 12, 90})
    on_every_backend("permute/columns=" + std::to_string(columns), time_permutation, columns);
  return on_every_backend("permute/random", time_permutation, size_t{0});
}

const bool registered = register_all();

} // namespace
