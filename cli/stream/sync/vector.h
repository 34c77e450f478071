/* The front end's inner loops, on blocks of samples. vector_body.h is compiled for the baseline
 * vectors of the target (SSE2 or NEON) and again for AVX2 and AVX-512.
 *
 * Planes come from planes_allocate: a loop may read and write a vector past `count`. */
#ifndef CLI_SYNC_VECTOR_H
#define CLI_SYNC_VECTOR_H

#include <complex.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define TURN 6.283185307179586

enum { MAX_LANES = 16, FRACTION_BITS = 32 };

typedef struct planes {
  float *i, *q;
} planes;

static inline planes planes_at(planes from, size_t offset) {
  return (planes){from.i + offset, from.q + offset};
}

static inline float power_of(float complex z) {
  return crealf(z) * crealf(z) + cimagf(z) * cimagf(z);
}

/* Zeroed and aligned. Call planes_free whatever it returns. */
bool planes_allocate(planes *made, size_t count);
void planes_free(planes *made);
void planes_clear(planes to, size_t count);
void planes_move(planes to, planes from, size_t count);

/* Sample k becomes (d - image d*) phasor step^k, where d = x - dc - k dc_slope. */
typedef struct mixing {
  float complex dc, dc_slope, image, phasor, step;
} mixing;

/* A polyphase filter: 2^phase_bits rows of `taps`, a multiple of MAX_LANES. */
typedef struct bank {
  float *rows;
  size_t taps;
  unsigned phase_bits;
} bank;

typedef struct tallied {
  float complex sum;
  float energy;
} tallied;

typedef struct vector_loops {
  /* Sums a multiple of MAX_LANES pairs. False if the square of a value is NaN or exceeds `limit`,
   * and perhaps if it exceeds half of that. */
  bool (*error_counts)(const float *pairs, size_t count, float limit, tallied *found);

  /* May read a vector of pairs past `count`. */
  void (*mix)(const float *pairs, size_t count, const mixing *by, planes out);

  /* Output k applies a row to the samples from position + k step on. Both have FRACTION_BITS after
   * the point, and the fraction chooses the row. */
  void (*filter)(const bank *by, planes in, uint64_t position, uint64_t step, size_t count,
                 float *pairs);

  /* Writes (a - j b) (a + j b)* turns[k] for a multiple of MAX_LANES pairs. The energy is that of
   * a and b, which is the most that the size of the sum can be. */
  tallied (*beat)(const float *a, const float *b, planes turns, size_t count, planes out);
} vector_loops;

extern const vector_loops vector_baseline, vector_avx2, vector_avx512;

/* For a back end's name as gfec_backend_select takes it. */
const vector_loops *vector_choose(const char *backend);

#endif
