#include "kernels/modem.h"

#include "body/symbols.h"

/* Four vectors of floats make one of LLRs. Tables of up to 2^SMALL_BITS points stay in registers
 * as far as they fit, and larger ones are summed GROUP points at a time. */
enum { PARTS = 4, SMALL_BITS = 5, GROUP_BITS = 3, GROUP = 1 << GROUP_BITS };

static void map_square_qam(float *symbols, size_t count, const gfi_square_qam *qam,
                           const int8_t *planes, size_t stride) {
  const unsigned depth = qam->depth;
  const vf32 step = each(qam->step);
  vi8 flip[GFI_MAX_BIT_LEVELS];
  for (unsigned d = 0; d < depth; d++)
    flip[d] = negative_axes(qam->sign[d]);
  for (size_t at = 0; at < 2 * count; at += VEC_BYTES) {
    vi8 level = v_splat(0), half = v_splat(1);
    for (unsigned d = depth; d--; half += half) {
      const vi8 negative = (v_load(planes + d * stride + at) ^ flip[d]) < 0;
      level = ((level + half) ^ negative) - negative;
    }
    GFI_UNROLL(32)
    for (size_t i = 0; i < VEC_BYTES; i += VEC_FLOATS) {
      const vf32 levels = __builtin_convertvector(widen((const int8_t *)&level + i), vf32);
      __builtin_prefetch(gfi_ahead(symbols + at + i), 1, 2);
      v_store(symbols + at + i, (vi8)(levels * step));
    }
  }
}

static void map_points(float *symbols, size_t count, const float *points, unsigned bits,
                       const int8_t *planes, size_t stride) {
  if (bits > 8) {
    gfi_modem_generic.map_points(symbols, count, points, bits, planes, stride);
    return;
  }
  for (size_t at = 0; at < count; at += VEC_BYTES) {
    vu8 labels = {0};
    for (unsigned b = 0; b < bits; b++)
      labels += labels - (vu8)(v_load(planes + b * stride + at) < 0);
    GFI_UNROLL(32)
    for (size_t i = 0; i < VEC_BYTES; i += VEC_FLOATS / 2) {
      __builtin_prefetch(gfi_ahead(symbols + 2 * (at + i)), 1, 2);
      store_points(symbols + 2 * (at + i), points, bits, (const uint8_t *)&labels + i);
    }
  }
}

/* Sets the sign bit of `beyond` if a value is NaN or larger than the limit. */
GFI_INLINE vf32 watch(vf32 value, float limit, vi32 *beyond) {
  *beyond |= (vi32)each(limit) - (vi32)magnitude(value);
  return value;
}

GFI_INLINE size_t outcome(size_t clipped, vi32 beyond) {
  return v_signs((vi8)(beyond >> 31)) ? GFI_OUT_OF_RANGE : clipped;
}

/* 1 / N0 of each value, or 0 for an erasure. */
GFI_INLINE vf32 weights_at(const gfi_demap_job *job, size_t at) {
  const vf32 weights = job->weights ? load_floats(job->weights + at) : each(job->weight);
  return where(~zero_symbols(load_floats(job->symbols + at)) | -(int32_t)job->keep_zeros, weights);
}

GFI_INLINE vf32 likelihood(vf32 log_bits) {
  return (vf32)round_floats(vf_max(log_bits, each(GFI_LOG_FLOOR)));
}

/* In LLR steps. The difference wraps only in a job that turns out to be out of range. */
GFI_INLINE vf32 log_ratio(vf32 zero, vf32 one) {
  return __builtin_convertvector((vi32)((vu32)zero - (vu32)one), vf32) * (4 / GFI_LOG_UNIT);
}

/* The LLR of each label bit, from the likelihoods of all labels. Uses those up. */
GFI_INLINE void marginalise(vf32 *llrs, vf32 *likelihoods, unsigned bits) {
  GFI_UNROLL(32)
  for (unsigned b = 0; b < bits; b++) {
    const size_t half = (size_t)1 << (bits - 1 - b);
    vf32 zero = likelihoods[0], one = likelihoods[half];
    likelihoods[0] += one;
    GFI_UNROLL(32)
    for (size_t p = 1; p < half; p++) {
      zero += likelihoods[p];
      one += likelihoods[p + half];
      likelihoods[p] += likelihoods[p + half];
    }
    llrs[b] = log_ratio(zero, one);
  }
}

