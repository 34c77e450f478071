/* The vector layer for AArch64 NEON. avx2/vec.h explains the names. */
#ifndef GFI_VEC_H
#define GFI_VEC_H

#define VEC_BYTES 16
#include "common/vector.h"
#include <arm_neon.h>

GFI_INLINE vi8 v_adds(vi8 a, vi8 b) { return vqaddq_s8(a, b); }
GFI_INLINE vi8 v_subs(vi8 a, vi8 b) { return vqsubq_s8(a, b); }
GFI_INLINE vi8 v_addus(vi8 a, vi8 b) { return (vi8)vqaddq_u8((vu8)a, (vu8)b); }
GFI_INLINE vi8 v_subus(vi8 a, vi8 b) { return (vi8)vqsubq_u8((vu8)a, (vu8)b); }
GFI_INLINE vi8 v_minu(vi8 a, vi8 b) { return (vi8)vminq_u8((vu8)a, (vu8)b); }
GFI_INLINE vi8 v_maxu(vi8 a, vi8 b) { return (vi8)vmaxq_u8((vu8)a, (vu8)b); }
GFI_INLINE vi8 v_min(vi8 a, vi8 b) { return vminq_s8(a, b); }
GFI_INLINE vi8 v_max(vi8 a, vi8 b) { return vmaxq_s8(a, b); }
GFI_INLINE vi8 v_abs(vi8 a) { return vabsq_s8(a); }
GFI_INLINE vi8 v_lookup(vi8 table, vi8 index) { return vqtbl1q_s8(table, (vu8)index); }
GFI_INLINE vf32 vf_min(vf32 a, vf32 b) { return vminq_f32(a, b); }
GFI_INLINE vf32 vf_max(vf32 a, vf32 b) { return vmaxq_f32(a, b); }
GFI_INLINE vi8 v_table(const void *bytes) { return v_load(bytes); }
GFI_INLINE uint64_t v_signs(vi8 a) {
  const vu8 weights = {1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128};
  const vu8 bits = vcltzq_s8(a) & weights;
  return vaddv_u8(vget_low_u8(bits)) | (uint64_t)vaddv_u8(vget_high_u8(bits)) << 8;
}

#endif
