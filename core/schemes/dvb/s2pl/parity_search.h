/* Finds the scrambling index of a frame without pilots, from its LDPC code.
 *
 * A wrong index leaves each symbol rotated by some quarter turns, which carrier recovery does not
 * notice. The right one makes the hard decisions satisfy the most reliable parity checks; any other
 * satisfies half of them. All indices are tried, 64 at a time in the bits of a word. */
#ifndef GFI_S2PL_PARITY_SEARCH_H
#define GFI_S2PL_PARITY_SEARCH_H

#include "schemes/dvb/s2pl/format.h"

/* `payload` holds the float pairs that `found` describes, of a frame without pilots. Sets *gold to
 * the best index, or to found->gold if none is beyond chance. */
gfec_status gfi_s2pl_search_by_parity(const gfec_mode *mode, const float *payload,
                                      const gfec_s2pl_result *found, uint32_t *gold,
                                      gfec_error *error);

#endif
