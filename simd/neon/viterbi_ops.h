/* What the Viterbi body needs of NEON. avx2/viterbi_ops.h explains the names. */
#ifndef GFI_VITERBI_OPS_H
#define GFI_VITERBI_OPS_H

#include "kernels/viterbi.h"
#include "vec.h"

GFI_INLINE vi16 larger(vi16 a, vi16 b) { return vmaxq_s16(a, b); }

GFI_INLINE vi16 swap_lanes(vi16 a, unsigned bit) {
  if (bit == 1)
    return vrev32q_s16(a);
  return bit == 2 ? (vi16)vrev64q_s32((vi32)a) : (vi16)vextq_s16(a, a, 4);
}

/* Adds up each 8 neighbouring bytes of four vectors, but for the last halving. */
GFI_INLINE vu8 gather_bits(const vu8 *bits) {
  return vpaddq_u8(vpaddq_u8(bits[0], bits[1]), vpaddq_u8(bits[2], bits[3]));
}

GFI_INLINE void store_choice(gfi_viterbi_choice *choice, const vi16 *own, const vi16 *partner) {
  const vu8 weights = (vu8)((vu64){0} + 0x8040201008040201);
  vu8 lost[4], tied[4];
  GFI_UNROLL(4)
  for (unsigned v = 0; v < 8; v += 2) {
    const vi8 lead = vqmovn_high_s16(vqmovn_s16(own[v] - partner[v]), own[v + 1] - partner[v + 1]);
    lost[v / 2] = vcltzq_s8(lead) & weights;
    tied[v / 2] = vceqzq_s8(lead) & weights;
  }
  v_store(choice, (vi8)vpaddq_u8(gather_bits(lost), gather_bits(tied)));
}

#endif
