/* Seeded random bits (SplitMix64) and AWGN. */
#include "kernels/noise.h"

static uint64_t scramble(uint64_t x) {
  x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9U;
  x = (x ^ (x >> 27)) * 0x94D049BB133111EBU;
  return x ^ (x >> 31);
}

uint64_t gfec_noise_word(gfec_noise *source) {
  return scramble(source->counter += 0x9E3779B97F4A7C15U);
}

void gfec_noise_seed(gfec_noise *source, uint64_t seed, uint64_t sequence) {
  source->counter = seed;
  source->counter = scramble(gfec_noise_word(source) + sequence);
  for (size_t row = 0; row < 4; row += 2)
    for (size_t lane = 0; lane < GFEC_NOISE_BLOCK; lane++) {
      uint64_t word = gfec_noise_word(source);
      source->state[row][lane] = (uint32_t)word;
      source->state[row + 1][lane] = (uint32_t)(word >> 32);
    }
}

void gfec_noise_bits(gfec_noise *source, void *bits, size_t count) {
  uint8_t *to = bits;
  size_t bytes = (count + 7) / 8, whole = bytes / 8 * 8;
  for (size_t i = 0; i < whole; i += 8) {
    uint64_t word = gfec_noise_word(source);
    memcpy(to + i, &word, 8);
  }
  uint64_t last = gfec_noise_word(source);
  memcpy(to + whole, &last, bytes - whole);
  gfi_clear_spare_bits(to, count);
}

void gfec_noise_add(gfec_noise *source, float *samples, size_t count, double power) {
  const gfi_noise_kernels kernels = GFI_KERNELS(noise, gfi_fastest_isa());
  const size_t whole = count / GFEC_NOISE_BLOCK * GFEC_NOISE_BLOCK;
  kernels.add(source, samples, whole / GFEC_NOISE_BLOCK, (float)power);
  if (whole == count)
    return;
  float rest[2 * GFEC_NOISE_BLOCK] = {0};
  kernels.add(source, rest, 1, (float)power);
  for (size_t i = 0; i < 2 * (count - whole); i++)
    samples[2 * whole + i] += rest[i];
}

void gfec_noise_fill(gfec_noise *source, float *samples, size_t count, double power) {
  memset(samples, 0, 2 * count * sizeof *samples);
  gfec_noise_add(source, samples, count, power);
}
