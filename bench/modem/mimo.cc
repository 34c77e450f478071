// The MIMO receivers, from received symbols to LLRs, on Rayleigh matrices.
#include "modem/arena.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>
#include <vector>

extern "C" {
#include "mimo/multiplex.h"
}

namespace {

constexpr size_t uses = 2048;

struct Setting {
  const char *name;
  size_t transmit, receive;
  unsigned axis_bits;
  bool precoded;
};

// The DCT-IV over one channel use.
const gfi_precoder *precoder_for(size_t antennas, gfi_arena *arena) {
  const size_t size = 2 * antennas;
  std::vector<float> matrix;
  for (size_t i = 0; i < size; i++)
    for (size_t j = 0; j < size; j++)
      matrix.push_back(std::sqrt(2.0 / size) * std::cos(M_PI * (i + 0.5) * (j + 0.5) / size));
  const gfi_precoder *precoder = nullptr;
  MUST(gfi_precoder_create(&precoder, arena, matrix.data(), size, antennas, &error));
  return precoder;
}

// Neither receiver's time depends on the values, so the input is noise.
void time_receiver(benchmark::State &state, gfi_isa isa, Setting setting, bool joint) {
  Arena arena;
  std::vector<int32_t> source(uses * setting.transmit * 2 * setting.axis_bits);
  std::iota(source.begin(), source.end(), 0);
  gfi_multiplex_spec spec = {};
  spec.transmit = setting.transmit;
  spec.receive = setting.receive;
  spec.uses = uses;
  std::fill_n(spec.axis_bits, setting.transmit, setting.axis_bits);
  spec.source = source.data();
  spec.code_bits = source.size();
  spec.precoder = setting.precoded ? precoder_for(setting.transmit, &arena) : nullptr;
  spec.joint = joint;
  const gfi_multiplex *multiplex = nullptr;
  gfi_multiplex_work *work = nullptr;
  MUST(gfi_multiplex_create(&multiplex, &arena, &spec, &error));
  MUST(gfi_multiplex_work_create(&work, &arena, multiplex, isa, &error));

  std::vector<float> noise(2 * uses * setting.receive * (setting.transmit + 1));
  std::mt19937 random(1);
  std::normal_distribution<float> normal(0, std::sqrt(0.5F));
  std::generate(noise.begin(), noise.end(), [&] { return normal(random); });
  gfec_frame frame = {};
  frame.input = noise.data();
  frame.matrices = noise.data() + 2 * uses * setting.receive;
  frame.gain = 1;
  frame.snr = 100;
  int8_t *llr = GFI_NEW(&arena, int8_t, source.size());
  for ([[maybe_unused]] auto pass : state)
    MUST(gfi_multiplex_demodulate(work, &frame, llr, &error));
  report_rate(state, "uses", uses);
}

bool register_all() {
  for (const Setting &setting :
       {Setting{"2x2-qpsk", 2, 2, 1, false}, Setting{"2x2-16qam", 2, 2, 2, false},
        Setting{"2x2-256qam", 2, 2, 4, false}, Setting{"2x2-16qam-dct", 2, 2, 2, true},
        Setting{"4x4-qpsk", 4, 4, 1, false}, Setting{"4x6-qpsk-dct", 4, 6, 1, true}}) {
    on_every_backend(std::string("joint/") + setting.name, time_receiver, setting, true);
    on_every_backend(std::string("mmse/") + setting.name, time_receiver, setting, false);
  }
  return true;
}

const bool registered = register_all();

} // namespace
