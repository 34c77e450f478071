/* The inside of a code, for its encoder and its decoders. */
#ifndef GFI_LDPC_CODE_H
#define GFI_LDPC_CODE_H

#include "codes/ldpc/ldpc.h"
#include "kernels/ldpc.h"

struct gfi_ldpc_code {
  gfi_ldpc_graph graph;
  const uint32_t *row_start; /* the first entry of each row, and then the entry count */
  const uint32_t *layer_row; /* the rows in the order in which they are updated */
  uint32_t first_row_layer;  /* the layer of row 0 */
  uint32_t max_degree;       /* of a check */
  uint32_t test_interval;    /* layers from one stopping test to the next: see decoder.c */
};

/* Lists every layer and its edges, for `frames` interleaved frames. The arrays have graph.rows and
 * graph.entry_count elements. */
void gfi_ldpc_list_layers(const gfi_ldpc_code *code, gfec_rule rule, size_t frames,
                          gfi_ldpc_layer *layers, gfi_ldpc_edge *edges);

/* Whether the code is so large and its lifting size so small that wide vectors, which take a whole
 * vector of memory for each entry, would need too much. */
bool gfi_ldpc_needs_narrow_vectors(const gfi_ldpc_code *code);

enum { GFI_LDPC_MAX_ZEROS = 24 };

/* Whether decisions with `zeros` posteriors of 0 among them rest on too little information for an
 * outer check to vouch for them. A posterior of 0 is decided as bit 0, and every linear check
 * passes a word of zeros. */
static inline bool gfi_ldpc_undecided(size_t zeros, size_t bit_count) {
  return zeros > GFI_MIN((size_t)GFI_LDPC_MAX_ZEROS, bit_count / 2);
}

#endif
