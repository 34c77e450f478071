/* The kernels of pcs.h that are plain loops. Each level compiles them for its own vectors. */
#ifndef GFI_KERNELS_PCS_LOOPS_H
#define GFI_KERNELS_PCS_LOOPS_H

#include "kernels/pcs.h"

/* A level's high bit is the first Gray bit, and its low bit is the XOR of both. */
GFI_INLINE uint64_t add_levels(uint64_t word, uint64_t before) {
  const uint64_t earlier = word << 2 | before >> 62;
  const uint64_t low = word ^ word >> 1, earlier_low = earlier ^ earlier >> 1;
  const uint64_t high = (word ^ earlier ^ (low & earlier_low)) & GFI_FIRST_BITS;
  return high | ((high ^ low ^ earlier_low) & GFI_FIRST_BITS) << 1;
}

static void unprecode(uint8_t *restrict to, const uint8_t *restrict from, size_t words,
                      uint64_t before, uint64_t invert) {
  gfi_store_lsb(to, add_levels(gfi_load_lsb(from) ^ invert, before ^ invert));
  for (size_t i = 1; i < words; i++)
    gfi_store_lsb(to + 8 * i, add_levels(gfi_load_lsb(from + 8 * i) ^ invert,
                                         gfi_load_lsb(from + 8 * i - 8) ^ invert));
}

static void demultiplex(uint8_t *restrict to, const uint8_t *restrict from, size_t words,
                        unsigned ways, unsigned phase) {
  if (ways == 2)
    for (size_t i = 0; i < 8 * words; i++) {
      uint16_t bits = (uint16_t)(from[2 * i] | from[2 * i + 1] << 8) >> phase & 0x5555;
      bits = (bits | bits >> 1) & 0x3333;
      bits = (bits | bits >> 2) & 0x0F0F;
      to[i] = (uint8_t)(bits | bits >> 4);
    }
  else
    for (size_t i = 0; i < 8 * words; i++) {
      uint32_t bits;
      memcpy(&bits, from + 4 * i, sizeof bits);
      if (__BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__)
        bits = __builtin_bswap32(bits);
      bits = bits >> phase & 0x11111111;
      bits = (bits | bits >> 3) & 0x03030303;
      bits |= bits >> 6;
      to[i] = (uint8_t)(bits | bits >> 12);
    }
}

enum { TILE_ROUNDS = 64 };

/* Four symbols in 40 bits become 16 bits each. */
GFI_INLINE uint64_t spread_symbols(uint64_t bits) {
  bits = (bits & 0xFFFFF) | (bits << 12 & UINT64_C(0xFFFFF00000000));
  return (bits & UINT64_C(0x3FF000003FF)) | (bits << 6 & UINT64_C(0x3FF000003FF0000));
}

GFI_INLINE void unpack_tile(uint16_t *restrict symbols, const gfi_pcs_lane *lane, size_t round) {
  const size_t at = lane->first_bit + 10 * round;
  const uint8_t *bits = lane->bits + at / 8;
  uint64_t fours[TILE_ROUNDS / 4];
  for (size_t i = 0; i < TILE_ROUNDS / 4; i++)
    fours[i] = gfi_load_lsb(bits + 5 * i);
  for (size_t i = 0; i < TILE_ROUNDS / 4; i++)
    gfi_store_lsb((uint8_t *)(symbols + 4 * i), spread_symbols(fours[i] >> at % 8));
  for (size_t i = 0; i < TILE_ROUNDS; i++)
    symbols[i] =
        lane->invert ^
        (__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? symbols[i] : __builtin_bswap16(symbols[i]));
}

GFI_INLINE void swap_odd(uint16_t *restrict a, uint16_t *restrict b) {
  for (uint16_t i = 0; i < (uint16_t)TILE_ROUNDS; i++) {
    const uint16_t difference = (a[i] ^ b[i]) & (uint16_t) - (i & 1);
    a[i] ^= difference;
    b[i] ^= difference;
  }
}

GFI_INLINE void zip_halves(uint16_t *restrict to, const uint16_t *restrict from, size_t half) {
  for (size_t i = 0; i < half; i++) {
    to[2 * i] = from[i];
    to[2 * i + 1] = from[half + i];
  }
}

/* A perfect shuffle rotates an index by one bit, so log2(ways) of them transpose a tile. */
static void merge_lanes(uint16_t *symbols, const gfi_pcs_lane *lanes, size_t ways, size_t rounds,
                        bool cross) {
  uint16_t tiles[2][GFI_PCS_MAX_LANES * TILE_ROUNDS] __attribute__((aligned(64)));
  for (size_t round = 0; round < rounds; round += TILE_ROUNDS) {
    size_t side = 0;
    for (size_t l = 0; l < ways; l++)
      unpack_tile(tiles[0] + l * TILE_ROUNDS, lanes + l, round);
    for (size_t l = 0; cross && l + 1 < ways; l += 2)
      swap_odd(tiles[0] + l * TILE_ROUNDS, tiles[0] + (l + 1) * TILE_ROUNDS);
    for (size_t done = 1; done < ways; done *= 2, side ^= 1)
      zip_halves(tiles[side ^ 1], tiles[side], ways * (TILE_ROUNDS / 2));
    memcpy(symbols + round * ways, tiles[side],
           GFI_MIN(rounds - round, (size_t)TILE_ROUNDS) * ways * sizeof *symbols);
  }
}

static void pack_symbols(uint8_t *restrict bits, const uint16_t *restrict symbols, size_t count) {
  for (size_t at = 0; at < count; at += 32) {
    uint64_t fours[8];
    memcpy(fours, symbols + at, sizeof fours);
    for (size_t i = 0; i < 8; i++) {
      uint64_t four = fours[i];
      if (__BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__)
        four = four >> 48 | (four >> 16 & 0xFFFF0000) | (four & 0xFFFF0000) << 16 | four << 48;
      four = (four & UINT64_C(0x3FF000003FF)) | (four >> 6 & UINT64_C(0xFFC00000FFC00));
      fours[i] = (four & 0xFFFFF) | four >> 32 << 20;
    }
    for (size_t i = 0; i < 8; i++)
      gfi_store_lsb(bits + at / 4 * 5 + 5 * i, fours[i]);
  }
}

static void descramble(uint8_t *restrict to, const uint8_t *restrict from, size_t words,
                       uint64_t before) {
  gfi_store_lsb(to, gfi_load_lsb(from) ^ gfi_scrambler_key(gfi_load_lsb(from), before));
  for (size_t i = 1; i < words; i++) {
    const uint64_t word = gfi_load_lsb(from + 8 * i);
    gfi_store_lsb(to + 8 * i, word ^ gfi_scrambler_key(word, gfi_load_lsb(from + 8 * i - 8)));
  }
}

#endif
