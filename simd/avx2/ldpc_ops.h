/* What the LDPC kernels need beyond the vector layer. */
#ifndef GFI_LDPC_OPS_H
#define GFI_LDPC_OPS_H

#include "vec.h"

/* The vectors of a layer whose minima and signs fit the registers together. */
enum { CHUNK = 3 };

/* Added to an index up to 127, it makes v_lookup give 0 for those past the table's 16 entries. */
enum { LOOKUP_BIAS = 0x70 };

/* The lesser of two magnitudes, when the greater is known. */
GFI_INLINE vi8 lesser(vi8 a, vi8 b, vi8 greater) {
  (void)greater;
  return v_minu(a, b);
}

/* -value where `sign` is negative. */
GFI_INLINE vi8 negate_where(vi8 value, vi8 sign) {
  return (vi8)_mm256_sign_epi8((__m256i)value, (__m256i)(sign | 1));
}

GFI_INLINE vi8 where_equal(vi8 a, vi8 b, vi8 then, vi8 otherwise) {
  return otherwise ^ ((a == b) & (then ^ otherwise));
}

#endif
