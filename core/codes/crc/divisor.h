/* Division by a fixed binary polynomial g. A polynomial of lower degree than g is held in whole
 * words, with its highest power in the top bit of the first. */
#ifndef GFI_DIVISOR_H
#define GFI_DIVISOR_H

#include "kernels/remainder.h"

/* `terms` is g without its top term. */
gfec_status gfi_divisor_create(gfi_divisor *divisor, gfi_arena *arena, const uint64_t *terms,
                               size_t degree, gfec_error *error);

/* The remainder of M(x) x^degree by g, where M is the first `count` packed bits. */
void gfi_divisor_remainder(const gfi_divisor *divisor, gfi_isa isa, const uint8_t *bits,
                           size_t count, uint64_t *remainder);

#endif
