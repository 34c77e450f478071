/* Vectors of complex samples in planar form. */
#ifndef GFI_BODY_PLANES_H
#define GFI_BODY_PLANES_H

#include "body/floats.h"
#include "kernels/planes.h"

typedef struct pair {
  vf32 i, q;
} pair;

static const uint32_t counting[16] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};

GFI_INLINE void store_floats(void *to, vf32 value) { v_store(to, (vi8)value); }
GFI_INLINE pair load_pair(gfi_planes from, size_t k) {
  return (pair){load_floats(from.i + k), load_floats(from.q + k)};
}
GFI_INLINE void store_pair(gfi_planes to, size_t k, pair value) {
  store_floats(to.i + k, value.i);
  store_floats(to.q + k, value.q);
}
GFI_INLINE vf32 power_of(pair a) { return multiply_add(a.i, a.i, a.q * a.q); }
GFI_INLINE pair times(pair a, pair b) {
  return (pair){multiply_add(a.i, b.i, -(a.q * b.q)), multiply_add(a.i, b.q, a.q * b.i)};
}
GFI_INLINE pair times_conjugate(pair a, pair b) {
  return (pair){multiply_add(a.i, b.i, a.q * b.q), multiply_add(a.q, b.i, -(a.i * b.q))};
}

/* The sums over both vectors, in lanes 0 and 1. */
GFI_INLINE vf32 sum_lanes(vf32 a, vf32 b) {
  vf32 sums = evens(a, b) + odds(a, b);
  for (size_t left = VEC_FLOATS; left > 2; left /= 2)
    sums = evens(sums, sums) + odds(sums, sums);
  return sums;
}

#endif
