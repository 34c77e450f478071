/* The LDPC kernels that only move LLRs or find them. Plain C that each back end's compiler flags
 * vectorise. The includer defines VEC_BYTES. */
#ifndef GFI_LDPC_LANES_H
#define GFI_LDPC_LANES_H

#include "kernels/ldpc.h"

#include <string.h>

GFI_INLINE gfi_ldpc_view rotate(const gfi_ldpc_layout *layout, size_t column, size_t rotation) {
  gfi_ldpc_view view = gfi_ldpc_rotate(layout, column, rotation, VEC_BYTES);
  /* Keeps the compiler from working both pointers out again for every vector. */
  __asm__("" : "+r"(view.start), "+r"(view.wrap));
  return view;
}

GFI_INLINE const int8_t *vector_of(gfi_ldpc_view view, size_t vector) {
  return view.start + view.wrap[vector] + vector * VEC_BYTES;
}

/* Takes in a bit for each lane of one vector. */
GFI_INLINE void note_violations(gfi_ldpc_syndrome *syndrome, const gfi_ldpc_layout *layout,
                                size_t vector, uint64_t violated) {
  const unsigned phase = layout->phases[vector];
  syndrome->lanes |= violated << phase | violated >> 1 >> (layout->period - phase - 1);
  syndrome->weight += (size_t)__builtin_popcountll(violated);
}

/* The first edge after `edge` that has another column. */
GFI_INLINE const gfi_ldpc_edge *next_column(const gfi_ldpc_edge *edge, const gfi_ldpc_edge *end) {
  const uint32_t column = edge->column;
  while (edge < end && edge->column == column)
    edge++;
  return edge;
}

GFI_INLINE void copy_limited(int8_t *restrict to, const int8_t *restrict from, const int8_t limit) {
  for (size_t i = 0; i < VEC_BYTES; i++) {
    const int8_t below = from[i] < limit ? from[i] : limit;
    to[i] = below > -limit ? below : (int8_t)-limit;
  }
}

static void load(const gfi_ldpc_layout *shared, const int8_t *llr) {
  const gfi_ldpc_layout layout = *shared;
  for (size_t c = 0; c < layout.columns; c++, llr += layout.lanes) {
    int8_t *column = gfi_ldpc_column(&layout, c);
    for (size_t i = 0; i < layout.lanes; i += VEC_BYTES)
      copy_limited(column + i, llr + i, GFI_LDPC_INPUT_CAP);
    copy_limited(column + layout.lanes, llr, GFI_LDPC_INPUT_CAP);
  }
  memset(layout.held, 0, layout.columns * sizeof *layout.held);
}

static void unload(const gfi_ldpc_layout *shared, int8_t *llr, size_t columns) {
  const gfi_ldpc_layout layout = *shared;
  for (size_t c = 0; c < columns; c++, llr += layout.lanes) {
    const gfi_ldpc_view view = rotate(&layout, c, 0);
    for (size_t v = 0; v < layout.vectors; v++)
      copy_limited(llr + v * VEC_BYTES, vector_of(view, v), INT8_MAX);
  }
}

static void aim(const gfi_ldpc_layout *shared, size_t layer, gfi_ldpc_view *views) {
  const gfi_ldpc_layout layout = *shared;
  const gfi_ldpc_layer aimed = layout.layers[layer];
  for (size_t e = 0; e < aimed.degree; e++)
    views[e] = rotate(&layout, aimed.edges[e].column, aimed.edges[e].shift);
}

#endif
