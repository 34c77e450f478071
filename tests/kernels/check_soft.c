#include "check.h"
#include "kernels/soft.h"

enum { MAX_COUNT = 200 };

KERNEL_CHECK(soft) {
  uint64_t seed = 4;
  for (size_t count = 0; count < MAX_COUNT; count++) {
    int8_t input[MAX_COUNT + 8], out[2][4][MAX_COUNT + 8];
    int16_t words[MAX_COUNT + 8];
    uint8_t bits[MAX_COUNT / 8 + GFI_SLACK];
    random_bits(&seed, bits, 8 * sizeof bits);
    fill_llrs(&seed, input, sizeof input);
    fill_llrs(&seed, (int8_t *)out[0], sizeof out[0]);
    random_bits(&seed, (uint8_t *)words, 8 * sizeof words);
    const float factor = (const float[]){0.5F, 0.004F, 1.3F, 127}[count % 4];
    memcpy(out[1], out[0], sizeof out[0]);
    const int8_t *llr = input + count % 7;
    size_t mismatches[2];
    for (int side = 0; side < 2; side++) {
      ON_SIDE(side, soft, accumulate, out[side][0] + 1, llr, count);
      ON_SIDE(side, soft, flip, out[side][1] + 1, llr, bits, count);
      ON_SIDE(side, soft, scale8, out[side][2] + 1, llr, count, factor);
      ON_SIDE(side, soft, scale16, out[side][3] + 1, words + count % 7, count, factor);
      mismatches[side] = ON_SIDE(side, soft, mismatches, llr, bits, count);
    }
    assert_memory_equal(out[1], out[0], sizeof out[0]);
    assert_int_equal(mismatches[1], mismatches[0]);
  }
}
