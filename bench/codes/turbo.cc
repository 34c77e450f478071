// The turbo decoder at exactly 6 iterations, re-planning, and the linear MIMO receivers.
#include "common.h"

#include <gigafec/adaptive.h>

#include <algorithm>
#include <cmath>
#include <random>
#include <vector>

namespace {

constexpr size_t blocks = 64;

// int8 LLRs of a random block at Eb/N0 4 dB, where even the shortest blocks mostly decode.
std::vector<int8_t> noisy_block(const gfec_mode *mode, std::vector<uint8_t> &payload,
                                std::mt19937 &random) {
  std::vector<int8_t> llrs(gfec_mode_size(mode, GFEC_CODED_BITS));
  std::vector<uint8_t> word(gfi_bytes(llrs.size()));
  std::generate(payload.begin(), payload.end(), std::ref(random));
  gfec_encoder *encoder = nullptr;
  MUST(gfec_encoder_create(&encoder, mode, nullptr, &error));
  MUST(gfec_encode(encoder, payload.data(), payload.size(), GFEC_BITS, word.data(), word.size(),
                   &error));
  gfec_encoder_destroy(encoder);
  std::normal_distribution<double> llr(13.4, 10.35);
  for (size_t i = 0; i < llrs.size(); i++)
    llrs[i] = static_cast<int8_t>(std::lrint(llr(random)) * (gfi_bit(word.data(), i) ? -1 : 1));
  return llrs;
}

void time_decoding(benchmark::State &state, gfi_isa isa, const char *name, size_t at_once) {
  gfec_options options = options_for(isa);
  options.iterations = 6;
  options.no_early_stop = 1;
  gfec_mode *mode = nullptr;
  gfec_decoder *decoder = nullptr;
  MUST(gfec_mode_create(&mode, name, &error));
  MUST(gfec_decoder_create(&decoder, mode, &options, &error));
  const size_t bits = gfec_mode_size(mode, GFEC_PAYLOAD_BITS);
  std::vector<std::vector<uint8_t>> sent(blocks, std::vector<uint8_t>(bits / 8)), decoded = sent;
  std::vector<std::vector<int8_t>> llrs(blocks);
  std::vector<gfec_frame> frames(blocks);
  std::mt19937 random(1);
  for (size_t i = 0; i < blocks; i++) {
    llrs[i] = noisy_block(mode, sent[i], random);
    frames[i].size = sizeof(gfec_frame);
    frames[i].format = GFEC_LLR8;
    frames[i].input = llrs[i].data();
    frames[i].input_bytes = llrs[i].size();
    frames[i].payload = decoded[i].data();
    frames[i].payload_bytes = decoded[i].size();
  }
  while (state.KeepRunning())
    for (size_t i = 0; i < blocks; i += at_once)
      MUST(gfec_decode(decoder, &frames[i], at_once, &error));
  if (decoded != sent)
    state.SkipWithError("a block was decoded wrongly");
  report_rate(state, "bits", blocks * bits);
  gfec_decoder_destroy(decoder);
  gfec_mode_destroy(mode);
}

void time_planning(benchmark::State &state, const char *name) {
  constexpr size_t subchannels = 128;
  gfec_mode *mode = nullptr;
  gfec_adaptive *adaptive = nullptr;
  MUST(gfec_mode_create(&mode, name, &error));
  MUST(gfec_adaptive_create(&adaptive, mode, nullptr, &error));
  std::vector<float> snrs(blocks * subchannels);
  std::mt19937 random(1);
  std::exponential_distribution<float> rayleigh(0.05F);
  std::generate(snrs.begin(), snrs.end(), [&] { return rayleigh(random); });
  for (size_t packet = 0, span = 0; state.KeepRunning(); packet = (packet + 1) % blocks)
    MUST(gfec_adaptive_plan(adaptive, &snrs[packet * subchannels], subchannels, packet, &span,
                            &error));
  gfec_adaptive_destroy(adaptive);
  gfec_mode_destroy(mode);
}

void time_equalizing(benchmark::State &state, gfi_isa isa, size_t antennas) {
  constexpr size_t uses = 1024;
  std::vector<float> matrices(2 * uses * antennas * antennas), received(2 * uses * antennas);
  std::vector<float> streams(received.size()), snrs(uses * antennas);
  std::mt19937 random(1);
  std::normal_distribution<float> normal;
  for (auto *values : {&matrices, &received})
    std::generate(values->begin(), values->end(), [&] { return normal(random); });
  const gfec_options options = options_for(isa);
  const gfec_matrices channel = {matrices.data(), antennas, antennas, uses};
  while (state.KeepRunning())
    MUST(gfec_mimo_equalize(&channel, GFEC_RECEIVER_MMSE, 100, received.data(), streams.data(),
                            snrs.data(), &options, &error));
  report_rate(state, "symbols", uses * antennas);
}

bool register_all() {
  for (const char *name : {"turbo-lte,k=6144", "turbo-lte,k=512", "turbo,k=4096"}) {
    on_every_backend(std::string("turbo/single/") + name, time_decoding, name, size_t{1});
    on_every_backend(std::string("turbo/batch/") + name, time_decoding, name, blocks);
  }
  for (const size_t antennas : {2, 4, 8})
    on_every_backend("mmse/" + std::to_string(antennas), time_equalizing, antennas);
  return true;
}

const bool registered = register_all();
BENCHMARK_CAPTURE(time_planning, puncture_first, "turbo-adaptive")
    ->Name("turbo/plan/puncture-first");
BENCHMARK_CAPTURE(time_planning, interleave_first, "turbo-adaptive,order=interleave-first")
    ->Name("turbo/plan/interleave-first");

} // namespace
