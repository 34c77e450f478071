/* What the LDPC kernels need beyond the vector layer. */
#ifndef GFI_LDPC_OPS_H
#define GFI_LDPC_OPS_H

#include "vec.h"

/* The vectors of a layer whose minima and signs fit the registers together. */
enum { CHUNK = 3 };

/* Added to an index up to 127, it makes v_lookup give 0 for those past the table's 16 entries. */
enum { LOOKUP_BIAS = 0x70 };

/* The smaller of two magnitudes, when the larger is known. */
GFI_INLINE vi8 smaller_given(vi8 a, vi8 b, vi8 larger) {
  (void)larger;
  return v_minu(a, b);
}

/* -value where `sign` is negative. */
GFI_INLINE vi8 negate_where(vi8 value, vi8 sign) {
  return (vi8)_mm256_sign_epi8((__m256i)value, (__m256i)(sign | 1));
}

GFI_INLINE vi8 where_equal(vi8 a, vi8 b, vi8 then, vi8 otherwise) {
  return (vi8)_mm256_blendv_epi8((__m256i)otherwise, (__m256i)then, (__m256i)(a == b));
}

/* (a + b + 1) / 2 of two magnitudes. */
GFI_INLINE vi8 average(vi8 a, vi8 b) { return (vi8)_mm256_avg_epu8((__m256i)a, (__m256i)b); }

/* Bit i: lane i is 0. */
GFI_INLINE uint64_t zero_lanes(vi8 a) { return v_signs(a == 0); }

#endif
