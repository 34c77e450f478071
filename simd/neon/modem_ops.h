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

GFI_INLINE vf32 multiply_add(vf32 a, vf32 b, vf32 c) { return vfmaq_f32(c, a, b); }
GFI_INLINE vf32 square_root(vf32 a) { return vsqrtq_f32(a); }
GFI_INLINE vi32 round_floats(vf32 a) { return vcvtnq_s32_f32(a); }
GFI_INLINE vf32 evens(vf32 a, vf32 b) { return vuzp1q_f32(a, b); }
GFI_INLINE vf32 odds(vf32 a, vf32 b) { return vuzp2q_f32(a, b); }

GFI_INLINE vf32 load_twice(const float *from) {
  return vcombine_f32(vld1_dup_f32(from), vld1_dup_f32(from + 1));
}

GFI_INLINE vi32 widen_words(const void *words) {
  return vmovl_s16(vreinterpret_s16_u8(vld1_u8(words)));
}
GFI_INLINE vi32 widen(const int8_t *bytes) {
  uint32_t word;
  memcpy(&word, bytes, sizeof word);
  return vmovl_s16(vget_low_s16(vmovl_s8(vcreate_s8(word))));
}

GFI_INLINE vi16 pack_words(vi32 a, vi32 b) { return vqmovn_high_s32(vqmovn_s32(a), b); }
GFI_INLINE vi8 pack_bytes(vi16 a, vi16 b) { return vqmovn_high_s16(vqmovn_s16(a), b); }

GFI_INLINE vi8 narrow(const vi32 *v) {
  return pack_bytes(pack_words(v[0], v[1]), pack_words(v[2], v[3]));
}

GFI_INLINE vi16 word_size(vi16 a) { return vabsq_s16(a); }
GFI_INLINE vi16 word_max(vi16 a, vi16 b) { return vmaxq_s16(a, b); }
GFI_INLINE vi16 word_difference(vi16 a, vi16 b) { return vqsubq_s16(a, b); }
GFI_INLINE vi16 word_product(vi16 a, vi16 b) { return vqrdmulhq_s16(a, b); }

GFI_INLINE void store_points(float *to, const float *points, unsigned bits, const uint8_t *labels) {
  (void)bits;
  vst1q_f32(to, vcombine_f32(vld1_f32(points + 2 * (size_t)labels[0]),
                             vld1_f32(points + 2 * (size_t)labels[1])));
}

#endif
