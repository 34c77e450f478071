/* What the Reed-Solomon body needs of NEON. avx2/rs_ops.h explains the names. */
#ifndef GFI_RS_OPS_H
#define GFI_RS_OPS_H

#include "vec.h"

GFI_INLINE vu16 load_parts(const uint8_t *from, size_t stride) {
  (void)stride;
  return (vu16)v_load(from);
}

GFI_INLINE void store_parts(uint8_t *to, size_t stride, vu16 a) {
  (void)stride;
  v_store(to, (vi8)a);
}

GFI_INLINE void store_xor_of_parts(uint8_t *to, vi8 a) { v_store(to, a); }
GFI_INLINE vu16 zip_low(vu16 a, vu16 b) { return vzip1q_u16(a, b); }
GFI_INLINE vu16 zip_high(vu16 a, vu16 b) { return vzip2q_u16(a, b); }

GFI_INLINE uint64_t ones(vu16 a) {
  return vaddvq_u16((vu16)(a == 1) & (vu16){1, 2, 4, 8, 16, 32, 64, 128});
}

#endif
