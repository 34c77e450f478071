/* The lanes of kernels that are written once, with an independent float in each. Generic C has one
 * lane. */
#ifndef GFI_SCALAR_LANES_H
#define GFI_SCALAR_LANES_H

#include "base/base.h"

enum { LANES = 1 };
typedef float lanes;

GFI_INLINE lanes same(float value) { return value; }
GFI_INLINE lanes lanes_min(lanes a, lanes b) { return GFI_MIN(a, b); }
GFI_INLINE lanes lanes_max(lanes a, lanes b) { return GFI_MAX(a, b); }

/* `zero` where `test` is 0, and else `other`, also for NaN. */
GFI_INLINE lanes lanes_if_zero(lanes test, lanes zero, lanes other) {
  return test == 0 ? zero : other;
}

/* The floats at even, and at odd, places of `a` followed by `b`. */
GFI_INLINE void lanes_unzip(lanes *even, lanes *odd, lanes a, lanes b) {
  *even = a;
  *odd = b;
}

#endif
