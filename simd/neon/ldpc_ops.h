/* What the LDPC kernels need beyond the vector layer. avx2/ldpc_ops.h explains the names. */
#ifndef GFI_LDPC_OPS_H
#define GFI_LDPC_OPS_H

#include "vec.h"

enum { CHUNK = 6, LOOKUP_BIAS = 0 };

GFI_INLINE vi8 smaller_given(vi8 a, vi8 b, vi8 larger) {
  (void)larger;
  return v_minu(a, b);
}

GFI_INLINE vi8 negate_where(vi8 value, vi8 sign) {
  return vbslq_s8(vcltzq_s8(sign), vnegq_s8(value), value);
}

GFI_INLINE vi8 where_equal(vi8 a, vi8 b, vi8 then, vi8 otherwise) {
  return vbslq_s8(vceqq_s8(a, b), then, otherwise);
}

GFI_INLINE vi8 average(vi8 a, vi8 b) { return (vi8)vrhaddq_u8((vu8)a, (vu8)b); }

GFI_INLINE uint64_t zero_lanes(vi8 a) { return v_signs(a == 0); }

#endif
