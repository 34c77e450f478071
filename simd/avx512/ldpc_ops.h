/* What the LDPC kernels need beyond the vector layer. avx2/ldpc_ops.h explains the names. */
#ifndef GFI_LDPC_OPS_H
#define GFI_LDPC_OPS_H

#include "vec.h"

enum { CHUNK = 6, LOOKUP_BIAS = 0x70 };

/* A three-way XOR has two ports to run on, where a minimum has one. */
GFI_INLINE vi8 smaller_given(vi8 a, vi8 b, vi8 larger) {
  return (vi8)_mm512_ternarylogic_epi64((__m512i)a, (__m512i)b, (__m512i)larger, 0x96);
}

GFI_INLINE vi8 negate_where(vi8 value, vi8 sign) {
  const __m512i zero = _mm512_setzero_si512();
  const __mmask64 negative = _mm512_cmplt_epi8_mask((__m512i)sign, zero);
  return (vi8)_mm512_mask_sub_epi8((__m512i)value, negative, zero, (__m512i)value);
}

GFI_INLINE vi8 where_equal(vi8 a, vi8 b, vi8 then, vi8 otherwise) {
  return (vi8)_mm512_mask_blend_epi8(_mm512_cmpeq_epi8_mask((__m512i)a, (__m512i)b),
                                     (__m512i)otherwise, (__m512i)then);
}

GFI_INLINE vi8 average(vi8 a, vi8 b) { return (vi8)_mm512_avg_epu8((__m512i)a, (__m512i)b); }

GFI_INLINE uint64_t zero_lanes(vi8 a) { return _mm512_testn_epi8_mask((__m512i)a, (__m512i)a); }

#endif
