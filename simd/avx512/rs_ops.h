/* What the Reed-Solomon body needs of AVX-512. avx2/rs_ops.h explains the names. */
#ifndef GFI_RS_OPS_H
#define GFI_RS_OPS_H

#include "vec.h"

GFI_INLINE vu16 load_parts(const uint8_t *from, size_t stride) {
  __m512i a = _mm512_castsi256_si512(
      _mm256_loadu2_m128i((const void *)(from + stride), (const void *)from));
  a = _mm512_inserti32x4(a, _mm_loadu_si128((const void *)(from + 2 * stride)), 2);
  return (vu16)_mm512_inserti32x4(a, _mm_loadu_si128((const void *)(from + 3 * stride)), 3);
}

GFI_INLINE void store_parts(uint8_t *to, size_t stride, vu16 a) {
  _mm_storeu_si128((void *)to, _mm512_castsi512_si128((__m512i)a));
  _mm_storeu_si128((void *)(to + stride), _mm512_extracti32x4_epi32((__m512i)a, 1));
  _mm_storeu_si128((void *)(to + 2 * stride), _mm512_extracti32x4_epi32((__m512i)a, 2));
  _mm_storeu_si128((void *)(to + 3 * stride), _mm512_extracti32x4_epi32((__m512i)a, 3));
}

GFI_INLINE void store_xor_of_parts(uint8_t *to, vi8 a) {
  const __m256i half =
      _mm512_castsi512_si256((__m512i)a) ^ _mm512_extracti64x4_epi64((__m512i)a, 1);
  _mm_storeu_si128((void *)to, _mm256_castsi256_si128(half) ^ _mm256_extracti128_si256(half, 1));
}

GFI_INLINE vu16 zip_low(vu16 a, vu16 b) {
  return (vu16)_mm512_unpacklo_epi16((__m512i)a, (__m512i)b);
}
GFI_INLINE vu16 zip_high(vu16 a, vu16 b) {
  return (vu16)_mm512_unpackhi_epi16((__m512i)a, (__m512i)b);
}

GFI_INLINE uint64_t ones(vu16 a) {
  return _mm512_cmpeq_epi16_mask((__m512i)a, _mm512_set1_epi16(1));
}

#endif
