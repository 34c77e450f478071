/* A constellation, and what the estimators need to know about it. */
#ifndef GFI_S2PL_SHAPE_H
#define GFI_S2PL_SHAPE_H

#include "schemes/dvb/s2pl/format.h"

/* A ring of evenly spaced points: raised to some power, they all point one way. */
typedef struct gfi_s2pl_ring {
  gfi_harmonic harmonic;
  float complex way;
} gfi_s2pl_ring;

typedef struct gfi_s2pl_shape {
  size_t count;
  const float *points;
  float peak;                    /* the largest |a|^2 */
  gfi_nonlinearity nonlinearity; /* the form of an amplifier's distortion, without its size */
  size_t ring_count;
  gfi_s2pl_ring ring[GFI_MAX_WAVES]; /* from the outside in */
} gfi_s2pl_shape;

bool gfi_s2pl_shape_init(gfi_s2pl_shape *shape, gfi_arena *arena, unsigned pls);

static inline bool gfi_s2pl_has_rings(const gfi_s2pl_shape *shape) { return shape->peak > 1.01F; }

/* The points of a shape, for gfi_carrier_kernels.decide. */
void gfi_s2pl_prepare_decision(gfi_decision *decision, const gfi_s2pl_shape *shape, float noise);

#endif
