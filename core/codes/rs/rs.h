/* Reed-Solomon codes of Ethernet and OTN, shortened to any length. The generator's roots are
 * alpha^0 to alpha^(n - k - 1); the first symbol sent is the highest power. */
#ifndef GFI_RS_H
#define GFI_RS_H

#include "kernels/table.h"

typedef struct gfi_rs gfi_rs;

/* `symbol_bits` is 10, for the field and bit order of IEEE 802.3 clause 91, or 8, for those of
 * ITU-T G.709 annex A. */
gfec_status gfi_rs_create(const gfi_rs **code, gfi_arena *arena, unsigned symbol_bits, size_t n,
                          size_t k, gfec_error *error);

/* Both work in place on packed arena memory that holds `depth` words, interleaved by symbol, and
 * take the word whose first symbol is number `index`. */
void gfi_rs_encode(const gfi_rs *code, gfi_isa isa, uint8_t *block, size_t index, size_t depth);

/* Returns the bits corrected, or -1 with the word left as it was. */
int gfi_rs_decode(const gfi_rs *code, gfi_isa isa, uint8_t *block, size_t index, size_t depth);

#endif
