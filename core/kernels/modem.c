/* Inner loops run over LANES independent values, so that compilers vectorise them. */
#include "kernels/modem.h"

#include "kernels/rounding.h"
#include <math.h>

enum { LANES = GFI_SCRATCH_PER_POINT / sizeof(float) };
typedef float lanes[LANES];

static void map_square_qam(float *symbols, size_t count, const gfi_square_qam *qam,
                           const int8_t *planes, size_t stride) {
  enum { BLOCK = 2 * GFI_SYMBOL_BLOCK };
  const float step = qam->step;
  for (size_t at = 0; at < 2 * count; at += BLOCK) {
    int8_t levels[BLOCK] = {0};
    for (unsigned d = qam->depth; d--;) {
      const int8_t flip[2] = {-(qam->sign[d][0] < 0), -(qam->sign[d][1] < 0)};
      const int8_t *plane = planes + d * stride + at, half = (int8_t)(1 << (qam->depth - 1 - d));
      for (size_t i = 0; i < BLOCK; i += 2)
        for (size_t axis = 0; axis < 2; axis++) {
          const int8_t negative = (int8_t)((plane[i + axis] ^ flip[axis]) < 0 ? -1 : 0);
          levels[i + axis] = (int8_t)(((levels[i + axis] + half) ^ negative) - negative);
        }
    }
    for (size_t i = 0; i < BLOCK; i++)
      symbols[at + i] = step * (float)levels[i];
  }
}

static void map_points(float *symbols, size_t count, const float *points, unsigned bits,
                       const int8_t *planes, size_t stride) {
  for (size_t at = 0; at < count; at += GFI_SYMBOL_BLOCK) {
    uint16_t labels[GFI_SYMBOL_BLOCK] = {0};
    for (unsigned b = 0; b < bits; b++)
      for (size_t i = 0; i < GFI_SYMBOL_BLOCK; i++)
        labels[i] = (uint16_t)(2 * labels[i] + (planes[b * stride + at + i] < 0));
    for (size_t i = 0; i < GFI_SYMBOL_BLOCK; i++)
      memcpy(symbols + 2 * (at + i), points + 2 * labels[i], 2 * sizeof(float));
  }
}

static bool in_range(const gfi_demap_job *job) {
  int32_t beyond = 0;
  for (size_t i = 0; i < 2 * job->count; i++)
    beyond |= gfi_float_bits(job->limit) - gfi_magnitude_bits(job->symbols[i] * job->scale);
  return beyond >= 0;
}

static size_t count_clipped(const gfi_demap_job *job, unsigned planes, size_t length) {
  size_t clipped = 0;
  for (unsigned p = 0; p < planes; p++)
    for (size_t at = 0; at < length; at += GFI_SYMBOL_BLOCK) {
      const int8_t *llr = job->planes + p * job->stride + at;
      uint8_t some = 0;
      for (size_t i = 0; i < GFI_SYMBOL_BLOCK; i++)
        some += (llr[i] == 127) | (llr[i] == -127);
      clipped += some;
    }
  return clipped;
}

/* 1 / N0 of value `index`, or 0 for an erasure. */
GFI_INLINE float weight_at(const gfi_demap_job *job, size_t index) {
  const bool known = (job->symbols[index] != 0) | (job->symbols[index ^ 1] != 0) | job->keep_zeros;
  return (job->weights ? job->weights[index] : job->weight) * (float)known;
}

/* LANES values of a square QAM, in steps. */
typedef struct axis_values {
  lanes t, weight;
  lanes error; /* the squared distance to the nearest level */
} axis_values;

GFI_INLINE axis_values load_axes(const gfi_demap_job *job, const gfi_square_qam *qam, size_t at) {
  axis_values v;
  for (size_t i = 0; i < LANES; i++) {
    v.error[i] = v.t[i] = job->symbols[at + i] * (job->scale / qam->step);
    v.weight[i] = weight_at(job, at + i) * qam->step * qam->step;
  }
  for (unsigned half = 1U << (qam->depth - 1); half; half /= 2)
    for (size_t i = 0; i < LANES; i++)
      v.error[i] = fabsf(v.error[i]) - (float)half;
  for (size_t i = 0; i < LANES; i++)
    v.error[i] *= v.error[i];
  return v;
}

GFI_INLINE void store_llrs(int8_t *restrict to, const float *llr, const float *sign) {
  lanes signed_llr;
  for (size_t i = 0; i < LANES; i += 2) {
    signed_llr[i] = llr[i] * sign[0];
    signed_llr[i + 1] = llr[i + 1] * sign[1];
  }
  for (size_t i = 0; i < LANES; i++)
    to[i] = gfi_round_llr(signed_llr[i]);
}

