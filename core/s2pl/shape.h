/* A constellation, and what the estimators need to know about it. */
#ifndef GFI_S2PL_SHAPE_H
#define GFI_S2PL_SHAPE_H

#include "s2pl/format.h"

/* A ring of evenly spaced points: raised to some power, they all point one way. */
typedef struct gfi_s2pl_ring {
  gfi_harmonic harmonic;
  float complex way;
} gfi_s2pl_ring;

typedef struct gfi_s2pl_shape {
  size_t count;
  const float *points;
  float centre, peak; /* E|a|^4 and the largest |a|^2 */
  size_t ring_count;
  gfi_s2pl_ring ring[GFI_MAX_WAVES]; /* from the outside in */
} gfi_s2pl_shape;

bool gfi_s2pl_shape_init(gfi_s2pl_shape *shape, gfi_arena *arena, unsigned pls);

#endif
