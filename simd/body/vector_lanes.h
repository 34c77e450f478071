/* kernels/scalar_lanes.h for a vector of floats. */
#ifndef GFI_VECTOR_LANES_H
#define GFI_VECTOR_LANES_H

#include "modem_ops.h"

enum { LANES = VEC_FLOATS };
typedef vf32 lanes;

GFI_INLINE lanes same(float value) { return value - (lanes){0}; }
GFI_INLINE lanes lanes_min(lanes a, lanes b) { return vf_min(a, b); }
GFI_INLINE lanes lanes_max(lanes a, lanes b) { return vf_max(a, b); }

GFI_INLINE lanes lanes_if_zero(lanes test, lanes zero, lanes other) {
  const vi32 mask = test == 0;
  return (lanes)((mask & (vi32)zero) | (~mask & (vi32)other));
}

GFI_INLINE void lanes_unzip(lanes *even, lanes *odd, lanes a, lanes b) {
  *even = evens(a, b);
  *odd = odds(a, b);
}

#endif