GFI_INLINE float likelihood(float log_bits) {
  return gfi_bits_float((int32_t)GFI_MAX(log_bits, GFI_LOG_FLOOR));
}

/* In LLR steps. */
GFI_INLINE float log_ratio(float zero, float one) {
  return (float)(gfi_float_bits(zero) - gfi_float_bits(one)) * (4 / GFI_LOG_UNIT);
}

/* The LLR of the first of `bits` label bits. Leaves the likelihoods of the labels without it. */
GFI_INLINE void marginalise(float *restrict llr, lanes *restrict likelihoods, unsigned bits) {
  const size_t half = (size_t)1 << (bits - 1);
  lanes zero = {0}, one = {0};
  for (size_t p = 0; p < half; p++) {
    float *restrict low = likelihoods[p], *restrict high = likelihoods[p + half];
    for (size_t i = 0; i < LANES; i++) {
      zero[i] += low[i];
      one[i] += high[i];
      low[i] += high[i];
    }
  }
  for (size_t i = 0; i < LANES; i++)
    llr[i] = log_ratio(zero[i], one[i]);
}

static size_t demap_square_qam(const gfi_demap_job *job, const gfi_square_qam *qam) {
  if (!in_range(job))
    return GFI_OUT_OF_RANGE;
  for (size_t at = 0; at < 2 * job->count; at += LANES) {
    const axis_values v = load_axes(job, qam, at);
    lanes likelihoods[1 << GFI_MAX_BIT_LEVELS], llr;
    for (size_t p = 0; p < (size_t)1 << qam->depth; p++)
      for (size_t i = 0; i < LANES; i++) {
        const float distance = v.t[i] - qam->levels[p];
        likelihoods[p][i] = likelihood(GFI_LOG_TOP + GFI_LOG_UNIT * v.weight[i] *
                                                         (v.error[i] - distance * distance));
      }
    for (unsigned d = 0; d < qam->depth; d++) {
      marginalise(llr, likelihoods, qam->depth - d);
      store_llrs(job->planes + d * job->stride + at, llr, qam->sign[d]);
    }
  }
  return count_clipped(job, qam->depth, 2 * job->count);
}

/* The log-likelihood of the point (x, y) is x (twice[0] - x weight[0]) + y (twice[1] - ...). */
typedef struct paraboloid {
  lanes twice[2], weight[2];
} paraboloid;

GFI_INLINE paraboloid load_symbols(const gfi_demap_job *job, size_t at) {
  paraboloid f;
  for (size_t i = 0; i < LANES; i++)
    for (size_t axis = 0, from = 2 * (at + i); axis < 2; axis++, from++) {
      f.weight[axis][i] = GFI_LOG_UNIT * weight_at(job, from);
      f.twice[axis][i] = 2 * (job->scale * job->symbols[from]) * f.weight[axis][i];
    }
  return f;
}

static void point_likelihoods(lanes *restrict likelihoods, const paraboloid *restrict f,
                              const float *points, size_t count) {
  lanes best;
  for (size_t i = 0; i < LANES; i++)
    best[i] = -INFINITY;
  for (size_t p = 0; p < count; p++) {
    const float x = points[2 * p], y = points[2 * p + 1];
    for (size_t i = 0; i < LANES; i++) {
      likelihoods[p][i] =
          x * (f->twice[0][i] - x * f->weight[0][i]) + y * (f->twice[1][i] - y * f->weight[1][i]);
      best[i] = GFI_MAX(best[i], likelihoods[p][i]);
    }
  }
  for (size_t p = 0; p < count; p++)
    for (size_t i = 0; i < LANES; i++)
      likelihoods[p][i] = likelihood(likelihoods[p][i] - best[i] + GFI_LOG_TOP);
}

static size_t demap_points(const gfi_demap_job *job, const float *points, unsigned bits) {
  if (!in_range(job))
    return GFI_OUT_OF_RANGE;
  for (size_t at = 0; at < job->count; at += LANES) {
    const paraboloid f = load_symbols(job, at);
    point_likelihoods(job->scratch, &f, points, (size_t)1 << bits);
    for (unsigned b = 0; b < bits; b++) {
      lanes llr;
      marginalise(llr, job->scratch, bits - b);
      store_llrs(job->planes + b * job->stride + at, llr, (const float[]){1, 1});
    }
  }
  return count_clipped(job, bits, job->count);
}

GFI_INLINE float mirror_ratio(float coordinate, float twice) {
  return gfi_bits_float((int32_t)GFI_MAX(GFI_LOG_ONE - 2 * coordinate * twice, GFI_LOG_MIN_RATIO));
}

/* Writes the likelihood of each point together with its three mirror images, and the LLRs of the
 * signs of I and Q. Returns false if a symbol is too far from every point. */
