/** @file
 * Channel models for simulation. Samples are float pairs (I, Q), aligned for float. A seed gives
 * the same noise on every CPU and back end. */
#ifndef GIGAFEC_CHANNEL_H
#define GIGAFEC_CHANNEL_H

#include <gigafec/gigafec.h>

/* ---- Random bits and AWGN ---- */

/** Samples that the generator makes at a time. */
enum { GFEC_NOISE_BLOCK = 16 };

/** A seeded random generator. It is plain data: keep it anywhere, and copy it to repeat its values.
 * Only gfec_noise_seed may set it. */
typedef struct gfec_noise {
  uint32_t state[4][GFEC_NOISE_BLOCK]; /**< private */
  uint64_t counter;                    /**< private */
} gfec_noise;

/** Starts a generator. Each pair of `seed` and `sequence` gives unrelated values, so threads can
 * each take a sequence, or one for every frame. */
GFEC_API void gfec_noise_seed(gfec_noise *noise, uint64_t seed, uint64_t sequence);

/** @return 64 uniform random bits */
GFEC_API uint64_t gfec_noise_word(gfec_noise *noise);

/** Writes uniform random bits.
 * @param noise the generator
 * @param bits receives them packed; the spare bits of the last byte become zero
 * @param count number of bits */
GFEC_API void gfec_noise_bits(gfec_noise *noise, void *bits, size_t count);

/** Adds complex AWGN, with true tails to 9 standard deviations. Calls whose counts are multiples of
 * GFEC_NOISE_BLOCK give the values of one long call.
 * @param noise the generator
 * @param samples changed in place
 * @param count number of complex samples
 * @param power N0: the variance of I and Q together; 10^(-Es/N0 / 10) for symbols of energy 1 */
GFEC_API void gfec_noise_add(gfec_noise *noise, float *samples, size_t count, double power);

/** Like gfec_noise_add, but overwrites the samples. */
GFEC_API void gfec_noise_fill(gfec_noise *noise, float *samples, size_t count, double power);

#endif
