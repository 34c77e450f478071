/* A program that finds a codeword's parity, as XORs of rotated block columns.
 *
 * Most parity columns follow one by one, each from a row where it is the only unknown. Where no
 * such row is left, a column is put aside as part of the gap (Richardson and Urbanke). A trial with
 * the gap at zero leaves a syndrome in the unused rows, which a small dense inverse turns into the
 * gap's true value. */
#ifndef GFI_LDPC_SOLVER_H
#define GFI_LDPC_SOLVER_H

#include "codes/ldpc_code.h"

/* The store has a slot for each column and then one for each row of the syndrome. A slot holds its
 * bits twice in a row, so that a rotation is a run. */
typedef struct gfi_ldpc_step {
  uint32_t slot, term_count;
  const uint32_t *terms; /* bit offsets into the store; the slot becomes the XOR of these runs */
} gfi_ldpc_step;

typedef struct gfi_ldpc_steps {
  gfi_ldpc_step *steps;
  size_t count;
} gfi_ldpc_steps;

struct gfi_ldpc_solver {
  const gfi_ldpc_graph *graph;
  size_t words, slot_words, slots; /* `words` cover one copy of a column */
  gfi_ldpc_steps trial, gap, rest;
};

/* Sets a slot from `bits`, whose spare bits may hold anything. */
void gfi_ldpc_store(const gfi_ldpc_solver *solver, uint64_t *store, size_t slot, uint64_t *bits);

/* `sum` is scratch of `words` words, in arena memory. */
void gfi_ldpc_run(const gfi_ldpc_solver *solver, gfi_isa isa, gfi_ldpc_steps steps, uint64_t *store,
                  uint64_t *sum);

#endif
