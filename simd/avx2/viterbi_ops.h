/* What the Viterbi body needs of AVX2. */
#ifndef GFI_VITERBI_OPS_H
#define GFI_VITERBI_OPS_H

#include "kernels/viterbi.h"
#include "vec.h"

GFI_INLINE vi16 larger(vi16 a, vi16 b) { return (vi16)_mm256_max_epi16((__m256i)a, (__m256i)b); }

/* Lane i takes lane i ^ bit. */
GFI_INLINE vi16 swap_lanes(vi16 a, unsigned bit) {
  const __m256i x = (__m256i)a;
  if (bit == 1)
    return (vi16)((vu32)a << 16 | (vu32)a >> 16);
  if (bit == 2)
    return (vi16)_mm256_shuffle_epi32(x, 0xB1);
  return (vi16)(bit == 4 ? _mm256_shuffle_epi32(x, 0x4E) : _mm256_permute4x64_epi64(x, 0x4E));
}

/* Compares the two paths into each of the 64 places. */
GFI_INLINE void store_choice(gfi_viterbi_choice *choice, const vi16 *own, const vi16 *partner) {
  GFI_UNROLL(2)
  for (unsigned v = 0; v < 4; v += 2) {
    const __m256i packed =
        _mm256_packs_epi16((__m256i)(own[v] - partner[v]), (__m256i)(own[v + 1] - partner[v + 1]));
    const vi8 lead = (vi8)_mm256_permute4x64_epi64(packed, 0xD8);
    const uint32_t lost = (uint32_t)v_signs(lead), tied = (uint32_t)v_signs(lead == 0);
    memcpy((char *)&choice->partner + 2 * v, &lost, sizeof lost);
    memcpy((char *)&choice->tied + 2 * v, &tied, sizeof tied);
  }
}

#endif