/* Adds a group of labels to the sums for the last label bits, and returns its total. */
GFI_INLINE vf32 add_group(vf32 *sums, const vf32 *group, bool first) {
  GFI_UNROLL(32)
  for (size_t p = 0; p < GROUP; p++)
    sums[p] = first ? group[p] : sums[p] + group[p];
  return (group[0] + group[1]) + (group[2] + group[3]) +
         ((group[4] + group[5]) + (group[6] + group[7]));
}

/* ---- Square QAM ---- */

/* Fills t[0] to t[depth] of gfi_square_qam. The last is the distance to the nearest level. */
GFI_INLINE void boundary_distances(vf32 *t, vf32 value, unsigned depth) {
  t[0] = value;
  GFI_UNROLL(32)
  for (unsigned d = 1; d <= depth; d++)
    t[d] = magnitude(t[d - 1]) - (float)(1 << (depth - d));
}

GFI_INLINE void level_llrs(vf32 *llrs, const vf32 *t, vf32 weight, const float *levels,
                           unsigned depth) {
  const vf32 slope = weight * GFI_LOG_UNIT;
  const vf32 top = multiply_add(t[depth] * t[depth], slope, each(GFI_LOG_TOP));
  const unsigned low = GFI_MIN(depth, GROUP_BITS);
  const size_t groups = (size_t)1 << (depth - low), members = (size_t)1 << low;
  vf32 sums[GROUP], totals[GROUP], group[GROUP];
  GFI_UNROLL(32)
  for (size_t g = 0; g < groups; g++) {
    GFI_UNROLL(32)
    for (size_t p = 0; p < members; p++) {
      const vf32 distance = t[0] - levels[g * GROUP + p];
      group[p] = likelihood(multiply_add(distance * distance, -slope, top));
    }
    if (depth > low)
      totals[g] = add_group(sums, group, g == 0);
  }
  marginalise(llrs, totals, depth - low);
  marginalise(llrs + depth - low, depth > low ? sums : group, low);
}

GFI_INLINE size_t demap_axes(const gfi_demap_job *given, const gfi_square_qam *qam,
                             unsigned depth) {
  const gfi_demap_job job = *given;
  const float scale = job.scale / qam->step, limit = job.limit / qam->step;
  const float area = qam->step * qam->step;
  size_t clipped = 0;
  vi32 beyond = {0};
  vf32 signs[GFI_MAX_BIT_LEVELS];
  for (unsigned d = 0; d < depth; d++)
    signs[d] = each_pair(qam->sign[d]);
  for (size_t at = 0; at < 2 * job.count; at += VEC_BYTES) {
    vi32 rounded[GFI_MAX_BIT_LEVELS][PARTS];
    for (size_t part = 0; part < PARTS; part++) {
      const size_t from = at + part * VEC_FLOATS;
      const vf32 weight = weights_at(&job, from) * area;
      vf32 t[GFI_MAX_BIT_LEVELS + 1], llrs[GFI_MAX_BIT_LEVELS];
      boundary_distances(t, watch(load_ahead(job.symbols + from) * scale, limit, &beyond), depth);
      level_llrs(llrs, t, weight, qam->levels, depth);
      GFI_UNROLL(32)
      for (unsigned d = 0; d < depth; d++)
        rounded[d][part] = round_floats(llrs[d] * signs[d]);
    }
    GFI_UNROLL(32)
    for (unsigned d = 0; d < depth; d++)
      clipped += store_llrs(job.planes + d * job.stride + at, rounded[d]);
  }
  return outcome(clipped, beyond);
}

static size_t demap_square_qam(const gfi_demap_job *job, const gfi_square_qam *qam) {
  RETURN_FOR_DEPTH(demap_axes, job, qam);
}

/* ---- Point tables ---- */

/* The log-likelihood of the point (x, y) is x (linear[0] + x square[0]) + y (linear[1] + ...). */
typedef struct paraboloid {
  vf32 linear[2], square[2];
} paraboloid;

GFI_INLINE paraboloid load_symbols(const gfi_demap_job *job, size_t at, vi32 *beyond) {
  vf32 linear[2], square[2];
  GFI_UNROLL(32)
  for (size_t i = 0; i < 2; i++) {
    const size_t from = 2 * at + i * VEC_FLOATS;
    const vf32 value = load_ahead(job->symbols + from) * job->scale;
    square[i] = weights_at(job, from) * -GFI_LOG_UNIT;
    linear[i] = watch(value, job->limit, beyond) * (square[i] * -2);
  }
  return (paraboloid){{evens(linear[0], linear[1]), odds(linear[0], linear[1])},
                      {evens(square[0], square[1]), odds(square[0], square[1])}};
}

