/* Small random quasi-cyclic codes, and noisy frames of them. */
#ifndef TEST_RANDOM_CODE_H
#define TEST_RANDOM_CODE_H

#include "codes/ldpc/ldpc.h"

enum { ROWS = 6, COLUMNS = 14 };
typedef enum shape { DUAL_DIAGONAL, OPEN_ACCUMULATOR, IRREGULAR, SHAPES } shape;

/* Rows often name a column twice. Tries until the code has an encoder. */
const gfi_ldpc_code *random_code(gfi_arena *arena, uint64_t *seed, uint32_t z, shape kind,
                                 const gfi_ldpc_solver **solver);

uint8_t *random_codeword(gfi_arena *arena, uint64_t *seed, const gfi_ldpc_solver *solver,
                         uint32_t z, gfi_isa isa);

/* Frames range from hopeless to saturated, with the value -128 and erasures among them. */
int8_t *noisy_llrs(gfi_arena *arena, uint64_t *seed, const uint8_t *word, size_t n);

/* A stand-in for an outer code, which finishes about every other frame that it is given. */
extern const gfi_ldpc_outer random_outer_code;

#endif
