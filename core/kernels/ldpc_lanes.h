/* The LDPC kernels that only move LLRs. Plain C that each back end's compiler flags vectorise. The
 * includer defines VEC_BYTES. */
#ifndef GFI_LDPC_LANES_H
#define GFI_LDPC_LANES_H

#include "kernels/ldpc.h"

#include <string.h>

enum { LANE_GROUP = 8 };

#if defined(__clang__)
#define INDEPENDENT_STEPS _Pragma("clang loop vectorize(assume_safety)")
#else
#define INDEPENDENT_STEPS _Pragma("GCC ivdep")
#endif

GFI_INLINE void interleave_group(int8_t *lanes, const int8_t *const *arrays, const size_t group,
                                 size_t frames, size_t count) {
  const int8_t *from[LANE_GROUP];
  for (size_t f = 0; f < group; f++)
    from[f] = arrays[f];
  INDEPENDENT_STEPS
  for (size_t i = 0; i < count; i++) {
#pragma GCC unroll 8
    for (size_t f = 0; f < group; f++)
      lanes[i * frames + f] = from[f][i];
  }
}

GFI_INLINE void deinterleave_group(int8_t *const *arrays, const int8_t *lanes, const size_t group,
                                   size_t frames, size_t count) {
  int8_t *to[LANE_GROUP];
  for (size_t f = 0; f < group; f++)
    to[f] = arrays[f];
  INDEPENDENT_STEPS
  for (size_t i = 0; i < count; i++) {
#pragma GCC unroll 8
    for (size_t f = 0; f < group; f++)
      to[f][i] = lanes[i * frames + f];
  }
}

static void interleave(int8_t *lanes, const int8_t *const *arrays, size_t frames, size_t count) {
  if (frames == 2)
    interleave_group(lanes, arrays, 2, 2, count);
  else if (frames == 4)
    interleave_group(lanes, arrays, 4, 4, count);
  else if (frames == LANE_GROUP)
    interleave_group(lanes, arrays, LANE_GROUP, LANE_GROUP, count);
  else
    for (size_t f = 0; f < frames; f += LANE_GROUP)
      interleave_group(lanes + f, arrays + f, LANE_GROUP, frames, count);
}

static void deinterleave(int8_t *const *arrays, const int8_t *lanes, size_t frames, size_t count) {
  if (frames == 2)
    deinterleave_group(arrays, lanes, 2, 2, count);
  else if (frames == 4)
    deinterleave_group(arrays, lanes, 4, 4, count);
  else if (frames == LANE_GROUP)
    deinterleave_group(arrays, lanes, LANE_GROUP, LANE_GROUP, count);
  else
    for (size_t f = 0; f < frames; f += LANE_GROUP)
      deinterleave_group(arrays + f, lanes + f, LANE_GROUP, frames, count);
}

GFI_INLINE gfi_ldpc_view rotate(const gfi_ldpc_layout *layout, size_t column, size_t rotation) {
  gfi_ldpc_view view = gfi_ldpc_rotate(layout, column, rotation, VEC_BYTES);
  /* Keeps the compiler from working both pointers out again for every vector. */
  __asm__("" : "+r"(view.start), "+r"(view.wrap));
  return view;
}

GFI_INLINE const int8_t *vector_of(gfi_ldpc_view view, size_t vector) {
  return view.start + view.wrap[vector] + vector * VEC_BYTES;
}

/* The first edge after `edge` that has another column. */
GFI_INLINE const gfi_ldpc_edge *next_column(const gfi_ldpc_edge *edge, const gfi_ldpc_edge *end) {
  const uint32_t column = edge->column;
  while (edge < end && edge->column == column)
    edge++;
  return edge;
}

GFI_INLINE void load_limited(int8_t *restrict to, const int8_t *restrict from) {
  for (size_t i = 0; i < VEC_BYTES; i++) {
    const int8_t below = from[i] < GFI_LDPC_INPUT_CAP ? from[i] : (int8_t)GFI_LDPC_INPUT_CAP;
    to[i] = below > -GFI_LDPC_INPUT_CAP ? below : (int8_t)-GFI_LDPC_INPUT_CAP;
  }
}

static void load(const gfi_ldpc_layout *shared, const int8_t *llr) {
  const gfi_ldpc_layout layout = *shared;
  for (size_t c = 0; c < layout.columns; c++, llr += layout.lanes) {
    int8_t *column = gfi_ldpc_column(&layout, c);
    for (size_t i = 0; i < layout.lanes; i += VEC_BYTES)
      load_limited(column + i, llr + i);
    load_limited(column + layout.lanes, llr);
  }
  memset(layout.held, 0, layout.columns * sizeof *layout.held);
}

static void unload(const gfi_ldpc_layout *shared, int8_t *llr, size_t columns) {
  const gfi_ldpc_layout layout = *shared;
  for (size_t c = 0; c < columns; c++, llr += layout.lanes) {
    const gfi_ldpc_view view = rotate(&layout, c, 0);
    for (size_t v = 0; v < layout.vectors; v++)
      memcpy(llr + v * VEC_BYTES, vector_of(view, v), VEC_BYTES);
  }
}

#endif