/* Returns the largest of the 2^bits log-likelihoods. */
GFI_INLINE vf32 point_metrics(vf32 *metrics, const paraboloid *f, const float *points,
                              unsigned bits) {
  const size_t count = (size_t)1 << bits;
  vf32 best[2];
  GFI_UNROLL(32)
  for (size_t p = 0; p < count; p++) {
    const vf32 x = each(points[2 * p]), y = each(points[2 * p + 1]);
    metrics[p] = multiply_add(x, multiply_add(x, f->square[0], f->linear[0]),
                              y * multiply_add(y, f->square[1], f->linear[1]));
    best[p % 2] = p < 2 ? metrics[p] : vf_max(best[p % 2], metrics[p]);
  }
  return vf_max(best[0], best[1]);
}

/* Turns the first `groups` x GROUP metrics into a total for each group, and the LLRs of the last
 * label bits. */
GFI_INLINE void sum_groups(vf32 *llrs, vf32 *metrics, vf32 offset, size_t groups) {
  vf32 sums[GROUP] = {0}, group[GROUP];
  GFI_UNROLL(4)
  for (size_t g = 0; g < groups; g++) {
    GFI_UNROLL(32)
    for (size_t p = 0; p < GROUP; p++)
      group[p] = likelihood(metrics[g * GROUP + p] + offset);
    metrics[g] = add_group(sums, group, __builtin_constant_p(groups) && g == 0);
  }
  marginalise(llrs, sums, GROUP_BITS);
}

GFI_INLINE void small_table_llrs(vf32 *llrs, const paraboloid *f, const float *points,
                                 unsigned bits) {
  const size_t count = (size_t)1 << bits;
  vf32 metrics[1 << SMALL_BITS];
  const vf32 offset = GFI_LOG_TOP - point_metrics(metrics, f, points, bits);
  if (bits > GROUP_BITS) {
    sum_groups(llrs + bits - GROUP_BITS, metrics, offset, (size_t)1 << (bits - GROUP_BITS));
    bits -= GFI_MIN(bits, GROUP_BITS);
  } else {
    GFI_UNROLL(32)
    for (size_t p = 0; p < count; p++)
      metrics[p] = likelihood(metrics[p] + offset);
  }
  marginalise(llrs, metrics, bits);
}

/* As marginalise, in loops of any length. */
GFI_INLINE void marginalise_many(vf32 *llrs, vf32 *likelihoods, unsigned bits) {
  for (unsigned b = 0; b < bits; b++) {
    const size_t half = (size_t)1 << (bits - 1 - b);
    vf32 zero = {0}, one = {0};
    for (size_t p = 0; p < half; p++) {
      zero += likelihoods[p];
      one += likelihoods[p + half];
      likelihoods[p] += likelihoods[p + half];
    }
    llrs[b] = log_ratio(zero, one);
  }
}

static void large_table_llrs(vf32 *llrs, const paraboloid *given, const float *points,
                             unsigned bits, vf32 *metrics) {
  const paraboloid f = *given;
  vf32 best = each(-__builtin_inff());
  for (size_t p = 0; p < (size_t)1 << bits; p += GROUP)
    best = vf_max(best, point_metrics(metrics + p, &f, points + 2 * p, GROUP_BITS));
  bits -= GFI_MIN(bits, GROUP_BITS);
  sum_groups(llrs + bits, metrics, GFI_LOG_TOP - best, (size_t)1 << bits);
  marginalise_many(llrs, metrics, bits);
}

GFI_INLINE size_t demap_table(const gfi_demap_job *given, const float *points, unsigned bits,
                              bool small) {
  const gfi_demap_job job = *given;
  size_t clipped = 0;
  vi32 beyond = {0};
  for (size_t at = 0; at < job.count; at += VEC_BYTES) {
    vi32 rounded[GFI_MAX_LABEL_BITS][PARTS];
    for (size_t part = 0; part < PARTS; part++) {
      const paraboloid f = load_symbols(&job, at + part * VEC_FLOATS, &beyond);
      vf32 llrs[GFI_MAX_LABEL_BITS];
      if (small)
        small_table_llrs(llrs, &f, points, bits);
      else
        large_table_llrs(llrs, &f, points, bits, job.scratch);
      for (unsigned b = 0; b < bits; b++)
        rounded[b][part] = round_floats(llrs[b]);
    }
    for (unsigned b = 0; b < bits; b++)
      clipped += store_llrs(job.planes + b * job.stride + at, rounded[b]);
  }
  return outcome(clipped, beyond);
}

