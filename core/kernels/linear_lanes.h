/* The linear receivers, with one channel use in each lane. Include scalar_lanes.h, or its vector
 * form, first.
 *
 * A = H* H + diag(load) is factored as L D L*. Then x = inverse(A) H* y, and with e the diagonal of
 * inverse(A), stream t has the bias 1 - load[t] e[t] and an SNR of bias / (noise e[t]). MMSE loads
 * the noise variance. Zero forcing loads only what keeps A invertible in single precision. */
#ifndef GFI_LINEAR_LANES_H
#define GFI_LINEAR_LANES_H

#include "kernels/complex_lanes.h"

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
    a->load[i] = lanes_max(a->lower[i][i].re * MIN_LOAD, same(least_load));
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
                              complex_lanes *column, complex_lanes *estimate) {
  column[t] = (complex_lanes){same(1), same(0)};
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
  channel_use use;
  normal_equations a;
  const float noise = 1 / input->snr;
  load_uses(&use, input, first, 1, receive, transmit);
  form_equations(&a, use.h, use.y, receive, transmit,
                 input->zero_forcing ? noise * MIN_LOAD : noise);
  eliminate(&a, transmit);
  bool all_finite = true;
  for (size_t t = 0; t < transmit; t++) {
    complex_lanes column[GFI_MAX_ANTENNAS], estimate;
    const lanes e = solve_stream(&a, t, transmit, column, &estimate);
    const lanes bias = lanes_max(1 - a.load[t] * e, same(MIN_LOAD));
    const lanes snr = bias / (lanes_max(a.load[t], same(noise)) * e);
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

/* ---- With a precoder ----
 *
 * Precoded symbols are as white as the originals, so the MMSE estimate of the originals is
 * transpose(P) times that of the sent symbols, and its error covariance is transpose(P) E P, where
 * E = inverse(A) diag(load) for each use. A lane takes one group of `span` uses. */

#define MIN_ERROR 1e-6F /* single precision cannot tell a smaller error variance from none */

/* The biased estimate of a use's sent symbols, and the lower triangle of E, as real numbers. */
typedef struct mmse_use {
  lanes estimate[2 * GFI_MAX_ANTENNAS];
  lanes covariance[GFI_MAX_ANTENNAS * (GFI_MAX_ANTENNAS + 1)];
} mmse_use;

/* A use that is not finite, or that is a gap, gets the estimate 0 and E = I. Returns 0 in the lanes
 * that were finite, and NaN in the others. */
GFI_INLINE lanes solve_use(mmse_use *out, const channel_use *use, const gfi_linear_input *input,
                           size_t transmit) {
  normal_equations a;
  form_equations(&a, use->h, use->y, input->receive, transmit, 1 / input->snr);
  eliminate(&a, transmit);
  complex_lanes columns[GFI_MAX_ANTENNAS][GFI_MAX_ANTENNAS];
  lanes zero_if_finite = {0}, *entry = out->covariance;
  for (size_t i = 0; i < transmit; i++) {
    complex_lanes estimate;
    const lanes e = solve_stream(&a, i, transmit, columns[i], &estimate);
    out->estimate[2 * i] = estimate.re / input->gain;
    out->estimate[2 * i + 1] = estimate.im / input->gain;
    zero_if_finite += (out->estimate[2 * i] + out->estimate[2 * i + 1] + e * a.load[i]) * 0;
    for (size_t j = 0; j <= i; j++) {
      complex_lanes sum = {0};
      for (size_t k = i; k < transmit; k++)
        sum = add_inner(sum, scaled(columns[i][k], a.pivot_inverse[k]), columns[j][k]);
      *entry++ = sum.re * (0.5F * (a.load[i] + a.load[j]));
      *entry++ = sum.im * (0.5F * (a.load[i] + a.load[j]));
    }
  }
  const lanes usable = lanes_if_zero(zero_if_finite, received_size(use, input->receive), same(0));
  entry = out->covariance;
  for (size_t i = 0; i < 2 * transmit; i++)
    out->estimate[i] = lanes_if_zero(usable, same(0), out->estimate[i]);
  for (size_t i = 0; i < transmit; i++)
    for (size_t part = 0; part < 2 * (i + 1); part++, entry++)
      *entry = lanes_if_zero(usable, same(part == 2 * i ? 1 : 0), *entry);
  return zero_if_finite;
}

/* Adds the row vector `in` times a matrix to `sums`. Both reach on to a multiple of 4 columns. */
GFI_INLINE void add_product(lanes *sums, const lanes *in, const float *matrix, size_t rows,
                            size_t columns) {
  enum { BLOCK = 4 };
  for (size_t first = 0; first < columns; first += BLOCK) {
    lanes block[BLOCK];
    memcpy(block, sums + first, sizeof block);
    for (size_t row = 0; row < rows; row++)
      for (size_t i = 0; i < BLOCK; i++)
        block[i] += in[row] * matrix[row * columns + first + i];
    memcpy(sums + first, block, sizeof block);
  }
}

/* Removes the bias from each axis, and writes the first `groups` lanes. */
GFI_INLINE void store_axes(float *streams, float *axis_snr, const lanes *estimates,
                           const lanes *variances, size_t size, size_t groups) {
  for (size_t i = 0; i < size; i++) {
    const lanes variance = lanes_max(variances[i], same(MIN_ERROR));
    const lanes bias = lanes_max(1 - variance, same(MIN_ERROR));
    float values[2][LANES];
    memcpy(values, (lanes[]){estimates[i] / bias, bias / variance}, sizeof values);
    for (size_t u = 0; u < groups; u++) {
      streams[u * size + i] = values[0][u];
      axis_snr[u * size + i] = values[1][u];
    }
  }
}

GFI_INLINE bool equalize_groups(const gfi_linear_input *input, const gfi_precoder *precoder,
                                size_t transmit, float *streams, float *axis_snr) {
  const size_t size = precoder->size, span = precoder->span, total = input->uses / span;
  const size_t entries = transmit * (transmit + 1);
  lanes zero_if_finite = {0};
  for (size_t first = 0; first < total; first += LANES) {
    lanes estimates[GFI_MAX_PRECODER_SIZE], variances[GFI_MAX_PRECODER_SIZE];
    for (size_t i = 0; i < gfi_round_up(size, 4); i++)
      estimates[i] = variances[i] = same(0);
    for (size_t k = 0; k < span; k++) {
      channel_use use;
      mmse_use solved;
      load_uses(&use, input, first * span + k, span, input->receive, transmit);
      zero_if_finite += solve_use(&solved, &use, input, transmit);
      add_product(estimates, solved.estimate, precoder->matrix + 2 * k * transmit * size,
                  2 * transmit, size);
      add_product(variances, solved.covariance, precoder->variance_weights + k * entries * size,
                  entries, size);
    }
    store_axes(streams + first * size, axis_snr + first * size, estimates, variances, size,
               GFI_MIN((size_t)LANES, total - first));
  }
  float flags[LANES], sum = 0;
  memcpy(flags, &zero_if_finite, sizeof flags);
  for (size_t u = 0; u < LANES; u++)
    sum += flags[u];
  return sum == 0;
}

static bool equalize_precoded(const gfi_linear_input *input, const gfi_precoder *precoder,
                              float *streams, float *axis_snr) {
  if (input->transmit == 2)
    return equalize_groups(input, precoder, 2, streams, axis_snr);
  if (input->transmit == 4)
    return equalize_groups(input, precoder, 4, streams, axis_snr);
  return equalize_groups(input, precoder, input->transmit, streams, axis_snr);
}

#endif
