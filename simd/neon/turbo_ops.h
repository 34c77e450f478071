/* What the turbo kernels need beyond the vector layer. avx2/turbo_ops.h explains the names. */
#ifndef GFI_TURBO_OPS_H
#define GFI_TURBO_OPS_H

#include "vec.h"

GFI_INLINE vi8 zip_low(vi8 a, vi8 b) { return vzip1q_s8(a, b); }
GFI_INLINE vi8 zip_high(vi8 a, vi8 b) { return vzip2q_s8(a, b); }

GFI_INLINE vi8 load_blocks(const int8_t *from, size_t stride) {
  (void)stride;
  return v_load(from);
}

GFI_INLINE void store_blocks(int8_t *to, size_t stride, vi8 value) {
  (void)stride;
  v_store(to, value);
}

GFI_INLINE vi8 pick_lanes(const int8_t *row, vi8 index) {
  const int8x16x4_t table = {{v_load(row), v_load(row + 16), v_load(row + 32), v_load(row + 48)}};
  return vqtbl4q_s8(table, (vu8)index);
}

#endif
