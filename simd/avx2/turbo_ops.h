/* What the turbo kernels need beyond the vector layer. A block is 16 bytes.
 *
 * zip_low, zip_high: interleave the bytes of each block's first or second half.
 * load_blocks, store_blocks: a vector whose blocks lie `stride` bytes apart.
 * pick_lanes: row[index], for a row of 64 bytes. */
#ifndef GFI_TURBO_OPS_H
#define GFI_TURBO_OPS_H

#include "vec.h"

GFI_INLINE vi8 zip_low(vi8 a, vi8 b) { return (vi8)_mm256_unpacklo_epi8((__m256i)a, (__m256i)b); }
GFI_INLINE vi8 zip_high(vi8 a, vi8 b) { return (vi8)_mm256_unpackhi_epi8((__m256i)a, (__m256i)b); }

GFI_INLINE vi8 load_blocks(const int8_t *from, size_t stride) {
  return (vi8)_mm256_loadu2_m128i((const void *)(from + stride), (const void *)from);
}

GFI_INLINE void store_blocks(int8_t *to, size_t stride, vi8 value) {
  _mm256_storeu2_m128i((void *)(to + stride), (void *)to, (__m256i)value);
}

GFI_INLINE vi8 by_index_bit(vi8 clear, vi8 set, vi8 index, const int bit) {
  return (vi8)_mm256_blendv_epi8((__m256i)clear, (__m256i)set, (__m256i)((vu16)index << (7 - bit)));
}

GFI_INLINE vi8 pick_lanes(const int8_t *row, vi8 index) {
  vi8 from[4];
  for (size_t block = 0; block < 4; block++)
    from[block] = v_lookup(v_table(row + 16 * block), index);
  return by_index_bit(by_index_bit(from[0], from[1], index, 4),
                      by_index_bit(from[2], from[3], index, 4), index, 5);
}

#endif
