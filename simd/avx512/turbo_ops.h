/* What the turbo kernels need beyond the vector layer. avx2/turbo_ops.h explains the names. */
#ifndef GFI_TURBO_OPS_H
#define GFI_TURBO_OPS_H

#include "vec.h"

GFI_INLINE vi8 zip_low(vi8 a, vi8 b) { return (vi8)_mm512_unpacklo_epi8((__m512i)a, (__m512i)b); }
GFI_INLINE vi8 zip_high(vi8 a, vi8 b) { return (vi8)_mm512_unpackhi_epi8((__m512i)a, (__m512i)b); }

GFI_INLINE vi8 load_blocks(const int8_t *from, size_t stride) {
  __m512i all = _mm512_castsi128_si512(_mm_loadu_si128((const void *)from));
  all = _mm512_inserti32x4(all, _mm_loadu_si128((const void *)(from + stride)), 1);
  all = _mm512_inserti32x4(all, _mm_loadu_si128((const void *)(from + 2 * stride)), 2);
  return (vi8)_mm512_inserti32x4(all, _mm_loadu_si128((const void *)(from + 3 * stride)), 3);
}

GFI_INLINE void store_blocks(int8_t *to, size_t stride, vi8 value) {
  _mm_storeu_si128((void *)to, _mm512_castsi512_si128((__m512i)value));
  _mm_storeu_si128((void *)(to + stride), _mm512_extracti32x4_epi32((__m512i)value, 1));
  _mm_storeu_si128((void *)(to + 2 * stride), _mm512_extracti32x4_epi32((__m512i)value, 2));
  _mm_storeu_si128((void *)(to + 3 * stride), _mm512_extracti32x4_epi32((__m512i)value, 3));
}

GFI_INLINE vi8 pick_lanes(const int8_t *row, vi8 index) {
  const __mmask64 odd_block = _mm512_test_epi8_mask((__m512i)index, (__m512i)v_splat(16));
  __m512i halves[2];
  for (size_t half = 0; half < 2; half++)
    halves[half] =
        _mm512_mask_shuffle_epi8((__m512i)v_lookup(v_table(row + 32 * half), index), odd_block,
                                 (__m512i)v_table(row + 32 * half + 16), (__m512i)index);
  return (vi8)_mm512_mask_blend_epi8(_mm512_test_epi8_mask((__m512i)index, (__m512i)v_splat(32)),
                                     halves[0], halves[1]);
}

#endif
