#include "kernels/maxlog.h"

#include "body/symbols.h"

/* Large tables are searched GROUP points at a time. */
enum { GROUP_BITS = 3, GROUP = 1 << GROUP_BITS };

/* The sum of squares in `power` shows later whether all values could be rounded. */
GFI_INLINE vi16 to_words(vf32 first, vf32 second, vf32 *power) {
  *power = multiply_add(second, second, multiply_add(first, first, *power));
  return pack_words(round_floats(first), round_floats(second));
}

GFI_INLINE size_t outcome(size_t clipped, const vf32 *power) {
  return v_signs((vi8) ~(power[0] + power[1] < GFI_MAXLOG_LIMIT * GFI_MAXLOG_LIMIT))
             ? GFI_OUT_OF_RANGE
             : clipped;
}

GFI_INLINE gfi_maxlog_job in_integer_units(const gfi_maxlog_job *given) {
  gfi_maxlog_job job = *given;
  job.scale *= gfi_symbol_unit(job.format);
  return job;
}

/* ---- Square QAM ---- */

GFI_INLINE vi8 bit_level_llrs(vi8 t, vi8 flip, const vi8 *knees, int levels) {
  t = v_max(t, v_splat(-127));
  if (levels == 1)
    return (t ^ flip) - flip;
  const vi8 size = v_abs(t), negative = (t < 0) ^ flip;
  const int terms = GFI_MIN(levels, GFI_QAM_TERMS);
  vi8 llr = size;
  GFI_UNROLL(4)
  for (int term = 1; term < terms; term++)
    llr = v_adds(llr, v_subus(size, knees[term]));
  return (llr ^ negative) - negative;
}

/* What depends on the SNR, for one vector of LLRs. */
typedef struct spacings {
  vf32 scales[4];
  vi16 words[2];
  vi8 knees[GFI_QAM_TERMS]; /* multiples of the spacing, up to 127 */
} spacings;

GFI_INLINE spacings find_spacings(const gfi_maxlog_job *job, const float *snrs, bool rounded) {
  spacings s;
  vi32 whole[4];
  GFI_UNROLL(4)
  for (size_t i = 0; i < 4; i++) {
    const vf32 wanted =
        snrs ? load_twice(snrs + i * VEC_FLOATS / 2) * job->spacing : each(job->spacing);
    const vf32 spacing = where(wanted > 0, vf_min(wanted, each(GFI_MAX_SPACING)));
    whole[i] = round_floats(spacing);
    s.scales[i] = (rounded ? __builtin_convertvector(whole[i], vf32) : spacing) * job->scale;
  }
  s.words[0] = pack_words(whole[0], whole[1]);
  s.words[1] = pack_words(whole[2], whole[3]);
  s.knees[0] = v_splat(0);
  s.knees[1] = pack_bytes(s.words[0], s.words[1]);
  s.knees[2] = v_adds(s.knees[1], s.knees[1]);
  s.knees[3] = v_adds(s.knees[2], s.knees[1]);
  return s;
}

/* All ones in the bytes of the symbols that are exactly zero. `rounded` holds their scaled values,
 * among which a zero is rare. */
GFI_INLINE vi8 find_erasures(const vf32 *values, vi8 rounded) {
  if (__builtin_expect(!v_signs((vi8)((vi16)rounded == 0)), true))
    return v_splat(0);
  return narrow((const vi32[]){zero_symbols(values[0]), zero_symbols(values[1]),
                               zero_symbols(values[2]), zero_symbols(values[3])});
}

GFI_INLINE size_t demap_bit_levels(const gfi_maxlog_job *given, const gfi_square_qam *qam,
                                   unsigned depth, bool varying) {
  const gfi_maxlog_job job = in_integer_units(given);
  vi8 flips[GFI_MAX_BIT_LEVELS];
  for (unsigned d = 0; d < depth; d++)
    flips[d] = negative_axes(qam->sign[d]);
  spacings s = find_spacings(&job, NULL, depth > 1);
  vf32 power[2] = {0};
  size_t clipped = 0;
  for (size_t at = 0; at < 2 * job.count; at += VEC_BYTES) {
    if (varying)
      s = find_spacings(&job, job.snrs + at / 2, depth > 1);
    vf32 values[4];
    vi16 t[2];
    load_symbol_values(values, 4, job.symbols, job.format, at);
    GFI_UNROLL(2)
    for (size_t i = 0; i < 2; i++)
      t[i] = to_words(values[2 * i] * s.scales[varying ? 2 * i : 0],
                      values[2 * i + 1] * s.scales[varying ? 2 * i + 1 : 0], &power[i]);
    const vi8 erased = depth > 1 ? find_erasures(values, pack_bytes(t[0], t[1])) : v_splat(0);
    GFI_UNROLL(6)
    for (unsigned d = 0; d < depth; d++) {
      const int levels = 1 << (depth - 1 - d);
      const vi8 llrs = bit_level_llrs(pack_bytes(t[0], t[1]), flips[d], s.knees, levels);
      clipped += store_counting(job.planes + d * job.stride + at, d ? llrs & ~erased : llrs);
      t[0] = (vi16)((vu16)word_size(t[0]) - (vu16)s.words[0] * (uint16_t)(levels / 2));
      t[1] = (vi16)((vu16)word_size(t[1]) - (vu16)s.words[varying] * (uint16_t)(levels / 2));
    }
  }
  return outcome(clipped, power);
}

