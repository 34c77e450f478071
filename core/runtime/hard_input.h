/* Hard decisions as input to a soft-decision decoder. They come as packed bits, or as int8 LLRs
 * that all have one large magnitude, such as +-127. Taken at face value those claim a channel
 * without errors, so they are given the LLR of the binary symmetric channel at the code's
 * threshold. */
#ifndef GFI_HARD_INPUT_H
#define GFI_HARD_INPUT_H

#include "mode/scheme.h"

/* From the mode's codeword or its sent bits, `count` of them and packed, to LLRs in arena memory.
 */
void gfi_bits_to_llrs(const gfec_mode *mode, gfi_isa isa, const uint8_t *bits, size_t count,
                      int8_t *llr);

/* If `given` are hard decisions, perhaps with zeros for erasures, writes their LLRs and returns the
 * magnitude that they had. Else returns 0, and writes nothing. */
int8_t gfi_rescale_hard_llrs(const gfec_mode *mode, const int8_t *given, size_t count, int8_t *llr);

/* Makes a posteriori LLRs that were decoded from the rescaled `llr` comparable with the caller's
 * input of `magnitude` again, as gfi_soft_output does. */
void gfi_restore_hard_llrs(int8_t *soft, const int8_t *llr, size_t count, int8_t magnitude);

#endif
