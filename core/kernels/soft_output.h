/* The soft output of a decoder that limits its input LLRs. */
#ifndef GFI_KERNELS_SOFT_OUTPUT_H
#define GFI_KERNELS_SOFT_OUTPUT_H

#include "base/base.h"

GFI_INLINE int8_t gfi_llr_within(int8_t llr, int8_t bound) {
  const int8_t below = GFI_MIN(llr, bound);
  return (int8_t)GFI_MAX(below, (int8_t)-bound);
}

/* The decoder took at most `max_input` of `input`, and arrived at `posterior`. The extrinsic LLR is
 * the posterior without what it took. The a posteriori LLR gets the rest of the input back, unless
 * the decoder overturned the bit. So it has the posterior's sign, and differs from the input in the
 * direction of the extrinsic LLR. */
GFI_INLINE int8_t gfi_soft_output(int8_t posterior, int8_t input, int8_t max_input,
                                  bool extrinsic) {
  const int8_t taken = gfi_llr_within(input, max_input);
  const int8_t rest = (int8_t)((int16_t)(posterior * input) > 0 ? input - taken : 0);
  const int16_t sum = (int16_t)(gfi_llr_within(posterior, INT8_MAX) + (extrinsic ? -taken : rest));
  return (int8_t)GFI_MAX(GFI_MIN(sum, INT8_MAX), -INT8_MAX);
}

#endif
