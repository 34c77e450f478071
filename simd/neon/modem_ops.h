/* What the permutation and modem kernels need. avx2/modem_ops.h explains the names. */
#ifndef GFI_MODEM_OPS_H
#define GFI_MODEM_OPS_H

#include "vec.h"

GFI_INLINE vi8 zip_low(vi8 a, vi8 b) { return vzip1q_s8(a, b); }
GFI_INLINE vi8 zip_high(vi8 a, vi8 b) { return vzip2q_s8(a, b); }

GFI_INLINE vi8 load_lanes(const int8_t *base, const size_t *offsets) {
  return v_load(base + offsets[0]);
}

GFI_INLINE void store_lane(void *to, vi8 value, unsigned lane) {
  (void)lane;
  v_store(to, value);
}

GFI_INLINE vi8 spread_bytes(const uint8_t *bytes) {
  return (vi8)vcombine_u8(vld1_dup_u8(bytes), vld1_dup_u8(bytes + 1));
}

#endif
