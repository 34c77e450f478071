/* A program that finds a codeword's parity, as XORs of rotated block columns.
 *
 * Most parity columns follow one by one, each from a row where it is the only unknown. Where no
 * such row is left, a column is put aside as part of the gap (Richardson and Urbanke). A trial with
 * the gap at zero leaves a syndrome in the unused rows, which a small dense inverse turns into the
 * gap's true value. */
#ifndef GFI_LDPC_SOLVER_H
#define GFI_LDPC_SOLVER_H

#include "codes/ldpc/code.h"
#include "kernels/circulant.h"

/* The store has a slot for each column and then one for each row of the syndrome. */
struct gfi_ldpc_solver {
  const gfi_ldpc_graph *graph;
  size_t slot_words, slots;
  gfi_ldpc_steps trial, gap, rest;
};

gfec_status gfi_ldpc_store_create(gfi_circulants *circulants, gfi_arena *arena,
                                  const gfi_ldpc_solver *solver, gfec_error *error);

#endif
