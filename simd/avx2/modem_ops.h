/* What the permutation and modem kernels need beyond the vector layer. A lane is 16 bytes. */
#ifndef GFI_MODEM_OPS_H
#define GFI_MODEM_OPS_H

#include "vec.h"

/* Alternate the bytes of the first or second halves of each lane. */
GFI_INLINE vi8 zip_low(vi8 a, vi8 b) { return (vi8)_mm256_unpacklo_epi8((__m256i)a, (__m256i)b); }
GFI_INLINE vi8 zip_high(vi8 a, vi8 b) { return (vi8)_mm256_unpackhi_epi8((__m256i)a, (__m256i)b); }

GFI_INLINE vi8 load_lanes(const int8_t *base, const size_t *offsets) {
  return (vi8)_mm256_loadu2_m128i((const void *)(base + offsets[1]),
                                  (const void *)(base + offsets[0]));
}

GFI_INLINE void store_lane(void *to, vi8 value, unsigned lane) {
  const __m256i whole = (__m256i)value;
  _mm_storeu_si128(to, lane ? _mm256_extracti128_si256(whole, 1) : _mm256_castsi256_si128(whole));
}

/* Reads VEC_BYTES / 8 bytes and repeats each 8 times. */
GFI_INLINE vi8 spread_bytes(const uint8_t *bytes) {
  uint32_t word;
  memcpy(&word, bytes, sizeof word);
  return v_lookup((vi8)((vu32){0} + word), (vi8)((vu64){0, 1, 2, 3} * 0x0101010101010101));
}

GFI_INLINE vf32 multiply_add(vf32 a, vf32 b, vf32 c) { return _mm256_fmadd_ps(a, b, c); }
GFI_INLINE vf32 square_root(vf32 a) { return _mm256_sqrt_ps(a); }
GFI_INLINE vi32 round_floats(vf32 a) { return (vi32)_mm256_cvtps_epi32(a); }

/* Every second float of `a` and then of `b`. */
GFI_INLINE vf32 evens(vf32 a, vf32 b) {
  return (vf32)_mm256_permute4x64_pd((__m256d)_mm256_shuffle_ps(a, b, 0x88), 0xD8);
}
GFI_INLINE vf32 odds(vf32 a, vf32 b) {
  return (vf32)_mm256_permute4x64_pd((__m256d)_mm256_shuffle_ps(a, b, 0xDD), 0xD8);
}

/* Reads half a vector and repeats each float. */
GFI_INLINE vf32 load_twice(const float *from) {
  return _mm256_permutevar8x32_ps(_mm256_castps128_ps256(_mm_loadu_ps(from)),
                                  _mm256_setr_epi32(0, 0, 1, 1, 2, 2, 3, 3));
}

/* Both read VEC_FLOATS signed integers, of 16 or 8 bits. */
GFI_INLINE vi32 widen_words(const void *words) {
  return (vi32)_mm256_cvtepi16_epi32(_mm_loadu_si128(words));
}
GFI_INLINE vi32 widen(const int8_t *bytes) {
  return (vi32)_mm256_cvtepi8_epi32(_mm_loadl_epi64((const void *)bytes));
}

/* With signed saturation. Words are in an order of their own, which pack_bytes undoes. */
GFI_INLINE vi16 pack_words(vi32 a, vi32 b) {
  return (vi16)_mm256_packs_epi32((__m256i)a, (__m256i)b);
}
GFI_INLINE vi8 pack_bytes(vi16 a, vi16 b) {
  const __m256i bytes = _mm256_packs_epi16((__m256i)a, (__m256i)b);
  return (vi8)_mm256_permutevar8x32_epi32(bytes, _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7));
}

/* Four vectors as bytes, in order. */
GFI_INLINE vi8 narrow(const vi32 *v) {
  return pack_bytes(pack_words(v[0], v[1]), pack_words(v[2], v[3]));
}

/* The difference saturates. The product is shifted by 15 and rounded. */
GFI_INLINE vi16 word_size(vi16 a) { return (vi16)_mm256_abs_epi16((__m256i)a); }
GFI_INLINE vi16 word_max(vi16 a, vi16 b) { return (vi16)_mm256_max_epi16((__m256i)a, (__m256i)b); }
GFI_INLINE vi16 word_difference(vi16 a, vi16 b) {
  return (vi16)_mm256_subs_epi16((__m256i)a, (__m256i)b);
}
GFI_INLINE vi16 word_product(vi16 a, vi16 b) {
  return (vi16)_mm256_mulhrs_epi16((__m256i)a, (__m256i)b);
}

/* Writes one vector of points from a table of 2^bits in arena memory. */
GFI_INLINE void store_points(float *to, const float *points, unsigned bits, const uint8_t *labels) {
  (void)bits;
  for (size_t i = 0; i < VEC_FLOATS / 2; i += 2) {
    const __m128i first = _mm_loadl_epi64((const void *)(points + 2 * (size_t)labels[i]));
    _mm_storeu_ps(to + 2 * i,
                  _mm_loadh_pi((__m128)first, (const void *)(points + 2 * (size_t)labels[i + 1])));
  }
}

#endif
