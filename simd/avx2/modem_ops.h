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

#endif
