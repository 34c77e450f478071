/* What the Reed-Solomon body needs of AVX2. A part is 128 bits of a vector.
 *
 * load_parts, store_parts: part i lies at i * stride bytes; stores go in ascending order.
 * store_xor_of_parts: writes 16 bytes. zip_low, zip_high: interleave the 16-bit lanes of the low or
 * high halves of each part. ones: bit i says that 16-bit lane i is 1. */
#ifndef GFI_RS_OPS_H
#define GFI_RS_OPS_H

#include "vec.h"

GFI_INLINE vu16 load_parts(const uint8_t *from, size_t stride) {
  return (vu16)_mm256_loadu2_m128i((const void *)(from + stride), (const void *)from);
}

GFI_INLINE void store_parts(uint8_t *to, size_t stride, vu16 a) {
  _mm_storeu_si128((void *)to, _mm256_castsi256_si128((__m256i)a));
  _mm_storeu_si128((void *)(to + stride), _mm256_extracti128_si256((__m256i)a, 1));
}

GFI_INLINE void store_xor_of_parts(uint8_t *to, vi8 a) {
  _mm_storeu_si128((void *)to,
                   _mm256_castsi256_si128((__m256i)a) ^ _mm256_extracti128_si256((__m256i)a, 1));
}

GFI_INLINE vu16 zip_low(vu16 a, vu16 b) {
  return (vu16)_mm256_unpacklo_epi16((__m256i)a, (__m256i)b);
}
GFI_INLINE vu16 zip_high(vu16 a, vu16 b) {
  return (vu16)_mm256_unpackhi_epi16((__m256i)a, (__m256i)b);
}

GFI_INLINE uint64_t ones(vu16 a) {
  const __m256i equal = (__m256i)(a == 1);
  return (uint32_t)_mm_movemask_epi8(
      _mm_packs_epi16(_mm256_castsi256_si128(equal), _mm256_extracti128_si256(equal, 1)));
}

#endif
