/* Narrow-sense binary BCH codes, shortened to any length. The first bit is the highest power. */
#ifndef GFI_BCH_H
#define GFI_BCH_H

#include "kernels/table.h"

typedef struct gfi_bch gfi_bch;

/* `polynomial` is primitive, of degree up to 16, with bit e for x^e; `length` is in bits. */
gfec_status gfi_bch_create(const gfi_bch **code, gfi_arena *arena, uint32_t polynomial, uint32_t t,
                           size_t length, gfec_error *error);
size_t gfi_bch_length(const gfi_bch *code);
size_t gfi_bch_message_bits(const gfi_bch *code);

/* Both work in place on a packed word in arena memory, and leave bits past its length alone. */
void gfi_bch_encode(const gfi_bch *code, gfi_isa isa, uint8_t *word);

/* Returns the bits corrected, or -1 with the word left as it was. */
int gfi_bch_decode(const gfi_bch *code, gfi_isa isa, uint8_t *word);

#endif
