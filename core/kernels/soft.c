#include "kernels/soft.h"

#include "kernels/rounding.h"

static void flip(int8_t *to, const int8_t *from, const uint8_t *bits, size_t count) {
  for (size_t i = 0; i < count; i++)
    to[i] = gfi_limit_llr(from[i] * (1 - 2 * (int)gfi_bit(bits, i)));
}

static void accumulate(int8_t *sums, const int8_t *llr, size_t count) {
  for (size_t i = 0; i < count; i++)
    sums[i] = gfi_limit_llr(sums[i] + llr[i]);
}

static void scale8(int8_t *to, const int8_t *from, size_t count, float factor) {
  for (size_t i = 0; i < count; i++)
    to[i] = gfi_round_llr((float)from[i] * factor);
}

static void scale16(int8_t *to, const int16_t *from, size_t count, float factor) {
  for (size_t i = 0; i < count; i++)
    to[i] = gfi_round_llr((float)from[i] * factor);
}

static size_t mismatches(const int8_t *llr, const uint8_t *bits, size_t count) {
  size_t found = 0;
  for (size_t i = 0; i < count; i++)
    found += llr[i] * (1 - 2 * (int)gfi_bit(bits, i)) < 0;
  return found;
}

const gfi_soft_kernels gfi_soft_generic = {.flip = flip,
                                           .accumulate = accumulate,
                                           .scale8 = scale8,
                                           .scale16 = scale16,
                                           .mismatches = mismatches};
