/* The loops of vector.h. The including file defines LANES (4, 8 or 16), TARGET and TABLE. */
#include "stream/sync/vector.h"

#include <string.h>

typedef float floats __attribute__((vector_size(4 * LANES)));
typedef int32_t words __attribute__((vector_size(4 * LANES)));

#define INLINE static inline TARGET __attribute__((always_inline))

/* Lane k of PICK(a, b, index) is lane index(k) of `a` followed by `b`. */
#define FOUR(index, k) index(k), index((k) + 1), index((k) + 2), index((k) + 3)
#if LANES == 16
#define EACH_LANE(index) FOUR(index, 0), FOUR(index, 4), FOUR(index, 8), FOUR(index, 12)
#elif LANES == 8
#define EACH_LANE(index) FOUR(index, 0), FOUR(index, 4)
#else
#define EACH_LANE(index) FOUR(index, 0)
#endif
#ifdef __clang__
#define PICK(a, b, index) __builtin_shufflevector(a, b, EACH_LANE(index))
#else
#define PICK(a, b, index) __builtin_shuffle(a, b, (words){EACH_LANE(index)})
#endif

#define EVEN(k) (2 * (k))
#define ODD(k) (2 * (k) + 1)
/* These keep within groups of four lanes, or move whole groups, which is faster. */
#define EVEN_IN_GROUP(k) ((k) / 4 * 4 + (k) % 2 * 2 + (k) / 2 % 2 * LANES)
#define ODD_IN_GROUP(k) (EVEN_IN_GROUP(k) + 1)
#define EVEN_GROUP(k) ((k) / 4 * 8 + (k) % 4)
#define ODD_GROUP(k) (EVEN_GROUP(k) + 4)
#define LANE(k) (k)

INLINE floats load(const float *from) {
  floats value;
  memcpy(&value, from, sizeof value);
  return value;
}

INLINE void store(float *to, floats value) { memcpy(to, &value, sizeof value); }

typedef struct pair {
  floats i, q;
} pair;

INLINE pair load_pairs(const float *pairs) {
  const floats a = load(pairs), b = load(pairs + LANES);
  return (pair){PICK(a, b, EVEN), PICK(a, b, ODD)};
}

INLINE floats fold(floats a, floats b) {
  return PICK(a, b, EVEN_IN_GROUP) + PICK(a, b, ODD_IN_GROUP);
}

/* Adds up each of LANES / 4 vectors, a group of four lanes at a time. */
INLINE floats fold_groups(floats *parts) {
#pragma GCC unroll 2
  for (size_t left = LANES / 8; left; left /= 2)
#pragma GCC unroll 2
    for (size_t k = 0; k < left; k++)
      parts[k] = PICK(parts[2 * k], parts[2 * k + 1], EVEN_GROUP) +
                 PICK(parts[2 * k], parts[2 * k + 1], ODD_GROUP);
  return parts[0];
}

/* The sums of the four vectors, in the first four lanes. */
INLINE floats sum_lanes(floats a, floats b, floats c, floats d) {
  const floats all = fold(fold(a, b), fold(c, d));
  return fold_groups((floats[]){all, all, all, all});
}

static TARGET bool error_counts(const float *pairs, size_t count, float limit, tallied *found) {
  pair sum = {{0}, {0}}, energy = sum;
  words within = ~(words){0};
  for (const float *at = pairs; at < pairs + 2 * count; at += 2 * LANES) {
    const floats a = load(at), b = load(at + LANES);
    within &= (a * a + b * b <= limit);
    sum = (pair){sum.i + a, sum.q + b};
    energy = (pair){energy.i + a * a, energy.q + b * b};
  }
  const floats sums = sum_lanes(PICK(sum.i, sum.q, EVEN), PICK(sum.i, sum.q, ODD),
                                energy.i + energy.q, __builtin_convertvector(~within, floats));
  *found = (tallied){sums[0] + sums[1] * I, sums[2]};
  return sums[3] == 0;
}

