/* The linear receivers, with one channel use in each lane. The including file defines `LANES`, the
 * type `lanes` of that many floats, and lanes_max().
 *
 * A = H* H + diag(load) is factored as L D L*. Then x = inverse(A) H* y, and with e the diagonal of
 * inverse(A), stream t has the bias 1 - load[t] e[t] and an SNR of bias / (noise e[t]). MMSE loads
 * the noise variance. Zero forcing loads only what keeps A invertible in single precision. */
#ifndef GFI_LINEAR_LANES_H
#define GFI_LINEAR_LANES_H

#include "kernels/complex_lanes.h"
#include "kernels/linear.h"

#include <string.h>

#define MIN_LOAD 0x1p-21F

typedef struct normal_equations {
  complex_lanes lower[GFI_MAX_ANTENNAS][GFI_MAX_ANTENNAS], x[GFI_MAX_ANTENNAS];
  lanes load[GFI_MAX_ANTENNAS], pivot_inverse[GFI_MAX_ANTENNAS];
} normal_equations;

GFI_INLINE void form_equations(normal_equations *a, const complex_lanes *h, const complex_lanes *y,
                               size_t receive, size_t transmit, float least_load) {
  for (size_t i = 0; i < transmit; i++) {
    for (size_t j = 0; j <= i; j++)
      a->lower[i][j] = inner_product(h + i, transmit, h + j, transmit, receive);
    a->load[i] = lanes_max(a->lower[i][i].re * MIN_LOAD, (lanes){0} + least_load);
    a->lower[i][i].re += a->load[i];
    a->x[i] = inner_product(h + i, transmit, y, 1, receive);
  }
}

/* Leaves L below the diagonal, and inverse(L D) H* y in x. */
GFI_INLINE void eliminate(normal_equations *a, size_t transmit) {
  for (size_t j = 0; j < transmit; j++) {
    /* No true pivot is below the load; rounding could make one so. */
    a->pivot_inverse[j] = 1 / lanes_max(a->lower[j][j].re, a->load[j]);
    for (size_t i = transmit - 1; i > j; i--) {
      const complex_lanes factor = scaled(a->lower[i][j], a->pivot_inverse[j]);
      for (size_t k = j + 1; k <= i; k++) {
        const complex_lanes mirrored = {a->lower[k][j].re, -a->lower[k][j].im};
        a->lower[i][k] = less_product(a->lower[i][k], factor, mirrored);
      }
      a->x[i] = less_product(a->x[i], factor, a->x[j]);
      a->lower[i][j] = factor;
    }
    a->x[j] = scaled(a->x[j], a->pivot_inverse[j]);
  }
}

/* Column t of inverse(L) gives both stream t's biased estimate and e[t], which is returned. */
GFI_INLINE lanes solve_stream(const normal_equations *a, size_t t, size_t transmit,
                              complex_lanes *estimate) {
  complex_lanes column[GFI_MAX_ANTENNAS];
  lanes e = a->pivot_inverse[t];
  *estimate = a->x[t];
  for (size_t i = t + 1; i < transmit; i++) {
    complex_lanes entry = {-a->lower[i][t].re, -a->lower[i][t].im};
    for (size_t k = t + 1; k < i; k++)
      entry = less_product(entry, a->lower[i][k], column[k]);
    column[i] = entry;
    e += (entry.re * entry.re + entry.im * entry.im) * a->pivot_inverse[i];
    *estimate = add_inner(*estimate, entry, a->x[i]);
  }
  return e;
}

GFI_INLINE bool collect(float *streams, float *stream_snr, size_t stride, size_t uses,
                        complex_lanes estimate, lanes snr) {
  const lanes zero_if_finite = (estimate.re + estimate.im + snr) * 0;
  float values[4][LANES];
  memcpy(values, (lanes[]){estimate.re, estimate.im, snr, zero_if_finite}, sizeof values);
  bool all_finite = true;
  for (size_t u = 0; u < uses; u++) {
    float *stream = streams + 2 * u * stride;
    stream[0] = values[0][u];
    stream[1] = values[1][u];
    stream_snr[u * stride] = values[2][u];
    if (values[3][u] != 0) {
      stream[0] = stream[1] = stream_snr[u * stride] = 0;
      all_finite = false;
    }
  }
  return all_finite;
}

GFI_INLINE bool equalize_lanes(const gfi_linear_input *input, size_t first, size_t uses,
                               size_t receive, size_t transmit, float *streams, float *stream_snr) {
  complex_lanes h[GFI_MAX_ANTENNAS * GFI_MAX_ANTENNAS], y[GFI_MAX_ANTENNAS];
  normal_equations a;
  const float noise = 1 / input->snr;
  spread(h, input->matrices + 2 * first * receive * transmit, receive * transmit, uses);
  spread(y, input->received + 2 * first * receive, receive, uses);
  form_equations(&a, h, y, receive, transmit, input->zero_forcing ? noise * MIN_LOAD : noise);
  eliminate(&a, transmit);
  bool all_finite = true;
  for (size_t t = 0; t < transmit; t++) {
    complex_lanes estimate;
    const lanes e = solve_stream(&a, t, transmit, &estimate);
    const lanes bias = lanes_max(1 - a.load[t] * e, (lanes){0} + MIN_LOAD);
    const lanes snr = bias / (lanes_max(a.load[t], (lanes){0} + noise) * e);
    const size_t at = first * transmit + t;
    all_finite &= collect(streams + 2 * at, stream_snr + at, transmit, uses,
                          scaled(estimate, 1 / (bias * input->gain)), snr);
  }
  return all_finite;
}

/* The common sizes get code with constant bounds. */
static bool equalize(const gfi_linear_input *input, float *streams, float *stream_snr) {
  const size_t receive = input->receive, transmit = input->transmit;
  bool all_finite = true;
  for (size_t first = 0; first < input->uses; first += LANES) {
    const size_t uses = GFI_MIN((size_t)LANES, input->uses - first);
    if (uses == LANES && receive == 2 && transmit == 2)
      all_finite &= equalize_lanes(input, first, LANES, 2, 2, streams, stream_snr);
    else if (uses == LANES && receive == 4 && transmit == 4)
      all_finite &= equalize_lanes(input, first, LANES, 4, 4, streams, stream_snr);
    else
      all_finite &= equalize_lanes(input, first, uses, receive, transmit, streams, stream_snr);
  }
  return all_finite;
}

#endif
