/* The parts of the LDPC kernels that only move, clear or locate LLRs. This is plain C, which each
 * back end's compiler flags vectorise. The includer defines VEC_BYTES. */
#ifndef GFI_LDPC_LANES_H
#define GFI_LDPC_LANES_H

#include "kernels/ldpc.h"
#include "kernels/soft_output.h"

#include <string.h>

/* Unrolling these loops would keep compilers from vectorising them. */
#define EACH_LANE _Pragma("GCC unroll 1") for (size_t i = 0; i < VEC_BYTES; i++)

/* A view with its offsets resolved. */
typedef struct reader {
  const int8_t *start;
  const int32_t *wraps;
} reader;

GFI_INLINE reader read_view(const gfi_ldpc_layout *layout, gfi_ldpc_view view, size_t vector) {
  reader from = {layout->posteriors + vector * VEC_BYTES + view.start,
                 layout->wraps + vector + view.wrap};
  /* Keeps the compiler from working both pointers out again for every vector. */
  __asm__("" : "+r"(from.start), "+r"(from.wraps));
  return from;
}

GFI_INLINE reader read_column(const gfi_ldpc_layout *layout, const uint32_t *shifts,
                              gfi_ldpc_edge edge, size_t vector) {
  return read_view(
      layout, gfi_ldpc_view_of(layout, edge.column, shifts[edge.column], edge.shift, VEC_BYTES),
      vector);
}

/* What an edge wrote to its spare column, shifted back to how its own column is stored. */
GFI_INLINE reader read_spare(const gfi_ldpc_layout *layout, size_t edge, size_t vector) {
  const gfi_ldpc_access access = layout->accesses[edge];
  const size_t first = access.source.start - layout->edges[edge].column * layout->stride;
  gfi_ldpc_view view = gfi_ldpc_view_of(layout, 0, first, 0, VEC_BYTES);
  view.start += access.target;
  return read_view(layout, view, vector);
}

GFI_INLINE const int8_t *vector_of(reader from, size_t vector) {
  return from.start + from.wraps[vector] + vector * VEC_BYTES;
}

/* The first edge after `edge` that has another column, or `end`. */
GFI_INLINE size_t next_column(const gfi_ldpc_layout *layout, size_t edge, size_t end) {
  const uint32_t column = layout->edges[edge].column;
  do
    edge++;
  while (edge < end && layout->edges[edge].column == column);
  return edge;
}

/* Copies in one piece, which compilers do not make of a memcpy of every width. */
typedef int8_t lanes_of_vector __attribute__((vector_size(VEC_BYTES), aligned(1), may_alias));

GFI_INLINE void repeat_first_vector(const gfi_ldpc_layout *layout, int8_t *column) {
  const lanes_of_vector first = *(const lanes_of_vector *)column;
  *(lanes_of_vector *)(column + layout->repeat) = first;
}

/* Moves the bits of a vector's lanes so that bit i belongs to frame i mod `frames`. */
GFI_INLINE uint64_t align_frames(const gfi_ldpc_layout *layout, size_t vector, uint64_t lanes) {
  const unsigned phase = layout->phases[vector];
  return lanes << phase | lanes >> 1 >> (layout->period - phase - 1);
}

/* From such bits to one for each frame. */
GFI_INLINE uint64_t fold_frames(const gfi_ldpc_layout *layout, uint64_t lanes) {
  if (layout->frames == 1)
    return lanes != 0;
  for (size_t step = layout->frames; step < 64; step *= 2)
    lanes |= lanes >> step;
  return lanes & UINT64_MAX >> (64 - layout->frames);
}

GFI_INLINE void copy_input(int8_t *restrict to, const int8_t *restrict from) {
  for (size_t i = 0; i < VEC_BYTES; i++)
    to[i] = gfi_llr_within(from[i], GFI_LDPC_MAX_INPUT);
}

static void load(const gfi_ldpc_layout *shared, const uint32_t *shifts, const int8_t *llr) {
  const gfi_ldpc_layout layout = *shared; /* byte stores may alias anything but a local copy */
  for (size_t c = 0; c < layout.columns; c++, llr += layout.lanes) {
    int8_t *column = layout.posteriors + c * layout.stride;
    const size_t shift = shifts[c], rest = layout.lanes - shift;
    for (size_t i = 0; i < rest; i += VEC_BYTES)
      copy_input(column + i, llr + shift + i);
    for (size_t i = 0; i < shift; i += VEC_BYTES)
      copy_input(column + rest + i, llr + i);
  }
  /* Apart from the stores above, for which these loads would have to wait. */
  for (size_t c = 0; c < layout.columns; c++)
    repeat_first_vector(&layout, layout.posteriors + c * layout.stride);
}

static void unload(const gfi_ldpc_layout *shared, const uint32_t *shifts, int8_t *posteriors,
                   size_t columns) {
  const gfi_ldpc_layout layout = *shared;
  for (uint32_t c = 0; c < columns; c++, posteriors += layout.lanes) {
    const reader from = read_column(&layout, shifts, (gfi_ldpc_edge){c, 0}, 0);
    for (size_t v = 0; v < layout.vectors; v++)
      *(lanes_of_vector *)(posteriors + v * VEC_BYTES) =
          *(const lanes_of_vector *)vector_of(from, v);
  }
}

GFI_INLINE void reset_vector(int8_t *restrict messages, const int8_t *restrict posteriors) {
  EACH_LANE {
    const uint8_t lifted = (uint8_t)(posteriors[i] + GFI_LDPC_NEARLY_SATURATED);
    messages[i] = (int8_t)(messages[i] & -(lifted <= 2 * GFI_LDPC_NEARLY_SATURATED));
  }
}

static void reset_messages(const gfi_ldpc_layout *shared, const uint32_t *shifts, size_t edges) {
  const gfi_ldpc_layout layout = *shared;
  int8_t *messages = layout.messages;
  for (size_t e = 0; e < edges; e++) {
    const reader from = read_column(&layout, shifts, layout.edges[e], 0);
    for (size_t v = 0; v < layout.vectors; v++, messages += VEC_BYTES)
      reset_vector(messages, vector_of(from, v));
  }
}

static void soft_output(int8_t *restrict soft, const int8_t *restrict posteriors,
                        const int8_t *restrict llr, size_t count, bool extrinsic) {
  count = gfi_round_up(count, VEC_BYTES);
  if (extrinsic)
    for (size_t i = 0; i < count; i++)
      soft[i] = gfi_soft_output(posteriors[i], llr[i], GFI_LDPC_MAX_INPUT, true);
  else
    for (size_t i = 0; i < count; i++)
      soft[i] = gfi_soft_output(posteriors[i], llr[i], GFI_LDPC_MAX_INPUT, false);
}

/* The entries of a kernel table; the includer defines the other functions. */
#define LDPC_KERNELS                                                                               \
  .vector_bytes = VEC_BYTES, .load = load, .unload = unload, .update = update,                     \
  .reset_messages = reset_messages, .check = check, .decide = decide,                              \
  .decide_columns = decide_columns, .soft_output = soft_output

#endif
