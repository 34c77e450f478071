/* What the permutation and modem kernels need. avx2/modem_ops.h explains the names. */
#ifndef GFI_MODEM_OPS_H
#define GFI_MODEM_OPS_H

#include "vec.h"

GFI_INLINE vi8 zip_low(vi8 a, vi8 b) { return (vi8)_mm512_unpacklo_epi8((__m512i)a, (__m512i)b); }
GFI_INLINE vi8 zip_high(vi8 a, vi8 b) { return (vi8)_mm512_unpackhi_epi8((__m512i)a, (__m512i)b); }

GFI_INLINE vi8 load_lanes(const int8_t *base, const size_t *offsets) {
  __m512i lanes = _mm512_castsi128_si512(_mm_loadu_si128((const void *)(base + offsets[0])));
  lanes = _mm512_inserti32x4(lanes, _mm_loadu_si128((const void *)(base + offsets[1])), 1);
  lanes = _mm512_inserti32x4(lanes, _mm_loadu_si128((const void *)(base + offsets[2])), 2);
  return (vi8)_mm512_inserti32x4(lanes, _mm_loadu_si128((const void *)(base + offsets[3])), 3);
}

GFI_INLINE void store_lane(void *to, vi8 value, unsigned lane) {
  const __m512i whole = (__m512i)value;
  _mm_storeu_si128(to, lane == 0   ? _mm512_castsi512_si128(whole)
                       : lane == 1 ? _mm512_extracti32x4_epi32(whole, 1)
                       : lane == 2 ? _mm512_extracti32x4_epi32(whole, 2)
                                   : _mm512_extracti32x4_epi32(whole, 3));
}

GFI_INLINE vi8 spread_bytes(const uint8_t *bytes) {
  uint64_t word;
  memcpy(&word, bytes, sizeof word);
  const vu64 index = (vu64){0, 1, 2, 3, 4, 5, 6, 7} * 0x0101010101010101;
  return v_lookup((vi8)((vu64){0} + word), (vi8)index);
}

GFI_INLINE vf32 multiply_add(vf32 a, vf32 b, vf32 c) { return _mm512_fmadd_ps(a, b, c); }
GFI_INLINE vf32 square_root(vf32 a) { return _mm512_sqrt_ps(a); }
GFI_INLINE vi32 round_floats(vf32 a) { return (vi32)_mm512_cvtps_epi32(a); }

#define COUNTING ((vi32){0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15})

GFI_INLINE vf32 evens(vf32 a, vf32 b) {
  return _mm512_permutex2var_ps(a, (__m512i)(2 * COUNTING), b);
}
GFI_INLINE vf32 odds(vf32 a, vf32 b) {
  return _mm512_permutex2var_ps(a, (__m512i)(2 * COUNTING + 1), b);
}

GFI_INLINE vf32 load_twice(const float *from) {
  return _mm512_permutexvar_ps((__m512i)(COUNTING / 2),
                               _mm512_castps256_ps512(_mm256_loadu_ps(from)));
}

GFI_INLINE vi32 widen_words(const void *words) {
  return (vi32)_mm512_cvtepi16_epi32(_mm256_loadu_si256(words));
}
GFI_INLINE vi32 widen(const int8_t *bytes) {
  return (vi32)_mm512_cvtepi8_epi32(_mm_loadu_si128((const void *)bytes));
}

GFI_INLINE vi16 pack_words(vi32 a, vi32 b) {
  return (vi16)_mm512_packs_epi32((__m512i)a, (__m512i)b);
}
GFI_INLINE vi8 pack_bytes(vi16 a, vi16 b) {
  const __m512i bytes = _mm512_packs_epi16((__m512i)a, (__m512i)b);
  return (vi8)_mm512_permutexvar_epi32((__m512i)(COUNTING % 4 * 4 + COUNTING / 4), bytes);
}

GFI_INLINE vi8 narrow(const vi32 *v) {
  return pack_bytes(pack_words(v[0], v[1]), pack_words(v[2], v[3]));
}

GFI_INLINE vi16 word_size(vi16 a) { return (vi16)_mm512_abs_epi16((__m512i)a); }
GFI_INLINE vi16 word_max(vi16 a, vi16 b) { return (vi16)_mm512_max_epi16((__m512i)a, (__m512i)b); }
GFI_INLINE vi16 word_difference(vi16 a, vi16 b) {
  return (vi16)_mm512_subs_epi16((__m512i)a, (__m512i)b);
}
GFI_INLINE vi16 word_product(vi16 a, vi16 b) {
  return (vi16)_mm512_mulhrs_epi16((__m512i)a, (__m512i)b);
}

/* Two vectors hold 16 points. The arena's slack makes a shorter table readable that far. */
GFI_INLINE void store_points(float *to, const float *points, unsigned bits, const uint8_t *labels) {
  if (bits > 5) {
    for (size_t i = 0; i < VEC_FLOATS / 2; i++)
      memcpy(to + 2 * i, points + 2 * (size_t)labels[i], 2 * sizeof *to);
    return;
  }
  const __m512i index = _mm512_cvtepu8_epi64(_mm_loadl_epi64((const void *)labels));
  __m512i found =
      _mm512_permutex2var_epi64(_mm512_loadu_si512(points), index, _mm512_loadu_si512(points + 16));
  if (bits == 5)
    found = _mm512_mask_mov_epi64(found, _mm512_test_epi64_mask(index, _mm512_set1_epi64(16)),
                                  _mm512_permutex2var_epi64(_mm512_loadu_si512(points + 32), index,
                                                            _mm512_loadu_si512(points + 48)));
  _mm512_storeu_si512(to, found);
}

#endif
