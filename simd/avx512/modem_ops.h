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

#endif
