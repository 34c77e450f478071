/* A likelihood-ratio test for decoders that have no check of their own. */
#ifndef GFI_SIGNIFICANCE_H
#define GFI_SIGNIFICANCE_H

#include "base/base.h"

/* Whether the LLRs agree with the packed `codeword` better than noise agrees with any of the code's
 * 2^information_bits words. LLRs with independent random signs pass in one frame of 256 at most,
 * whatever their sizes. `mismatches` counts the LLRs whose sign contradicts the codeword. */
bool gfi_is_significant(const int8_t *llr, const uint8_t *codeword, size_t count, size_t mismatches,
                        size_t information_bits);

#endif
