/* Complex numbers with one channel use in each lane. The including file defines `LANES` and the
 * type `lanes` of that many floats. */
#ifndef GFI_COMPLEX_LANES_H
#define GFI_COMPLEX_LANES_H

#include "base/base.h"

#include <string.h>

typedef struct complex_lanes {
  lanes re, im;
} complex_lanes;

GFI_INLINE complex_lanes scaled(complex_lanes a, lanes factor) {
  return (complex_lanes){a.re * factor, a.im * factor};
}

/* sum + conj(a) b */
GFI_INLINE complex_lanes add_inner(complex_lanes sum, complex_lanes a, complex_lanes b) {
  return (complex_lanes){sum.re + a.re * b.re + a.im * b.im, sum.im + a.re * b.im - a.im * b.re};
}

/* sum - a b */
GFI_INLINE complex_lanes less_product(complex_lanes sum, complex_lanes a, complex_lanes b) {
  return (complex_lanes){sum.re - a.re * b.re + a.im * b.im, sum.im - a.re * b.im - a.im * b.re};
}

/* Value i of use u goes to lane u of to[i]. Spare lanes repeat the last use. */
GFI_INLINE void spread(complex_lanes *to, const float *from, size_t values, size_t uses) {
  for (size_t i = 0; i < values; i++) {
    float parts[2][LANES];
    for (size_t u = 0; u < LANES; u++) {
      const float *value = from + 2 * (GFI_MIN(u, uses - 1) * values + i);
      parts[0][u] = value[0];
      parts[1][u] = value[1];
    }
    memcpy(&to[i], parts, sizeof parts);
  }
}

/* The sum of conj(a) b over two vectors, each with its own stride. */
GFI_INLINE complex_lanes inner_product(const complex_lanes *a, size_t a_stride,
                                       const complex_lanes *b, size_t b_stride, size_t count) {
  complex_lanes sum = {0};
  for (size_t i = 0; i < count; i++)
    sum = add_inner(sum, a[i * a_stride], b[i * b_stride]);
  return sum;
}

#endif
