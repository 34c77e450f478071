/* Permutations: every interleaver, puncturer and repeater, compiled from a list of indices. */
#ifndef GFI_PERMUTATION_H
#define GFI_PERMUTATION_H

#include "kernels/table.h"

enum { GFI_PAD_ZERO = -1, GFI_PAD_ONE = -2 };

typedef struct gfi_permutation gfi_permutation;

/* Sent bit i is code bit source[i], or padding. A code bit may be sent any number of times. A
 * source of NULL sends the code in order, and then zeros. */
gfec_status gfi_permutation_create(const gfi_permutation **permutation, gfi_arena *arena,
                                   const int32_t *source, size_t sent_bits, size_t code_bits,
                                   gfec_error *error);

/* The same for a modem, whose sent side is `planes` arrays of equal length, one after another. */
gfec_status gfi_permutation_create_planar(const gfi_permutation **permutation, gfi_arena *arena,
                                          const int32_t *source, size_t sent_bits, size_t planes,
                                          size_t code_bits, gfec_error *error);

/* The estimated time of gfi_deinterleave, in cycles: about 2 per bit where it is irregular. */
size_t gfi_permutation_cost(const gfi_permutation *permutation);

/* Arena memory that each call below needs as `scratch`. */
size_t gfi_permutation_scratch_bytes(const gfi_permutation *permutation);

/* Interleaves packed bits, both in arena memory. Spare bits of the last byte become zero. */
void gfi_interleave(const gfi_permutation *permutation, gfi_isa isa, const uint8_t *code,
                    uint8_t *sent, void *scratch);

/* The same without the packing: an LLR for each sent bit, negative for a 1. */
void gfi_interleave_unpacked(const gfi_permutation *permutation, gfi_isa isa, const uint8_t *code,
                             int8_t *sent, void *scratch);

/* `sent` may be a caller's memory; `code` is arena memory. The LLRs of repeated bits are added in
 * an unspecified order, saturating at +-127 after each addition. Code bits that were not sent are
 * not written, so punctured and known bits need be set only once. */
void gfi_deinterleave(const gfi_permutation *permutation, gfi_isa isa, const int8_t *sent,
                      int8_t *code, void *scratch);

/* The same, a little faster, for LLRs that are known not to be -128. */
void gfi_deinterleave_limited(const gfi_permutation *permutation, gfi_isa isa, const int8_t *sent,
                              int8_t *code, void *scratch);

/* Interleaves LLRs, for soft output. `sent` may be a caller's memory. Padding gives +-127. */
void gfi_interleave_llrs(const gfi_permutation *permutation, gfi_isa isa, const int8_t *code,
                         int8_t *sent, void *scratch);

#endif
