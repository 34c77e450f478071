/* What the Viterbi body needs of AVX-512. avx2/viterbi_ops.h explains the names. */
#ifndef GFI_VITERBI_OPS_H
#define GFI_VITERBI_OPS_H

#include "kernels/viterbi.h"
#include "vec.h"

GFI_INLINE vi16 larger(vi16 a, vi16 b) { return (vi16)_mm512_max_epi16((__m512i)a, (__m512i)b); }

GFI_INLINE vi16 swap_lanes(vi16 a, unsigned bit) {
  const __m512i x = (__m512i)a;
  if (bit <= 2)
    return (vi16)(bit == 1 ? _mm512_rol_epi32(x, 16) : _mm512_rol_epi64(x, 32));
  if (bit == 4)
    return (vi16)_mm512_shuffle_epi32(x, _MM_PERM_BADC);
  return (vi16)(bit == 8 ? _mm512_shuffle_i64x2(x, x, 0xB1) : _mm512_shuffle_i64x2(x, x, 0x4E));
}

GFI_INLINE void store_choice(gfi_viterbi_choice *choice, const vi16 *own, const vi16 *partner) {
  GFI_UNROLL(2)
  for (unsigned v = 0; v < 2; v++) {
    const uint32_t lost = _mm512_cmplt_epi16_mask((__m512i)own[v], (__m512i)partner[v]);
    const uint32_t tied = _mm512_cmpeq_epi16_mask((__m512i)own[v], (__m512i)partner[v]);
    memcpy((char *)&choice->partner + 4 * v, &lost, sizeof lost);
    memcpy((char *)&choice->tied + 4 * v, &tied, sizeof tied);
  }
}

#endif
