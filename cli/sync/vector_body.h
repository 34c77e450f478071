/* The loops of vector.h. The including file defines LANES (4 or 8), TARGET and TABLE. */
#include "sync/vector.h"

#include <math.h>
#include <string.h>

typedef float floats __attribute__((vector_size(4 * LANES)));
typedef int32_t words __attribute__((vector_size(4 * LANES)));
typedef float four __attribute__((vector_size(16)));

#define INLINE static inline TARGET __attribute__((always_inline))
#define MAX_AMPLITUDE 1e16F

#ifdef __clang__
#define SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (words){__VA_ARGS__})
#endif

/* EVERY_SECOND keeps the order. FOLD adds neighbours within each group of four, which is faster. */
#if LANES == 8
#define EVERY_SECOND(a, b, k)                                                                      \
  SHUFFLE(a, b, k, (k) + 2, (k) + 4, (k) + 6, (k) + 8, (k) + 10, (k) + 12, (k) + 14)
#define FOLD(a, b)                                                                                 \
  (SHUFFLE(a, b, 0, 2, 8, 10, 4, 6, 12, 14) + SHUFFLE(a, b, 1, 3, 9, 11, 5, 7, 13, 15))
#else
#define EVERY_SECOND(a, b, k) SHUFFLE(a, b, k, (k) + 2, (k) + 4, (k) + 6)
#define FOLD(a, b) (EVERY_SECOND(a, b, 0) + EVERY_SECOND(a, b, 1))
#endif

INLINE floats load(const float *from) {
  floats value;
  memcpy(&value, from, sizeof value);
  return value;
}

INLINE void store(float *to, floats value) { memcpy(to, &value, sizeof value); }

/* The sum of each vector's lanes. */
INLINE four sum_lanes(floats a, floats b, floats c, floats d) {
  const floats first = FOLD(a, b), second = FOLD(c, d), all = FOLD(first, second);
  const four low = {all[0], all[1], all[2], all[3]};
#if LANES == 8
  return low + (four){all[4], all[5], all[6], all[7]};
#else
  return low;
#endif
}

INLINE floats scrubbed(floats value) {
  return (floats)((words)value & ((floats)((words)value & INT32_MAX) < MAX_AMPLITUDE));
}

static TARGET void split(const float *pairs, size_t count, planes out) {
  size_t k = 0;
  for (; k + LANES <= count; k += LANES) {
    const floats a = scrubbed(load(pairs + 2 * k)), b = scrubbed(load(pairs + 2 * k + LANES));
    store(out.i + k, EVERY_SECOND(a, b, 0));
    store(out.q + k, EVERY_SECOND(a, b, 1));
  }
  for (; k < count; k++) {
    out.i[k] = fabsf(pairs[2 * k]) < MAX_AMPLITUDE ? pairs[2 * k] : 0;
    out.q[k] = fabsf(pairs[2 * k + 1]) < MAX_AMPLITUDE ? pairs[2 * k + 1] : 0;
  }
}

static TARGET float complex blank(planes samples, size_t count, float ratio) {
  floats energy = {0}, sum_i = {0}, sum_q = {0};
  for (size_t k = 0; k < count; k += LANES)
    energy += load(samples.i + k) * load(samples.i + k) + load(samples.q + k) * load(samples.q + k);
  const float limit = ratio / (float)count * sum_lanes(energy, energy, energy, energy)[0];
  for (size_t k = 0; k < count; k += LANES) {
    floats i = load(samples.i + k), q = load(samples.q + k);
    const words keep = i * i + q * q <= limit;
    store(samples.i + k, i = (floats)((words)i & keep));
    store(samples.q + k, q = (floats)((words)q & keep));
    sum_i += i;
    sum_q += q;
  }
  const four sums = sum_lanes(sum_i, sum_q, sum_i, sum_q);
  return sums[0] + sums[1] * I;
}

static TARGET void mix(planes in, size_t count, const mixing *by, planes out) {
  floats c = {0}, s = {0}, dc_i = {0}, dc_q = {0};
  float complex step = 1;
  for (int lane = 0; lane < LANES; lane++, step *= by->step) {
    c[lane] = crealf(by->phasor * step);
    s[lane] = cimagf(by->phasor * step);
    dc_i[lane] = crealf(by->dc) + (float)lane * crealf(by->dc_slope);
    dc_q[lane] = cimagf(by->dc) + (float)lane * cimagf(by->dc_slope);
  }
  const float step_c = crealf(step), step_s = cimagf(step);
  const float rise_i = LANES * crealf(by->dc_slope), rise_q = LANES * cimagf(by->dc_slope);
  const float keep_i = 1 - crealf(by->image), keep_q = 2 - keep_i, leak = cimagf(by->image);
  for (size_t k = 0; k < count; k += LANES, dc_i += rise_i, dc_q += rise_q) {
    const floats raw_i = load(in.i + k) - dc_i, raw_q = load(in.q + k) - dc_q;
    const floats i = raw_i * keep_i - raw_q * leak, q = raw_q * keep_q - raw_i * leak;
    store(out.i + k, i * c - q * s);
    store(out.q + k, i * s + q * c);
    const floats next = c * step_c - s * step_s;
    s = c * step_s + s * step_c;
    c = next;
  }
}

INLINE void filter_by(const bank *by, size_t taps, planes in, uint64_t position, uint64_t step,
                      size_t count, float *pairs) {
  const float *rows = by->rows;
  const unsigned shift = FRACTION_BITS - by->phase_bits;
  for (size_t k = 0; k < count; k += 2) {
    floats i[2] = {{0}, {0}}, q[2] = {{0}, {0}};
#pragma GCC unroll 2
    for (size_t n = 0; n < 2; n++, position += step) {
      const float *row = rows + ((position & UINT32_MAX) >> shift) * taps;
      const planes at = planes_at(in, position >> FRACTION_BITS);
#pragma GCC unroll 8
      for (size_t t = 0; t < taps; t += LANES) {
        i[n] += load(row + t) * load(at.i + t);
        q[n] += load(row + t) * load(at.q + t);
      }
    }
    const four sums = sum_lanes(i[0], q[0], i[1], q[1]);
    memcpy(pairs + 2 * k, &sums, sizeof sums);
  }
}

/* Short filters gain most from a loop of known length. */
static TARGET void filter(const bank *by, planes in, uint64_t position, uint64_t step, size_t count,
                          float *pairs) {
  if (by->taps == 24)
    filter_by(by, 24, in, position, step, count, pairs);
  else if (by->taps == 32)
    filter_by(by, 32, in, position, step, count, pairs);
  else if (by->taps == 40)
    filter_by(by, 40, in, position, step, count, pairs);
  else if (by->taps == 48)
    filter_by(by, 48, in, position, step, count, pairs);
  else
    filter_by(by, by->taps, in, position, step, count, pairs);
}

const vector_loops TABLE = {split, blank, mix, filter};
