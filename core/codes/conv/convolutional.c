#include "codes/conv/convolutional.h"

#include <string.h>

GFI_INLINE uint64_t filter(unsigned generator, uint64_t before, uint64_t word) {
  uint64_t sum = word;
  GFI_UNROLL(6)
  for (unsigned delay = 1; delay <= GFI_VITERBI_MEMORY; delay++)
    if (generator >> delay & 1)
      sum ^= word >> delay | before << (64 - delay);
  return sum;
}

void gfi_convolve(uint8_t *a, uint8_t *b, const uint8_t *bits, size_t count) {
  uint64_t before = 0;
  for (size_t i = 0; i < gfi_bytes(count); i += 8) {
    const uint64_t word = gfi_load_word(bits + i);
    gfi_store_word(a + i, filter(GFI_GENERATOR_A, before, word));
    gfi_store_word(b + i, filter(GFI_GENERATOR_B, before, word));
    before = word;
  }
}

struct gfi_viterbi {
  gfi_viterbi_kernels kernels;
  size_t count, padded;
  gfi_viterbi_choice *choices;
};

gfec_status gfi_viterbi_create(gfi_viterbi **decoder, gfi_arena *arena, size_t count, gfi_isa isa,
                               gfec_error *error) {
  const size_t padded = gfi_round_up(count, GFI_VITERBI_STEPS);
  gfi_viterbi_choice *choices = GFI_NEW(arena, gfi_viterbi_choice, padded);
  *decoder = GFI_NEW(arena, gfi_viterbi, 1);
  if (!choices || !*decoder)
    return gfi_no_memory(error);
  **decoder = (gfi_viterbi){GFI_KERNELS(viterbi, isa), count, padded, choices};
  return GFEC_OK;
}

bool gfi_viterbi_decode(gfi_viterbi *decoder, const int8_t *a, const int8_t *b, uint8_t *bits) {
  gfi_viterbi_choice *choices = decoder->choices;
  decoder->kernels.forward(choices, a, b, decoder->padded);
  /* The path stays at place 0 through the steps past the end. */
  memset(choices + decoder->count, 0, (decoder->padded - decoder->count) * sizeof *choices);
  return decoder->kernels.trace_back(bits, choices, decoder->padded);
}
