/* Seeded random bits and Gaussian noise. A seed gives the same values on every processor. */
#ifndef CLI_SIM_NOISE_H
#define CLI_SIM_NOISE_H

#include <stddef.h>
#include <stdint.h>

enum { NOISE_LANES = 16 };

typedef struct noise_source {
  uint32_t state[4][NOISE_LANES]; /* one xoshiro128++ a lane */
  uint64_t counter;               /* SplitMix64, for seeding and for plain bits */
} noise_source;

/* Each (seed, stream) pair starts an unrelated sequence. */
void noise_seed(noise_source *source, uint64_t seed, uint64_t stream);

uint64_t noise_word(noise_source *source);

/* Packed random bits; the spare bits of the last byte become zero. */
void noise_bits(noise_source *source, uint8_t *bits, size_t count);

/* Adds circular Gaussian noise of the given total power to `count` complex samples. Calls whose
 * counts are multiples of NOISE_LANES join up to the sequence of one long call. */
void noise_add(noise_source *source, float *samples, size_t count, double power);

/* The same, in place of the samples. */
void noise_fill(noise_source *source, float *samples, size_t count, double power);

#endif
