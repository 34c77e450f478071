/* Rate matching of one LTE turbo block: TS 36.212 clause 5.1.4.1. */
#ifndef GFI_LTE_RATE_MATCHING_H
#define GFI_LTE_RATE_MATCHING_H

#include "mode/scheme.h"

/* Reads the keys e, rv, ncb and k0 for a block of `k` bits. `*source` receives the turbo word's bit
 * for each of the `*sent_bits`, in the mode's arena; without `e` it is NULL. */
gfec_status gfi_lte_rate_matching(gfec_mode *mode, gfi_spec *spec, size_t k, int32_t **source,
                                  size_t *sent_bits, gfec_error *error);

#endif
