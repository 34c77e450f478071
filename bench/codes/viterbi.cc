// The convolutional code of Wi-Fi on one 1,500-byte packet. The work does not depend on the noise.
#include "common.h"

#include <cstring>
#include <random>

extern "C" {
#include "codes/conv/convolutional.h"
}

namespace {

constexpr size_t packet_bits = 12000, steps = packet_bits + GFI_TAIL_BITS;

struct Block {
  gfi_arena arena = {};
  uint8_t *bits = GFI_NEW(&arena, uint8_t, gfi_bytes(steps));
  uint8_t *decoded = GFI_NEW(&arena, uint8_t, gfi_bytes(steps));
  uint8_t *coded[2] = {GFI_NEW(&arena, uint8_t, gfi_bytes(steps)),
                       GFI_NEW(&arena, uint8_t, gfi_bytes(steps))};
  int8_t *llr[2] = {GFI_NEW(&arena, int8_t, steps), GFI_NEW(&arena, int8_t, steps)};

  Block() {
    std::mt19937 random(1);
    std::normal_distribution<float> llr_of_zero(32, 16); // Eb/N0 = 6 dB
    for (size_t i = 0; i < packet_bits / 8; i++)
      bits[i] = static_cast<uint8_t>(random());
    gfi_convolve(coded[0], coded[1], bits, steps);
    for (size_t i = 0; i < 2 * steps; i++) {
      const float value = llr_of_zero(random);
      llr[i % 2][i / 2] = static_cast<int8_t>(gfi_bit(coded[i % 2], i / 2) ? -value : value);
    }
  }
  Block(const Block &) = delete;
  ~Block() { gfi_arena_free(&arena); }
};

void time_decoder(benchmark::State &state, gfi_isa isa) {
  Block block;
  gfi_viterbi *decoder;
  MUST(gfi_viterbi_create(&decoder, &block.arena, steps, isa, &error));
  while (state.KeepRunning())
    gfi_viterbi_decode(decoder, block.llr[0], block.llr[1], block.decoded);
  if (std::memcmp(block.decoded, block.bits, gfi_bytes(steps)) != 0)
    state.SkipWithError("the packet was decoded wrongly");
  report_rate(state, "bits", packet_bits);
}

void time_encoder(benchmark::State &state) {
  Block block;
  while (state.KeepRunning())
    gfi_convolve(block.coded[0], block.coded[1], block.bits, steps);
  report_rate(state, "bits", packet_bits);
}

const bool registered = on_every_backend("viterbi/decode", time_decoder);
BENCHMARK(time_encoder)->Name("viterbi/encode")->Unit(benchmark::kMicrosecond);

} // namespace