static size_t demap_points(const gfi_demap_job *job, const float *points, unsigned bits) {
  switch (bits) {
  case 1:
    return demap_table(job, points, 1, true);
  case 2:
    return demap_table(job, points, 2, true);
  case 3:
    return demap_table(job, points, 3, true);
  case 4:
    return demap_table(job, points, 4, true);
  case SMALL_BITS:
    return demap_table(job, points, SMALL_BITS, true);
  default:
    return demap_table(job, points, bits, false);
  }
}

/* ---- Point tables with quadrant symmetry ---- */

GFI_INLINE vf32 mirror_ratio(float coordinate, vf32 slope) {
  const vf32 log_bits = multiply_add(each(coordinate), slope, each(GFI_LOG_ONE));
  return (vf32)round_floats(vf_max(log_bits, each(GFI_LOG_MIN_RATIO)));
}

/* Symbols reflected into the first quadrant. The log-likelihood of the point (x, y) is offset +
 * (x^2 + y^2) square + x linear[0] + y linear[1]. */
typedef struct reflected {
  vf32 offset, square, linear[2];
  vf32 slopes[2]; /* of the mirror images' log-likelihood ratios, by x and by y */
  vi32 signs[2];  /* the sign bits of I and Q */
} reflected;

GFI_INLINE reflected load_reflected(const gfi_demap_job *job, size_t at, vi32 *beyond) {
  const vf32 low = load_ahead(job->symbols + 2 * at),
             high = load_ahead(job->symbols + 2 * at + VEC_FLOATS);
  const vf32 given[2] = {evens(low, high), odds(low, high)};
  const vi32 known = (given[0] != 0) | (given[1] != 0) | -(int32_t)job->keep_zeros;
  reflected r = {.offset = each(GFI_LOG_TOP),
                 .square = where(known, each(-GFI_LOG_UNIT * job->weight))};
  GFI_UNROLL(2)
  for (size_t axis = 0; axis < 2; axis++) {
    const vf32 size = watch(magnitude(given[axis]) * job->scale, job->limit, beyond);
    r.signs[axis] = (vi32)given[axis] & INT32_MIN;
    r.offset = multiply_add(size * size, r.square, r.offset);
    r.linear[axis] = size * (2 * GFI_LOG_UNIT * job->weight);
    r.slopes[axis] = r.linear[axis] * -2;
  }
  return r;
}

/* Returns the likelihood of a point and its three mirror images. Adds those of the images with the
 * opposite I, and with the opposite Q, to `mirrored`. */
GFI_INLINE vf32 four_likelihoods(vf32 *mirrored, const reflected *r, const float *point) {
  const vf32 own =
      likelihood(multiply_add(each(point[0]), r->linear[0],
                              multiply_add(each(point[1]), r->linear[1],
                                           multiply_add(each(point[2]), r->square, r->offset))));
  const vf32 by_i = mirror_ratio(point[0], r->slopes[0]),
             by_q = mirror_ratio(point[1], r->slopes[1]);
  const vf32 same_i = multiply_add(own, by_q, own), same_q = multiply_add(own, by_i, own);
  mirrored[0] = multiply_add(same_i, by_i, mirrored[0]);
  mirrored[1] = multiply_add(same_q, by_q, mirrored[1]);
  return multiply_add(same_i, by_i, same_i);
}

/* Returns the sum of all likelihoods. `totals` has room for one of each group. */
GFI_INLINE vf32 quadrant_llrs(vf32 *llrs, const reflected *r, const gfi_quadrant *quadrant,
                              unsigned bits, vf32 *totals) {
  vf32 sums[GROUP] = {0}, group[GROUP], mirrored[2] = {0};
  for (size_t g = 0; g < (size_t)1 << (bits - GROUP_BITS); g++) {
    GFI_UNROLL(8)
    for (size_t p = 0; p < GROUP; p++)
      group[p] = four_likelihoods(mirrored, r, quadrant->points + 3 * (g * GROUP + p));
    totals[g] = add_group(sums, group, false);
  }
  marginalise_many(llrs, totals, bits - GROUP_BITS);
  marginalise(llrs + bits - GROUP_BITS, sums, GROUP_BITS);
  GFI_UNROLL(2)
  for (size_t axis = 0; axis < 2; axis++) {
    const vf32 llr = log_ratio(sums[0] - mirrored[axis], mirrored[axis]) * quadrant->sign[axis];
    llrs[bits + axis] = (vf32)((vi32)llr ^ r->signs[axis]);
  }
  return sums[0];
}

