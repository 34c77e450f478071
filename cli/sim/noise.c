/* Box-Muller without branches or libm calls, so that the compiler vectorises it. The radius comes
 * from 62 random bits, which keeps the tails true beyond 9 standard deviations. */
#include "noise.h"

#include <math.h>
#include <string.h>

/* A fused multiply-add would round differently from one processor to the next. GCC never fuses in
 * ISO C mode. */
#ifdef __clang__
#pragma STDC FP_CONTRACT OFF
#endif

#define INLINE static inline __attribute__((always_inline))

static uint64_t scramble(uint64_t x) {
  x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9U;
  x = (x ^ (x >> 27)) * 0x94D049BB133111EBU;
  return x ^ (x >> 31);
}

uint64_t noise_word(noise_source *source) {
  return scramble(source->counter += 0x9E3779B97F4A7C15U);
}

void noise_seed(noise_source *source, uint64_t seed, uint64_t stream) {
  source->counter = seed;
  source->counter = scramble(noise_word(source) + stream);
  for (size_t row = 0; row < 4; row += 2)
    for (size_t lane = 0; lane < NOISE_LANES; lane++) {
      uint64_t word = noise_word(source);
      source->state[row][lane] = (uint32_t)word;
      source->state[row + 1][lane] = (uint32_t)(word >> 32);
    }
}

void noise_bits(noise_source *source, uint8_t *bits, size_t count) {
  size_t bytes = (count + 7) / 8, whole = bytes / 8 * 8;
  for (size_t i = 0; i < whole; i += 8) {
    uint64_t word = noise_word(source);
    memcpy(bits + i, &word, 8);
  }
  uint64_t last = noise_word(source);
  memcpy(bits + whole, &last, bytes - whole);
  if (count % 8)
    bits[bytes - 1] &= (uint8_t)(0xFF00U >> count % 8);
}

INLINE uint32_t rotate(uint32_t x, int by) { return x << by | x >> (32 - by); }

INLINE uint32_t lane_next(noise_source *source, size_t lane) {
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

INLINE uint32_t bits_of(float value) { return (float_word){.value = value}.bits; }
INLINE float float_of(uint32_t bits) { return (float_word){.bits = bits}.value; }

/* -ln(x) for 0 < x <= 1: x = m 2^e with m near 1, and ln m = 2 atanh((m - 1) / (m + 1)). */
INLINE float negative_log(float x) {
  const uint32_t root_half = 0x3F3504F3U;
  uint32_t shifted = bits_of(x) + (0x3F800000U - root_half);
  float halvings = (float)(127 - (int32_t)(shifted >> 23));
  float m = float_of((shifted & 0x007FFFFFU) + root_half);
  float t = (m - 1) / (m + 1), t2 = t * t;
  return halvings * 0.69314718f - t * (2 + t2 * (2.0f / 3 + t2 * (2.0f / 5 + t2 * (2.0f / 7))));
}

INLINE void add_block(noise_source *restrict source, float *restrict samples, float power) {
  for (size_t lane = 0; lane < NOISE_LANES; lane++) {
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
    samples[NOISE_LANES + lane] += float_of(q ^ swap);
  }
}

INLINE void add_blocks(noise_source *source, float *samples, size_t blocks, float power) {
  for (size_t block = 0; block < blocks; block++)
    add_block(source, samples + 2 * NOISE_LANES * block, power);
}

#ifdef __x86_64__
__attribute__((target("avx2"))) static void add_blocks_avx2(noise_source *source, float *samples,
                                                            size_t blocks, float power) {
  add_blocks(source, samples, blocks, power);
}

__attribute__((target("avx512f"))) static void
add_blocks_avx512(noise_source *source, float *samples, size_t blocks, float power) {
  add_blocks(source, samples, blocks, power);
}
#endif

static void add_whole_blocks(noise_source *source, float *samples, size_t blocks, float power) {
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx512f"))
    add_blocks_avx512(source, samples, blocks, power);
  else if (__builtin_cpu_supports("avx2"))
    add_blocks_avx2(source, samples, blocks, power);
  else
#endif
    add_blocks(source, samples, blocks, power);
}

void noise_add(noise_source *source, float *samples, size_t count, double power) {
  size_t whole = count / NOISE_LANES * NOISE_LANES;
  add_whole_blocks(source, samples, whole / NOISE_LANES, (float)power);
  if (whole == count)
    return;
  float rest[2 * NOISE_LANES] = {0};
  add_whole_blocks(source, rest, 1, (float)power);
  for (size_t i = 0; i < 2 * (count - whole); i++)
    samples[2 * whole + i] += rest[i];
}

void noise_fill(noise_source *source, float *samples, size_t count, double power) {
  memset(samples, 0, 2 * count * sizeof *samples);
  noise_add(source, samples, count, power);
}
