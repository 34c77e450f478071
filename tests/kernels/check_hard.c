#include "check.h"
#include "kernels/hard.h"
#include "kernels/symbol_format.h"

#include <stdlib.h>

enum { MAX_VALUES = 300 };

/* Integers are mostly at the values that a narrowing or the rule for erasures could get wrong. */
static void fill_values(uint64_t *seed, uint8_t *values, gfec_format format, size_t bytes) {
  static const uint8_t edges[] = {0, 0, 0, 1, 127, 127, 128, 128, 129, 255};
  float floats[MAX_VALUES];
  fill_floats(seed, floats, MAX_VALUES, true);
  memcpy(values, floats, bytes);
  for (size_t i = 0; format != GFEC_CF32 && i < bytes; i++)
    if (random_next(seed) % 4)
      values[i] = edges[random_next(seed) % GFI_COUNT(edges)];
}

static void check_deviations(uint64_t *seed, gfec_format format) {
  float values[MAX_VALUES];
  fill_floats(seed, values, MAX_VALUES, false);
  gfi_deviations found[2];
  for (int side = 0; side < 2; side++)
    found[side] = ON_SIDE(side, hard, deviations, values, format, 9, 34, 0.5F);
  assert_floats_near(&found[1].sum, &found[0].sum, 1, 1e-4F);
  assert_floats_near(&found[1].squares, &found[0].squares, 1, 1e-4F);
  assert_floats_near(&found[1].peak, &found[0].peak, 1, 1e-6F);
}

KERNEL_CHECK(hard) {
  static const gfec_format formats[] = {GFEC_LLR8, GFEC_CF32, GFEC_CI16, GFEC_CI8, GFEC_CU8};
  uint64_t seed = 1;
  for (size_t f = 0; f < GFI_COUNT(formats); f++)
    for (size_t count = 2; count <= MAX_VALUES; count += f ? 6 : 5) {
      const size_t bytes = f ? count / 2 * gfi_symbol_bytes(formats[f]) : count;
      uint8_t *memory = malloc(bytes + 1), *values = memory + 1; /* misaligned, with no slack */
      assert_non_null(memory);
      fill_values(&seed, values, formats[f], bytes);
      uint8_t packed[2][2][MAX_VALUES / 8 + 2] = {{{0}}};
      size_t erasures[2];
      for (int side = 0; side < 2; side++)
        erasures[side] = ON_SIDE(side, hard, hard_decide, packed[side][0], packed[side][1], values,
                                 formats[f], count);
      free(memory);
      assert_int_equal(erasures[1], erasures[0]);
      assert_memory_equal(packed[1], packed[0], sizeof packed[0]);
    }
  for (size_t f = 1; f < GFI_COUNT(formats); f++)
    check_deviations(&seed, formats[f]);
  const int8_t llr[] = {5, -1, 0, -128, 127, 0, 1, -7, -2};
  uint8_t bits[2], erased[2];
  assert_int_equal(CALL(hard, hard_decide, bits, erased, llr, GFEC_LLR8, sizeof llr), 2);
  assert_memory_equal(bits, "\x51\x80", 2);
  assert_memory_equal(erased, "\x24\x00", 2);
}
