/* Input that is stuck at 1, as from a broken link. Unless all ones are a codeword it is far from
 * every one, and yet an iterative decoder can converge on it. */
#ifndef GFI_STUCK_INPUT_H
#define GFI_STUCK_INPUT_H

#include "kernels/symbol_format.h"

/* Whether all symbols, or all int8 LLRs, are equal. */
static inline bool gfi_is_constant(const gfec_frame *frame) {
  const size_t unit = gfi_holds_symbols(frame->format) ? gfi_symbol_bytes(frame->format) : 1;
  return !memcmp(frame->input, (const char *)frame->input + unit, frame->input_bytes - unit);
}

/* Whether the frame is int8 LLRs that all favour 1. */
static inline bool gfi_is_stuck_at_one(const gfec_frame *frame) {
  const int8_t *llr = frame->input;
  size_t ones = 0;
  while (frame->format == GFEC_LLR8 && ones < frame->input_bytes && llr[ones] < 0)
    ones++;
  return ones && ones == frame->input_bytes;
}

#endif
