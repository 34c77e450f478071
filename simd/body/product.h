/* Steps that the kernels of product codes share. A segment is 16 bytes of a vector. */
#ifndef GFI_PRODUCT_H
#define GFI_PRODUCT_H

#include "product_ops.h"

enum { SEGMENTS = VEC_BYTES / 16 };

GFI_INLINE vu8 load_bytes(const void *from) { return (vu8)v_load(from); }
GFI_INLINE vu8 add_costs(vu8 a, vu8 b) { return (vu8)v_addus((vi8)a, (vi8)b); }

/* 0 to 15 in each segment. */
GFI_INLINE vi8 counting(void) {
  static const int8_t numbers[16] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
  return v_table(numbers);
}

/* The numbers from `first` on. */
GFI_INLINE vu8 lane_numbers(size_t first) {
  static const uint64_t numbers[] = {0x0706050403020100, 0x0F0E0D0C0B0A0908, 0x1716151413121110,
                                     0x1F1E1D1C1B1A1918, 0x2726252423222120, 0x2F2E2D2C2B2A2928,
                                     0x3736353433323130, 0x3F3E3D3C3B3A3938};
  return load_bytes(numbers) + (uint8_t)first;
}

/* 16-bit sort keys: the value above its index. Side 0 has the first half of each segment. */
GFI_INLINE vu16 make_keys(vu8 value, vu8 index, size_t side) {
  return (vu16)(side ? zip_high((vi8)index, (vi8)value) : zip_low((vi8)index, (vi8)value));
}

/* The smallest key that is not below `floor`. Subtracting `floor` wraps smaller keys to the top. */
GFI_INLINE uint16_t least_key_from(const vu16 *keys, size_t vectors, unsigned floor) {
  vu16 least = keys[0] - (uint16_t)floor;
  GFI_UNROLL(16)
  for (size_t v = 1; v < vectors; v++)
    least = min_keys(least, keys[v] - (uint16_t)floor);
  return (uint16_t)(least_key(least) + floor);
}

/* Transposes the 16 x 16 bytes that 16 vectors have in each segment. */
GFI_INLINE void transpose_segments(vi8 *v) {
  GFI_UNROLL(4)
  for (size_t round = 0; round < 4; round++) {
    vi8 next[16];
    GFI_UNROLL(8)
    for (size_t i = 0; i < 8; i++) {
      next[2 * i] = zip_low(v[i], v[i + 8]);
      next[2 * i + 1] = zip_high(v[i], v[i + 8]);
    }
    GFI_UNROLL(16)
    for (size_t i = 0; i < 16; i++)
      v[i] = next[i];
  }
}

GFI_INLINE void store_segments(void *to, size_t stride, vi8 value) {
  GFI_UNROLL(4)
  for (unsigned s = 0; s < SEGMENTS; s++)
    store_lane((char *)to + s * stride, value, s);
}

/* The set of the first `lanes` lanes. */
GFI_INLINE uint64_t first_lanes(size_t lanes) {
  return lanes < 64 ? (1ULL << lanes) - 1 : UINT64_MAX;
}

#endif
