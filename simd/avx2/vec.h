/* The vector layer for AVX2, with FMA, BMI2 and PCLMULQDQ.
 *
 * v_adds, v_subs: signed saturation. v_addus, v_subus, v_minu, v_maxu: bytes read as unsigned.
 * v_table repeats 16 bytes for v_lookup, whose indices are 0 to 15. v_signs: bit i is lane i's. */
#ifndef GFI_VEC_H
#define GFI_VEC_H

#define VEC_BYTES 32
#include "common/vector.h"
#include <immintrin.h>

GFI_INLINE vi8 v_adds(vi8 a, vi8 b) { return (vi8)_mm256_adds_epi8((__m256i)a, (__m256i)b); }
GFI_INLINE vi8 v_subs(vi8 a, vi8 b) { return (vi8)_mm256_subs_epi8((__m256i)a, (__m256i)b); }
GFI_INLINE vi8 v_addus(vi8 a, vi8 b) { return (vi8)_mm256_adds_epu8((__m256i)a, (__m256i)b); }
GFI_INLINE vi8 v_subus(vi8 a, vi8 b) { return (vi8)_mm256_subs_epu8((__m256i)a, (__m256i)b); }
GFI_INLINE vi8 v_minu(vi8 a, vi8 b) { return (vi8)_mm256_min_epu8((__m256i)a, (__m256i)b); }
GFI_INLINE vi8 v_maxu(vi8 a, vi8 b) { return (vi8)_mm256_max_epu8((__m256i)a, (__m256i)b); }
GFI_INLINE vi8 v_min(vi8 a, vi8 b) { return (vi8)_mm256_min_epi8((__m256i)a, (__m256i)b); }
GFI_INLINE vi8 v_max(vi8 a, vi8 b) { return (vi8)_mm256_max_epi8((__m256i)a, (__m256i)b); }
GFI_INLINE vi8 v_abs(vi8 a) { return (vi8)_mm256_abs_epi8((__m256i)a); }
GFI_INLINE vi8 v_lookup(vi8 table, vi8 index) {
  return (vi8)_mm256_shuffle_epi8((__m256i)table, (__m256i)index);
}
GFI_INLINE vf32 vf_min(vf32 a, vf32 b) { return _mm256_min_ps(a, b); }
GFI_INLINE vf32 vf_max(vf32 a, vf32 b) { return _mm256_max_ps(a, b); }
GFI_INLINE vi8 v_table(const void *bytes) {
  return (vi8)_mm256_broadcastsi128_si256(_mm_loadu_si128(bytes));
}
GFI_INLINE uint64_t v_signs(vi8 a) { return (uint32_t)_mm256_movemask_epi8((__m256i)a); }

#endif