GFI_INLINE size_t demap_depth(const gfi_maxlog_job *job, const gfi_square_qam *qam,
                              unsigned depth) {
  return job->snrs ? demap_bit_levels(job, qam, depth, true)
                   : demap_bit_levels(job, qam, depth, false);
}

static size_t demap_square_qam(const gfi_maxlog_job *job, const gfi_square_qam *qam) {
  RETURN_FOR_DEPTH(demap_depth, job, qam);
}

/* ---- Point tables ---- */

GFI_INLINE vi16 each_word(const int16_t *twice) {
  uint32_t both;
  memcpy(&both, twice, sizeof both);
  return (vi16)((vu32){0} + both);
}

/* For each label bit, the best metric with a 0 less the best with a 1. Returns the best of all. */
GFI_INLINE vi16 compare_halves(vi16 *differences, vi16 *metrics, unsigned bits) {
  GFI_UNROLL(4)
  for (unsigned b = 0; b < bits; b++) {
    const size_t half = (size_t)1 << (bits - 1 - b);
    vi16 zero = metrics[0], one = metrics[half];
    metrics[0] = word_max(zero, one);
    GFI_UNROLL(4)
    for (size_t p = 1; p < half; p++) {
      zero = word_max(zero, metrics[p]);
      one = word_max(one, metrics[p + half]);
      metrics[p] = word_max(metrics[p], metrics[p + half]);
    }
    differences[b] = word_difference(zero, one);
  }
  return metrics[0];
}

GFI_INLINE void point_metrics(vi16 *metrics, vi16 i, vi16 q, const gfi_fixed_point *points,
                              size_t count) {
  GFI_UNROLL(8)
  for (size_t p = 0; p < count; p++)
    metrics[p] = word_product(i, each_word(points[p].x)) + word_product(q, each_word(points[p].y)) +
                 each_word(points[p].bias);
}

/* The best of each group decides the first label bits, and the best at each place the last. */
GFI_INLINE void search_points(vi16 *differences, vi16 i, vi16 q, const gfi_fixed_point *points,
                              unsigned bits) {
  const unsigned low = GFI_MIN(bits, GROUP_BITS), high = bits - low;
  const size_t groups = (size_t)1 << high, members = (size_t)1 << low;
  vi16 places[GROUP], group[GROUP], unused[GROUP_BITS];
  vi16 bests[1 << (GFI_MAXLOG_BITS - GROUP_BITS)];
  GFI_UNROLL(4)
  for (size_t g = 0; g < groups; g++) {
    point_metrics(group, i, q, points + g * GROUP, members);
    GFI_UNROLL(8)
    for (size_t p = 0; p < members; p++)
      places[p] = g ? word_max(places[p], group[p]) : group[p];
    if (high)
      bests[g] = compare_halves(unused, group, GROUP_BITS);
  }
  compare_halves(differences + high, places, low);
  if (high)
    compare_halves(differences, bests, high);
}

GFI_INLINE size_t demap_table(const gfi_maxlog_job *given, const gfi_fixed_point *points,
                              unsigned bits) {
  const gfi_maxlog_job job = in_integer_units(given);
  const vi16 factor = (vi16){0} + job.factor;
  vf32 power[2] = {0};
  size_t clipped = 0;
  for (size_t at = 0; at < job.count; at += VEC_BYTES) {
    vi16 differences[2][GFI_MAXLOG_BITS], factors[2];
    GFI_UNROLL(2)
    for (size_t half = 0; half < 2; half++) {
      vf32 v[4];
      load_symbol_values(v, 4, job.symbols, job.format, 2 * at + 4 * half * VEC_FLOATS);
      const vi16 i =
          to_words(evens(v[0], v[1]) * job.scale, evens(v[2], v[3]) * job.scale, &power[0]);
      const vi16 q =
          to_words(odds(v[0], v[1]) * job.scale, odds(v[2], v[3]) * job.scale, &power[1]);
      factors[half] = factor & ((i | q | (int16_t)job.keep_zeros) != 0);
      search_points(differences[half], i, q, points, bits);
    }
    GFI_UNROLL(6)
    for (unsigned b = 0; b < bits; b++) {
      const vi8 llrs = pack_bytes(word_product(differences[0][b], factors[0]),
                                  word_product(differences[1][b], factors[1]));
      clipped += store_counting(job.planes + b * job.stride + at, v_max(llrs, v_splat(-127)));
    }
  }
  return outcome(clipped, power);
}

static size_t demap_points(const gfi_maxlog_job *job, const gfi_fixed_point *points,
                           unsigned bits) {
  switch (bits) {
  case 1:
    return demap_table(job, points, 1);
  case 2:
    return demap_table(job, points, 2);
  case 3:
    return demap_table(job, points, 3);
  case 4:
    return demap_table(job, points, 4);
  case 5:
    return demap_table(job, points, 5);
  default:
    return demap_table(job, points, GFI_MAXLOG_BITS);
  }
}

const gfi_maxlog_kernels GFI_TABLE(maxlog) = {demap_square_qam, demap_points};
