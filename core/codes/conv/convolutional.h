/* The rate-1/2 convolutional code of constraint length 7, with generators 133 and 171 (octal).
 * A block starts in state zero, and its last 6 bits are the zeros that take it back there. */
#ifndef GFI_CONVOLUTIONAL_H
#define GFI_CONVOLUTIONAL_H

#include "kernels/viterbi.h"

enum { GFI_TAIL_BITS = GFI_VITERBI_MEMORY };

/* `a` and `b` receive each generator's output. All are packed, in arena memory, and are read or
 * written up to a multiple of 64 bits. */
void gfi_convolve(uint8_t *a, uint8_t *b, const uint8_t *bits, size_t count);

typedef struct gfi_viterbi gfi_viterbi;

/* A decoder for blocks of `count` bits, the tail included. */
gfec_status gfi_viterbi_create(gfi_viterbi **decoder, gfi_arena *arena, size_t count, gfi_isa isa,
                               gfec_error *error);

/* Viterbi decoding. Returns false if two paths tie for the best. `bits` receives the most likely
 * block, followed by up to 48 zeros. The LLRs are in arena memory, with 0 for a punctured bit. */
bool gfi_viterbi_decode(gfi_viterbi *decoder, const int8_t *a, const int8_t *b, uint8_t *bits);

#endif
