/* Complex numbers with one channel use in each lane. Include scalar_lanes.h, or its vector form,
 * first. */
#ifndef GFI_COMPLEX_LANES_H
#define GFI_COMPLEX_LANES_H

#include "kernels/linear.h"
#include "kernels/symbol_format.h"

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

/* Loads `count` vectors, `step` floats apart, and deals their floats out to `count` vectors in
 * rotation. `count` is a power of two up to LANES, for which this is a transposition. */
GFI_INLINE void load_transposed(lanes *to, const float *from, size_t step, size_t count) {
  lanes v[LANES + 1], next[LANES + 1];
  GFI_UNROLL(16)
  for (size_t i = 0; i < count; i++) {
    memcpy(&v[i], from + i * step, sizeof v[i]);
    if (LANES > 1)
      gfi_prefetch_ahead(from + i * step);
  }
  GFI_UNROLL(4)
  for (size_t round = 1; round < count; round *= 2) {
    GFI_UNROLL(8)
    for (size_t i = 0; i < count / 2; i++)
      lanes_unzip(&next[i], &next[i + count / 2], v[2 * i], v[2 * i + 1]);
    GFI_UNROLL(16)
    for (size_t i = 0; i < count; i++)
      v[i] = next[i];
  }
  GFI_UNROLL(16)
  for (size_t i = 0; i < count; i++)
    memcpy(to + i, &v[i], sizeof v[i]);
}

/* Value i of record u goes to lane u of to[i]. A record has `values` complex values, and starts
 * `stride` values after the last. `records` is how many there are from `from` on; spare lanes
 * repeat the last. `to` needs room for LANES / 2 values more. */
static void load_lanes_of(complex_lanes *to, const float *from, size_t values, size_t stride,
                          size_t records) {
  if (records >= LANES && values == stride && (values == 2 || values == 4) && 2 * values < LANES) {
    if (values == 2)
      load_transposed((lanes *)to, from, LANES, GFI_MIN(4, LANES));
    else
      load_transposed((lanes *)to, from, LANES, GFI_MIN(8, LANES));
  } else if (records >= LANES && (records - LANES) * 2 * stride >= -2 * values % LANES) {
    for (size_t i = 0; i < 2 * values; i += LANES) /* the last pass reads on into the next record */
      load_transposed((lanes *)to + i, from + i, 2 * stride, LANES);
  } else {
    for (size_t i = 0; i < values; i++) {
      float parts[2][LANES];
      for (size_t u = 0; u < LANES; u++) {
        const float *value = from + 2 * (GFI_MIN(u, records - 1) * stride + i);
        parts[0][u] = value[0];
        parts[1][u] = value[1];
      }
      memcpy(&to[i], parts, sizeof parts);
    }
  }
}

/* The channel matrix, by rows, and the received symbols of one channel use in each lane. */
typedef struct channel_use {
  complex_lanes h[GFI_MAX_ANTENNAS * GFI_MAX_ANTENNAS + LANES / 2], y[GFI_MAX_ANTENNAS + LANES / 2];
} channel_use;

/* Lane u gets use `first` + u x `step`. */
GFI_INLINE void load_uses(channel_use *to, const gfi_linear_input *input, size_t first, size_t step,
                          size_t receive, size_t transmit) {
  const size_t entries = receive * transmit, left = (input->uses - first + step - 1) / step;
  load_lanes_of(to->h, input->matrices + 2 * first * entries, entries, step * entries, left);
  load_lanes_of(to->y, input->received + 2 * first * receive, receive, step * receive, left);
}

/* 0 only where every antenna received exactly 0, as in a gap filled with zeros. */
GFI_INLINE lanes received_size(const channel_use *use, size_t receive) {
  lanes sum = {0};
  for (size_t i = 0; i < receive; i++)
    sum += lanes_max(use->y[i].re, -use->y[i].re) + lanes_max(use->y[i].im, -use->y[i].im);
  return sum;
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
