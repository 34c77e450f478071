/* What the kernels of product codes need beyond the vector layer. */
#ifndef GFI_PRODUCT_OPS_H
#define GFI_PRODUCT_OPS_H

#include "modem_ops.h"

/* An operand of inline assembly that is read and written in a vector register. */
#define IN_VECTOR(value) "+x"(value)

GFI_INLINE vu16 min_keys(vu16 a, vu16 b) { return (vu16)_mm256_min_epu16((__m256i)a, (__m256i)b); }
GFI_INLINE vu16 max_keys(vu16 a, vu16 b) { return (vu16)_mm256_max_epu16((__m256i)a, (__m256i)b); }

/* The minimum over all lanes. */
GFI_INLINE uint16_t least_key(vu16 a) {
  const __m256i keys = (__m256i)a;
  const __m128i half =
      _mm_min_epu16(_mm256_castsi256_si128(keys), _mm256_extracti128_si256(keys, 1));
  return (uint16_t)_mm_cvtsi128_si32(_mm_minpos_epu16(half));
}

/* A byte, given four times over, in the lanes where `llr` is not negative; 0 in the others. */
GFI_INLINE vi8 unless_negative(vi8 llr, uint32_t bytes) {
  return v_lookup((vi8)((vu32){0} + bytes), llr);
}

/* `then` where `sign` is negative. */
GFI_INLINE vi8 select_negative(vi8 sign, vi8 then, vi8 otherwise) {
  return (vi8)_mm256_blendv_epi8((__m256i)otherwise, (__m256i)then, (__m256i)sign);
}

/* table[index] for a table of 256 bytes. A shuffle gives 0 for an index with bit 7 set, which
 * selects on that bit; three rounds of blends select on bits 4 to 6. */
GFI_INLINE vu8 lookup_256(const uint8_t *table, vu8 index) {
  vi8 found[8];
  GFI_UNROLL(8)
  for (size_t i = 0; i < 8; i++)
    found[i] = v_lookup(v_table(table + 16 * i), (vi8)index) |
               v_lookup(v_table(table + 128 + 16 * i), (vi8)(index ^ 128));
  GFI_UNROLL(3)
  for (size_t count = 4; count; count /= 2) {
    index += index;
    GFI_UNROLL(4)
    for (size_t i = 0; i < count; i++)
      found[i] = select_negative((vi8)index, found[i + count], found[i]);
  }
  return (vu8)found[0];
}

#endif