static bool quadrant_likelihoods(lanes *restrict likelihoods, lanes *restrict signs,
                                 const gfi_demap_job *job, size_t at,
                                 const gfi_quadrant *quadrant) {
  const paraboloid f = load_symbols(job, at);
  lanes twice[2], offset, total = {0}, mirrored[2] = {{0}};
  for (size_t i = 0; i < LANES; i++) {
    twice[0][i] = fabsf(f.twice[0][i]);
    twice[1][i] = fabsf(f.twice[1][i]);
    const float *y = job->symbols + 2 * (at + i);
    offset[i] = GFI_LOG_TOP -
                0.5F * (f.twice[0][i] * (y[0] * job->scale) + f.twice[1][i] * (y[1] * job->scale));
  }
  for (size_t p = 0; p < (size_t)1 << quadrant->bits; p++) {
    const float *point = quadrant->points + 3 * p;
    for (size_t i = 0; i < LANES; i++) {
      const float own = likelihood(offset[i] - point[2] * f.weight[0][i] + point[1] * twice[1][i] +
                                   point[0] * twice[0][i]);
      const float by_i = mirror_ratio(point[0], twice[0][i]),
                  by_q = mirror_ratio(point[1], twice[1][i]);
      const float same_i = own + own * by_q, same_q = own + own * by_i;
      mirrored[0][i] += same_i * by_i;
      mirrored[1][i] += same_q * by_q;
      total[i] += likelihoods[p][i] = same_i + same_i * by_i;
    }
  }
  bool found = true;
  for (size_t axis = 0; axis < 2; axis++)
    for (size_t i = 0; i < LANES; i++) {
      found &= gfi_float_bits(total[i]) >= (int32_t)GFI_LOG_LOST;
      signs[axis][i] = log_ratio(total[i] - mirrored[axis][i], mirrored[axis][i]) *
                       copysignf(1, f.twice[axis][i]) * quadrant->sign[axis];
    }
  return found;
}

static size_t demap_quadrant(const gfi_demap_job *job, const gfi_quadrant *quadrant) {
  const unsigned bits = quadrant->bits;
  GFI_ASSERT(!job->weights);
  if (!in_range(job))
    return GFI_OUT_OF_RANGE;
  for (size_t at = 0; at < job->count; at += LANES) {
    lanes llrs[GFI_MAX_LABEL_BITS];
    if (!quadrant_likelihoods(job->scratch, llrs + bits, job, at, quadrant))
      return GFI_OUT_OF_RANGE;
    for (unsigned b = 0; b < bits; b++)
      marginalise(llrs[b], job->scratch, bits - b);
    for (unsigned b = 0; b < bits + 2; b++)
      store_llrs(job->planes + quadrant->plane[b] * job->stride + at, llrs[b],
                 (const float[]){1, 1});
  }
  return count_clipped(job, bits + 2, job->count);
}

static size_t apply_csi(float *symbols, float *weights, const gfi_csi *state) {
  size_t erased = 0;
  for (size_t i = 0; i < 2 * state->count; i++) {
    const float gain = state->gains[i / 2], weight = state->snrs[i / 2] * state->weight_per_snr;
    const float value = symbols[i] / gain;
    const bool known = !isnan(value) && gain != 0 && weight > 0;
    erased += isnan(symbols[i]) != 0;
    symbols[i] = known ? GFI_MAX(GFI_MIN(value, state->limit), -state->limit) : 0;
    weights[i] = known ? GFI_MIN(weight, state->max_weight) : 0;
  }
  return erased;
}

static void rotate(float *to, const float *with_i, const float *with_q, size_t count,
                   const gfi_rotation *by) {
  for (size_t s = 0; s < count; s++) {
    const float i = with_i[2 * s], q = with_q[2 * s + 1];
    const float *own = by->own + s % 2 * 2, *other = by->other + s % 2 * 2;
    to[2 * s] = own[0] * i + other[0] * q;
    to[2 * s + 1] = own[1] * q + other[1] * i;
  }
}

GFI_INLINE void convert(float *restrict to, const void *restrict symbols, gfec_format format,
                        size_t count) {
  for (size_t i = 0; i < 2 * count; i++)
    to[i] = gfi_symbol_value(symbols, format, i);
}

static void to_floats(float *to, const void *symbols, gfec_format format, size_t count) {
  if (format == GFEC_CI16)
    convert(to, symbols, GFEC_CI16, count);
  else if (format == GFEC_CI8)
    convert(to, symbols, GFEC_CI8, count);
  else if (format == GFEC_CU8)
    convert(to, symbols, GFEC_CU8, count);
  else
    convert(to, symbols, GFEC_CF32, count);
}

const gfi_modem_kernels gfi_modem_generic = {map_square_qam, map_points,     demap_square_qam,
                                             demap_points,   demap_quadrant, apply_csi,
                                             rotate,         to_floats};