static TARGET void mix(const float *pairs, size_t count, const mixing *by, planes out) {
  /* Each lane's phasor is a product of powers of the step, chosen by the bits of its number. */
  const words lanes = {EACH_LANE(LANE)};
  floats c = crealf(by->phasor) - (floats){0}, s = cimagf(by->phasor) - (floats){0};
  float complex step = by->step;
  for (int bit = 1; bit < LANES; bit *= 2, step *= step) {
    const floats chosen = __builtin_convertvector((lanes & bit) / bit, floats);
    const floats by_c = 1 + chosen * (crealf(step) - 1), by_s = chosen * cimagf(step);
    const floats next = c * by_c - s * by_s;
    s = c * by_s + s * by_c;
    c = next;
  }
  const float step_c = crealf(step), step_s = cimagf(step);
  const float rise_i = crealf(by->dc_slope), rise_q = cimagf(by->dc_slope);
  const float keep_i = 1 - crealf(by->image), keep_q = 2 - keep_i, leak = cimagf(by->image);
  floats dc_i = crealf(by->dc) + __builtin_convertvector(lanes, floats) * rise_i;
  floats dc_q = cimagf(by->dc) + __builtin_convertvector(lanes, floats) * rise_q;
  for (size_t k = 0; k < count; k += LANES, dc_i += LANES * rise_i, dc_q += LANES * rise_q) {
    const pair x = load_pairs(pairs + 2 * k), d = {x.i - dc_i, x.q - dc_q};
    const floats i = d.i * keep_i - d.q * leak, q = d.q * keep_q - d.i * leak;
    store(out.i + k, i * c - q * s);
    store(out.q + k, i * s + q * c);
    const floats next = c * step_c - s * step_s;
    s = c * step_s + s * step_c;
    c = next;
  }
}

/* One output, still spread over the lanes. */
INLINE floats convolve(const bank *by, size_t taps, planes in, uint64_t position) {
  const float *row =
      by->rows + ((position & UINT32_MAX) >> (FRACTION_BITS - by->phase_bits)) * taps;
  const planes at = planes_at(in, position >> FRACTION_BITS);
  pair sum = {load(row) * load(at.i), load(row) * load(at.q)};
#pragma GCC unroll 4
  for (size_t t = LANES; t < taps; t += LANES)
    sum = (pair){sum.i + load(row + t) * load(at.i + t), sum.q + load(row + t) * load(at.q + t)};
  return fold(sum.i, sum.q);
}

INLINE void filter_by(bank by, size_t taps, planes in, uint64_t position, uint64_t step,
                      size_t count, float *pairs) {
  size_t k = 0;
  for (; k + LANES / 2 <= count; k += LANES / 2) {
    floats parts[LANES / 4];
#pragma GCC unroll 4
    for (size_t n = 0; n < LANES / 4; n++, position += 2 * step)
      parts[n] = fold(convolve(&by, taps, in, position), convolve(&by, taps, in, position + step));
    store(pairs + 2 * k, fold_groups(parts));
  }
  for (; k < count; k++, position += step) {
    const floats one = convolve(&by, taps, in, position), both = fold(one, one);
    const floats sum = fold_groups((floats[]){both, both, both, both});
    pairs[2 * k] = sum[0];
    pairs[2 * k + 1] = sum[1];
  }
}

/* Short filters gain most from a loop of known length. */
static TARGET void filter(const bank *by, planes in, uint64_t position, uint64_t step, size_t count,
                          float *pairs) {
  if (by->taps == 32)
    filter_by(*by, 32, in, position, step, count, pairs);
  else if (by->taps == 48)
    filter_by(*by, 48, in, position, step, count, pairs);
  else
    filter_by(*by, by->taps, in, position, step, count, pairs);
}

static TARGET tallied beat(const float *a, const float *b, planes turns, size_t count, planes out) {
  pair sum = {{0}, {0}};
  floats energy = {0};
  for (size_t k = 0; k < count; k += LANES) {
    const pair x = load_pairs(a + 2 * k), y = load_pairs(b + 2 * k);
    const floats power_x = x.i * x.i + x.q * x.q, power_y = y.i * y.i + y.q * y.q;
    const floats i = power_x - power_y, q = -2 * (x.i * y.i + x.q * y.q);
    const floats c = load(turns.i + k), s = load(turns.q + k);
    const pair product = {i * c - q * s, i * s + q * c};
    store(out.i + k, product.i);
    store(out.q + k, product.q);
    sum = (pair){sum.i + product.i, sum.q + product.q};
    energy += power_x + power_y;
  }
  const floats sums = sum_lanes(sum.i, sum.q, energy, energy);
  return (tallied){sums[0] + sums[1] * I, sums[2]};
}

const vector_loops TABLE = {error_counts, mix, filter, beat};
