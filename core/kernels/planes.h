/* Complex samples in planar form: I and Q in separate arrays, which suits vector code. Planes are
 * arena memory, so a kernel may read and write up to a vector past `count`. */
#ifndef GFI_KERNELS_PLANES_H
#define GFI_KERNELS_PLANES_H

#include "base/base.h"

typedef struct gfi_planes {
  float *i, *q;
} gfi_planes;

static inline gfi_planes gfi_planes_at(gfi_planes planes, ptrdiff_t offset) {
  return (gfi_planes){planes.i + offset, planes.q + offset};
}

/* j times the conjugate: the mirrored signal. */
static inline gfi_planes gfi_planes_swap(gfi_planes planes) {
  return (gfi_planes){planes.q, planes.i};
}

/* Zeroed. False if memory runs out. */
static inline bool gfi_planes_create(gfi_planes *planes, gfi_arena *arena, size_t count) {
  *planes = (gfi_planes){GFI_NEW(arena, float, count), GFI_NEW(arena, float, count)};
  return planes->i && planes->q;
}

static inline void gfi_planes_clear(gfi_planes planes, size_t count) {
  memset(planes.i, 0, count * sizeof(float));
  memset(planes.q, 0, count * sizeof(float));
}

/* The two may overlap. */
static inline void gfi_planes_move(gfi_planes to, gfi_planes from, size_t count) {
  memmove(to.i, from.i, count * sizeof(float));
  memmove(to.q, from.q, count * sizeof(float));
}

#endif
