/* The front end's inner loops, on blocks of samples. vector_body.h is compiled for the baseline
 * vectors of the target (SSE2 or NEON) and again for AVX2.
 *
 * Planes come from planes_allocate: a loop may read and write a vector past `count`. */
#ifndef CLI_SYNC_VECTOR_H
#define CLI_SYNC_VECTOR_H

#include <complex.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define TURN 6.283185307179586

enum { TAP_STEP = 8, FRACTION_BITS = 32 };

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

/* A polyphase filter: 2^phase_bits rows of `taps`, a multiple of TAP_STEP. */
typedef struct bank {
  float *rows;
  size_t taps;
  unsigned phase_bits;
} bank;

typedef struct vector_loops {
  /* Takes exactly `count` pairs. What is not finite, or huge, becomes 0. */
  void (*split)(const float *pairs, size_t count, planes out);

  /* Zeroes the samples that have over `ratio` times the mean power, and returns the sum of the
   * others. `count` is a multiple of TAP_STEP. */
  float complex (*blank)(planes samples, size_t count, float ratio);

  void (*mix)(planes in, size_t count, const mixing *by, planes out);

  /* Output k applies a row to the samples from position + k step on. Both have FRACTION_BITS after
   * the point, and the fraction chooses the row. `count` is rounded up to an even number. */
  void (*filter)(const bank *by, planes in, uint64_t position, uint64_t step, size_t count,
                 float *pairs);
} vector_loops;

extern const vector_loops vector_baseline, vector_avx2;

/* For a back end's name as gfec_backend_select takes it. */
const vector_loops *vector_choose(const char *backend);

#endif
