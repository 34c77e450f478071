/* Between a plain check matrix and a quasi-cyclic one. */
#ifndef GFI_LDPC_STRUCTURE_H
#define GFI_LDPC_STRUCTURE_H

#include "codes/ldpc/ldpc.h"

/* The same matrix with a lifting size of 1, in the same order. Not for an open accumulator. */
gfec_status gfi_ldpc_expand(gfi_ldpc_graph *plain, gfi_arena *arena, const gfi_ldpc_graph *graph,
                            gfec_error *error);

/* Gives a sorted graph of lifting size 1 the largest lifting size that it can have. It finds blocks
 * of circulants, and the order of DVB, whose parity bits then move: `position` receives the graph
 * position of each column. */
gfec_status gfi_ldpc_lift(gfi_ldpc_graph *graph, gfi_arena *arena, int32_t *position,
                          gfec_error *error);

#endif
