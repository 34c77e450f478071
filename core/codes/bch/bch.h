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

/* Corrects up to t errors. Returns their number, or -1 with the word left as it was. */
int gfi_bch_decode(const gfi_bch *code, gfi_isa isa, uint8_t *word);

/* The same, but more than `max_errors` errors count as a failure. */
int gfi_bch_decode_up_to(const gfi_bch *code, gfi_isa isa, size_t max_errors, uint8_t *word);

/* The maximum number of errors, at most t - 2, for which a random word is miscorrected with a
 * probability below 2^-40; or -1. This limit makes it safe to try words that have not converged. */
int gfi_bch_safe_errors(const gfi_bch *code);

#endif
