/* The vector layer for AVX-512 F, BW, DQ and VL. avx2/vec.h explains the names. */
#ifndef GFI_VEC_H
#define GFI_VEC_H

#define VEC_BYTES 64
#include "common/vector.h"
#include <immintrin.h>

GFI_INLINE vi8 v_adds(vi8 a, vi8 b) { return (vi8)_mm512_adds_epi8((__m512i)a, (__m512i)b); }
GFI_INLINE vi8 v_subs(vi8 a, vi8 b) { return (vi8)_mm512_subs_epi8((__m512i)a, (__m512i)b); }
GFI_INLINE vi8 v_addus(vi8 a, vi8 b) { return (vi8)_mm512_adds_epu8((__m512i)a, (__m512i)b); }
GFI_INLINE vi8 v_subus(vi8 a, vi8 b) { return (vi8)_mm512_subs_epu8((__m512i)a, (__m512i)b); }
GFI_INLINE vi8 v_minu(vi8 a, vi8 b) { return (vi8)_mm512_min_epu8((__m512i)a, (__m512i)b); }
GFI_INLINE vi8 v_maxu(vi8 a, vi8 b) { return (vi8)_mm512_max_epu8((__m512i)a, (__m512i)b); }
GFI_INLINE vi8 v_min(vi8 a, vi8 b) { return (vi8)_mm512_min_epi8((__m512i)a, (__m512i)b); }
GFI_INLINE vi8 v_max(vi8 a, vi8 b) { return (vi8)_mm512_max_epi8((__m512i)a, (__m512i)b); }
GFI_INLINE vi8 v_abs(vi8 a) { return (vi8)_mm512_abs_epi8((__m512i)a); }
GFI_INLINE vi8 v_lookup(vi8 table, vi8 index) {
  return (vi8)_mm512_shuffle_epi8((__m512i)table, (__m512i)index);
}
GFI_INLINE vf32 vf_min(vf32 a, vf32 b) { return _mm512_min_ps(a, b); }
GFI_INLINE vf32 vf_max(vf32 a, vf32 b) { return _mm512_max_ps(a, b); }
GFI_INLINE vi8 v_table(const void *bytes) {
  return (vi8)_mm512_broadcast_i32x4(_mm_loadu_si128(bytes));
}
GFI_INLINE uint64_t v_signs(vi8 a) { return _mm512_movepi8_mask((__m512i)a); }

#endif