GFI_INLINE size_t demap_reflected(const gfi_demap_job *given, const gfi_quadrant *quadrant,
                                  unsigned bits) {
  const gfi_demap_job job = *given;
  size_t clipped = 0;
  vi32 beyond = {0};
  for (size_t at = 0; at < job.count; at += VEC_BYTES) {
    vi32 rounded[GFI_MAX_LABEL_BITS][PARTS];
    for (size_t part = 0; part < PARTS; part++) {
      const reflected r = load_reflected(&job, at + part * VEC_FLOATS, &beyond);
      vf32 llrs[GFI_MAX_LABEL_BITS];
      beyond |= (vi32)((vu32)quadrant_llrs(llrs, &r, quadrant, bits, job.scratch) -
                       (uint32_t)GFI_LOG_LOST);
      for (unsigned b = 0; b < bits + 2; b++)
        rounded[b][part] = round_floats(llrs[b]);
    }
    for (unsigned b = 0; b < bits + 2; b++)
      clipped += store_llrs(job.planes + quadrant->plane[b] * job.stride + at, rounded[b]);
  }
  return outcome(clipped, beyond);
}

static size_t demap_quadrant(const gfi_demap_job *job, const gfi_quadrant *quadrant) {
  GFI_ASSERT(!job->weights);
  const unsigned fewest = GFI_MIN_QUADRANT_BITS - 2;
  return quadrant->bits == fewest ? demap_reflected(job, quadrant, fewest)
                                  : demap_reflected(job, quadrant, quadrant->bits);
}

/* ---- Preparing symbols ---- */

static size_t apply_csi(float *symbols, float *weights, const gfi_csi *given) {
  const gfi_csi state = *given;
  vi32 erased = {0};
  size_t s = 0;
  for (; s + VEC_FLOATS / 2 <= state.count; s += VEC_FLOATS / 2) {
    const vf32 gain = load_twice(state.gains + s), input = load_floats(symbols + 2 * s);
    const vf32 weight = load_twice(state.snrs + s) * state.weight_per_snr, value = input / gain;
    const vi32 known = ~is_nan(value) & (gain != 0) & (weight > 0);
    erased -= is_nan(input);
    v_store(symbols + 2 * s, (vi8)where(known, limit_to(value, state.limit)));
    v_store(weights + 2 * s, (vi8)where(known, vf_min(weight, each(state.max_weight))));
  }
  gfi_csi rest = state;
  rest.count -= s, rest.gains += s, rest.snrs += s;
  return sum_counts(erased) + gfi_modem_generic.apply_csi(symbols + 2 * s, weights + 2 * s, &rest);
}

static void rotate(float *to, const float *with_i, const float *with_q, size_t count,
                   const gfi_rotation *by) {
  const vf32 own = (vf32)v_table(by->own), other = (vf32)v_table(by->other);
  size_t at = 0;
  for (; at + VEC_FLOATS <= 2 * count; at += VEC_FLOATS) {
    const vu64 pairs = ((vu64)v_load(with_i + at) & UINT32_MAX) |
                       ((vu64)v_load(with_q + at) & ~(uint64_t)UINT32_MAX);
    v_store(to + at, (vi8)(own * (vf32)pairs + other * (vf32)(pairs << 32 | pairs >> 32)));
  }
  gfi_modem_generic.rotate(to + at, with_i + at, with_q + at, count - at / 2, by);
}

static void to_floats(float *to, const void *symbols, gfec_format format, size_t count) {
  const float unit = gfi_symbol_unit(format);
  size_t s = 0;
  for (; s + VEC_FLOATS <= count; s += VEC_FLOATS) {
    vf32 values[2];
    load_symbol_values(values, 2, symbols, format, 2 * s);
    v_store(to + 2 * s, (vi8)(values[0] * unit));
    v_store(to + 2 * s + VEC_FLOATS, (vi8)(values[1] * unit));
  }
  gfi_modem_generic.to_floats(to + 2 * s, gfi_symbol_at(symbols, format, s), format, count - s);
}

const gfi_modem_kernels GFI_TABLE(modem) = {map_square_qam, map_points,     demap_square_qam,
                                            demap_points,   demap_quadrant, apply_csi,
                                            rotate,         to_floats};
