/* Box-Muller without branches or libm calls, so that the compiler vectorises it. The radius comes
 * from 62 random bits, which keeps the tails true beyond 9 standard deviations. */
#ifndef GFI_NOISE_LANES_H
#define GFI_NOISE_LANES_H

#include "kernels/noise.h"

#include <math.h>

/* A fused multiply-add would round differently from one CPU to the next. GCC never fuses in
 * ISO C mode. */
#ifdef __clang__
#pragma STDC FP_CONTRACT OFF
#endif

GFI_INLINE uint32_t rotate(uint32_t x, int by) { return x << by | x >> (32 - by); }

/* xoshiro128++, with one generator in each lane. */
GFI_INLINE uint32_t lane_next(gfec_noise *source, size_t lane) {
  uint32_t a = source->state[0][lane], b = source->state[1][lane];
  uint32_t c = source->state[2][lane] ^ a, d = source->state[3][lane];
  uint32_t result = rotate(a + d, 7) + a;
  d ^= b;
  source->state[0][lane] = a ^ d;
  source->state[1][lane] = b ^ c;
  source->state[2][lane] = c ^ (b << 9);
  source->state[3][lane] = rotate(d, 11);
  return result;
}

typedef union float_word {
  float value;
  uint32_t bits;
} float_word;

GFI_INLINE uint32_t bits_of(float value) { return (float_word){.value = value}.bits; }
GFI_INLINE float float_of(uint32_t bits) { return (float_word){.bits = bits}.value; }

/* -ln(x) for 0 < x <= 1: x = m 2^e with m near 1, and ln m = 2 atanh((m - 1) / (m + 1)). */
GFI_INLINE float negative_log(float x) {
  const uint32_t root_half = 0x3F3504F3U;
  uint32_t shifted = bits_of(x) + (0x3F800000U - root_half);
  float halvings = (float)(127 - (int32_t)(shifted >> 23));
  float m = float_of((shifted & 0x007FFFFFU) + root_half);
  float t = (m - 1) / (m + 1), t2 = t * t;
  return halvings * 0.69314718f - t * (2 + t2 * (2.0f / 3 + t2 * (2.0f / 5 + t2 * (2.0f / 7))));
}

GFI_INLINE void add_block(gfec_noise *restrict source, float *restrict samples, float power) {
  for (size_t lane = 0; lane < GFEC_NOISE_BLOCK; lane++) {
    float coarse = (float)(int32_t)(lane_next(source, lane) >> 1);
    float fine = (float)(int32_t)(lane_next(source, lane) >> 1) + 0.5f;
    float radius = sqrtf(power * negative_log((coarse + fine * 0x1p-31f) * 0x1p-31f));

    /* An angle within 45 degrees of the I axis; two more bits spread it over the circle. */
    uint32_t word = lane_next(source, lane);
    float x = (float)(int32_t)(word & ~3U) * (0.78539816f * 0x1p-31f), x2 = x * x;
    float sine = x * (1 + x2 * (-1.0f / 6 + x2 * (1.0f / 120 + x2 * (-1.0f / 5040))));
    float cosine = 1 + x2 * (-0.5f + x2 * (1.0f / 24 + x2 * (-1.0f / 720 + x2 * (1.0f / 40320))));
    uint32_t i = bits_of(radius * cosine) ^ word << 31, q = bits_of(radius * sine);
    uint32_t swap = (i ^ q) & (0 - (word >> 1 & 1));
    /* The two values are independent, so they need not land in the same sample. */
    samples[lane] += float_of(i ^ swap);
    samples[GFEC_NOISE_BLOCK + lane] += float_of(q ^ swap);
  }
}

static void add(gfec_noise *source, float *samples, size_t blocks, float power) {
  for (size_t block = 0; block < blocks; block++)
    add_block(source, samples + 2 * GFEC_NOISE_BLOCK * block, power);
}

#endif
