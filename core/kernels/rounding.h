/* From floats and sums to int8 LLRs, in forms that compilers vectorise. */
#ifndef GFI_KERNELS_ROUNDING_H
#define GFI_KERNELS_ROUNDING_H

#include "base/base.h"
#include <string.h>

GFI_INLINE int32_t gfi_float_bits(float value) {
  int32_t bits;
  memcpy(&bits, &value, sizeof bits);
  return bits;
}

GFI_INLINE float gfi_bits_float(int32_t bits) {
  float value;
  memcpy(&value, &bits, sizeof value);
  return value;
}

GFI_INLINE int32_t gfi_magnitude_bits(float value) { return gfi_float_bits(value) & INT32_MAX; }

/* Rounds to nearest, ties to even, within +-127. Adding 2^23 leaves the integer in the low bits. */
GFI_INLINE int8_t gfi_round_llr(float value) {
  const int32_t magnitude = GFI_MIN(gfi_magnitude_bits(value), gfi_float_bits(127));
  const int32_t rounded = gfi_float_bits(gfi_bits_float(magnitude) + 0x1p23F) & 127;
  return (int8_t)(gfi_float_bits(value) < 0 ? -rounded : rounded);
}

/* Within +-127, so that an LLR can always be negated. */
GFI_INLINE int8_t gfi_limit_llr(int value) { return (int8_t)GFI_MAX(-127, GFI_MIN(value, 127)); }

#endif
