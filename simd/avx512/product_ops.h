/* What the kernels of product codes need. avx2/product_ops.h explains the names. */
#ifndef GFI_PRODUCT_OPS_H
#define GFI_PRODUCT_OPS_H

#include "modem_ops.h"

#define IN_VECTOR(value) "+v"(value)

GFI_INLINE vu16 min_keys(vu16 a, vu16 b) { return (vu16)_mm512_min_epu16((__m512i)a, (__m512i)b); }
GFI_INLINE vu16 max_keys(vu16 a, vu16 b) { return (vu16)_mm512_max_epu16((__m512i)a, (__m512i)b); }

GFI_INLINE uint16_t least_key(vu16 a) {
  const __m256i half = _mm256_min_epu16(_mm512_castsi512_si256((__m512i)a),
                                        _mm512_extracti64x4_epi64((__m512i)a, 1));
  const __m128i quarter =
      _mm_min_epu16(_mm256_castsi256_si128(half), _mm256_extracti128_si256(half, 1));
  return (uint16_t)_mm_cvtsi128_si32(_mm_minpos_epu16(quarter));
}

GFI_INLINE vi8 unless_negative(vi8 llr, uint32_t bytes) {
  return v_lookup((vi8)((vu32){0} + bytes), llr);
}

GFI_INLINE vi8 select_negative(vi8 sign, vi8 then, vi8 otherwise) {
  return (vi8)_mm512_mask_blend_epi8(v_signs(sign), (__m512i)otherwise, (__m512i)then);
}

#ifdef __AVX512VBMI__
GFI_INLINE vi8 lookup_128(const uint8_t *table, vu8 index) {
  return (vi8)_mm512_permutex2var_epi8(_mm512_loadu_si512(table), (__m512i)index,
                                       _mm512_loadu_si512(table + 64));
}
#else
/* Looks up pairs of entries, for the even and for the odd lanes, and picks one byte of each. */
GFI_INLINE vi8 lookup_128(const uint8_t *table, vu8 index) {
  const __m512i low = _mm512_loadu_si512(table), high = _mm512_loadu_si512(table + 64);
  const vu16 pairs = (vu16)index;
  const vu16 even = (vu16)_mm512_permutex2var_epi16(low, (__m512i)(pairs >> 1), high);
  const vu16 odd = (vu16)_mm512_permutex2var_epi16(low, (__m512i)(pairs >> 9), high);
  return (vi8)((even >> (pairs << 3 & 8) & 0xFF) | (odd << (~pairs >> 5 & 8) & 0xFF00));
}
#endif

GFI_INLINE vu8 lookup_256(const uint8_t *table, vu8 index) {
  return (vu8)select_negative((vi8)index, lookup_128(table + 128, index), lookup_128(table, index));
}

#endif
