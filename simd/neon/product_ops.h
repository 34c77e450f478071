/* What the kernels of product codes need. avx2/product_ops.h explains the names. */
#ifndef GFI_PRODUCT_OPS_H
#define GFI_PRODUCT_OPS_H

#include "modem_ops.h"

#define IN_VECTOR(value) "+w"(value)

GFI_INLINE vu16 min_keys(vu16 a, vu16 b) { return vminq_u16(a, b); }
GFI_INLINE vu16 max_keys(vu16 a, vu16 b) { return vmaxq_u16(a, b); }
GFI_INLINE uint16_t least_key(vu16 a) { return vminvq_u16(a); }

GFI_INLINE vi8 unless_negative(vi8 llr, uint32_t bytes) {
  return (llr >= 0) & (vi8)((vu32){0} + bytes);
}

GFI_INLINE vi8 select_negative(vi8 sign, vi8 then, vi8 otherwise) {
  return vbslq_s8(vcltzq_s8(sign), then, otherwise);
}

GFI_INLINE vu8 lookup_256(const uint8_t *table, vu8 index) {
  vu8 found = vqtbl4q_u8(vld1q_u8_x4(table), index);
  GFI_UNROLL(3)
  for (size_t at = 64; at < 256; at += 64)
    found = vqtbx4q_u8(found, vld1q_u8_x4(table + at), index - (uint8_t)at);
  return found;
}

#endif
