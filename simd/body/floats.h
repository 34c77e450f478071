/* Float operations for the modem and the estimators that read the same on every instruction set. */
#ifndef GFI_FLOATS_H
#define GFI_FLOATS_H

#include "kernels/symbol_format.h"
#include "modem_ops.h"

GFI_INLINE vf32 load_floats(const void *from) { return (vf32)v_load(from); }

GFI_INLINE vf32 load_ahead(const void *from) {
  gfi_prefetch_ahead(from);
  return load_floats(from);
}

GFI_INLINE vf32 each(float value) { return value - (vf32){0}; }
GFI_INLINE vf32 magnitude(vf32 value) { return (vf32)((vi32)value & INT32_MAX); }
GFI_INLINE vf32 where(vi32 mask, vf32 value) { return (vf32)(mask & (vi32)value); }
GFI_INLINE vi32 is_nan(vf32 value) { return (vi32)magnitude(value) > 0x7F800000; }
GFI_INLINE vf32 limit_to(vf32 value, float limit) {
  return vf_max(vf_min(value, each(limit)), each(-limit));
}

/* Two values, alternating. */
GFI_INLINE vf32 each_pair(const float *pair) {
  uint64_t both;
  memcpy(&both, pair, sizeof both);
  return (vf32)((vu64){0} + both);
}

GFI_INLINE size_t sum_counts(vi32 counts) {
  size_t sum = 0;
  for (size_t i = 0; i < VEC_FLOATS; i++)
    sum += (uint32_t)counts[i];
  return sum;
}

/* Both return how many of the LLRs are +-127. */
GFI_INLINE size_t store_counting(int8_t *to, vi8 llrs) {
  v_store(to, llrs);
  return (size_t)__builtin_popcountll(v_signs((vi8)((vu8)v_abs(llrs) + 1)));
}
GFI_INLINE size_t store_llrs(int8_t *to, const vi32 *llrs) {
  return store_counting(to, v_max(narrow(llrs), v_splat(-127)));
}

/* For the bytes of I and Q, alternating: -1 where that axis's sign is negative, else 0. */
GFI_INLINE vi8 negative_axes(const float *signs) {
  return (vi8)((vu16){0} + (uint16_t)((signs[0] < 0 ? 0xFF : 0) | (signs[1] < 0 ? 0xFF00 : 0)));
}

/* Gives an inlined function the depth of a square QAM as a constant. */
#define RETURN_FOR_DEPTH(function, job, qam)                                                       \
  return (qam)->depth == 1   ? function(job, qam, 1)                                               \
         : (qam)->depth == 2 ? function(job, qam, 2)                                               \
         : (qam)->depth == 3 ? function(job, qam, 3)                                               \
         : (qam)->depth == 4 ? function(job, qam, 4)                                               \
         : (qam)->depth == 5 ? function(job, qam, 5)                                               \
                             : function(job, qam, 6)

#endif
