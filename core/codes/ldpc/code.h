/* The inside of a code, for its encoder and its decoders. */
#ifndef GFI_LDPC_CODE_H
#define GFI_LDPC_CODE_H

#include "codes/ldpc/ldpc.h"
#include "kernels/ldpc.h"

struct gfi_ldpc_code {
  gfi_ldpc_graph graph;
  const uint32_t *row_start; /* the first entry of each row, and then the entry count */
  const uint32_t *layer_row; /* the rows in the order that they are decoded */
  uint32_t first_row_layer;
  bool selective; /* with early stop, satisfied layers are passed over: see below */
};

/* Writes a layer's edges for `frames` interleaved frames. The result lacks only its messages. */
gfi_ldpc_layer gfi_ldpc_list_layer(const gfi_ldpc_code *code, size_t layer, size_t frames,
                                   gfi_ldpc_edge *edges);

/* The selective schedule. Late in a decode few layers have a violated check, so each is checked
 * before its update, which is passed over if it has none. The decode ends when all layers in a row
 * have none, or after as many updates as the iterations allow. Two things end the checking:
 * - a layer with GFI_LDPC_BUSY_WEIGHT violations is the first of GFI_LDPC_BUSY_RUN unchecked
 *   updates (at most one of each layer), which saves checking while errors are everywhere;
 * - after GFI_LDPC_LIGHT_ROUNDS rounds in a row that passed over a layer, the next violation
 *   starts an update of every layer, because stubborn errors need their satisfied neighbours. */
enum { GFI_LDPC_BUSY_WEIGHT = 4, GFI_LDPC_BUSY_RUN = 8, GFI_LDPC_LIGHT_ROUNDS = 3 };

#endif
