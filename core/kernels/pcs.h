/* Kernels of a serial link's physical coding sublayer: slicing, PAM4 precoding, bit multiplexing,
 * 10-bit symbols, the self-synchronising scrambler, 257-bit blocks and the frame check.
 *
 * Unlike elsewhere in the library, bits are packed least significant first, which is the order in
 * which Ethernet sends them. A word is 64 bits. Except for `reverse_bits`, all buffers are arena
 * memory: a kernel may read and write up to GFI_SLACK bytes past the end. */
#ifndef GFI_KERNELS_PCS_H
#define GFI_KERNELS_PCS_H

#include "kernels/table.h"

enum { GFI_PCS_MAX_LANES = 16, GFI_CRC32_STEP = 64 };

/* The first and the second bit of every PAM4 symbol of a word. */
#define GFI_FIRST_BITS UINT64_C(0x5555555555555555)
#define GFI_SECOND_BITS UINT64_C(0xAAAAAAAAAAAAAAAA)

/* 64 bits as a number, the first one lowest. */
static inline uint64_t gfi_load_lsb(const uint8_t *bits) {
  uint64_t word;
  memcpy(&word, bits, sizeof word);
  return __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? word : __builtin_bswap64(word);
}
static inline void gfi_store_lsb(uint8_t *bits, uint64_t word) {
  word = gfi_load_lsb((const uint8_t *)&word);
  memcpy(bits, &word, sizeof word);
}

/* The same from `shift` bits (0 to 8) into the first byte. Reads nine bytes. */
static inline uint64_t gfi_load_shifted(const uint8_t *bits, unsigned shift) {
  return gfi_load_lsb(bits) >> shift | gfi_load_lsb(bits + 1) << (8 - shift);
}
static inline uint64_t gfi_load_at(const uint8_t *bits, size_t at) {
  return gfi_load_shifted(bits + at / 8, at % 8);
}

/* Writes the low `count` bits (up to 64) of `value`, whose other bits are zero, at bit `at`. The
 * bits before stay, and up to nine bytes from there on are overwritten. */
static inline void gfi_append_at(uint8_t *bits, size_t at, uint64_t value, unsigned count) {
  uint8_t *first = bits + at / 8;
  const unsigned shift = at % 8;
  gfi_store_lsb(first, (*first & ((1U << shift) - 1)) | value << shift);
  if (shift + count > 64)
    first[8] = (uint8_t)(value >> (64 - shift));
}

/* What the scrambler 1 + x^39 + x^58 adds to a word, from that word and the one before it, both as
 * they are on the line. */
static inline uint64_t gfi_scrambler_key(uint64_t word, uint64_t before) {
  return word << 39 ^ before >> 25 ^ word << 58 ^ before >> 6;
}

/* A run of 10-bit symbols. */
typedef struct gfi_pcs_lane {
  const uint8_t *bits;
  size_t first_bit;
  uint16_t invert; /* XORed onto each symbol */
} gfi_pcs_lane;

typedef struct gfi_pcs_kernels {
  /* Copies bytes, each with its bits in the opposite order. Keeps within both buffers. */
  void (*reverse_bits)(uint8_t *to, const uint8_t *from, size_t bytes);

  /* Hard decisions on `count` samples, a multiple of 64. NRZ gives the bit sample > thresholds[1].
   * PAM4 gives two Gray bits: 00, 01, 11 and 10 from the lowest level. NaN is the lowest level. */
  void (*slice)(uint8_t *bits, const float *samples, size_t count, const float thresholds[3],
                bool pam4);

  /* Undoes 1/(1 + D) mod 4 precoding on Gray bits, after XORing `invert` onto each word. `before`
   * is the word ahead of `from`. */
  void (*unprecode)(uint8_t *to, const uint8_t *from, size_t words, uint64_t before,
                    uint64_t invert);

  /* Writes `words` words: bit i is bit i * ways + phase of `from`. `ways` is 2 or 4. */
  void (*demultiplex)(uint8_t *to, const uint8_t *from, size_t words, unsigned ways,
                      unsigned phase);

  /* Looks for two runs of 24 bits, 64 bits apart, each followed 32 bits later by its inverse. With
   * byte i called a hit if it is the inverse of byte i + 4, returns the first i in [from, end) with
   * two or more hits among i, i + 1, i + 8 and i + 9, or else `end`. */
  size_t (*find_inverse_runs)(const uint8_t *bits, size_t from, size_t end);

  /* symbols[k * ways + l] is symbol k of lane l, for k < rounds. With `cross`, it is that of lane
   * l ^ 1 where k is odd. `ways` is a power of two up to GFI_PCS_MAX_LANES. */
  void (*merge_lanes)(uint16_t *symbols, const gfi_pcs_lane *lanes, size_t ways, size_t rounds,
                      bool cross);

  /* Packs 10-bit symbols. Up to 31 symbols after the last are read too, and must also be 10 bits.
   */
  void (*pack_symbols)(uint8_t *bits, const uint16_t *symbols, size_t count);

  /* The descrambler 1 + x^39 + x^58. `before` is the word ahead of `from`. */
  void (*descramble)(uint8_t *to, const uint8_t *from, size_t words, uint64_t before);

  /* Cuts up to 64 blocks of 257 bits, from bit `first_bit` on. Writes the last 256 bits of each,
   * and returns their first bits, that of the first block lowest. */
  uint64_t (*cut_blocks)(uint8_t *payloads, const uint8_t *bits, size_t first_bit, size_t count);

  /* The CRC-32 register of IEEE 802.3, starting from zero and not inverted at the end, with the bit
   * that is sent first lowest. `count` is positive. Reads up to GFI_CRC32_STEP bytes ahead of the
   * first. */
  uint32_t (*crc32)(const uint8_t *bytes, size_t count);
} gfi_pcs_kernels;

GFI_DECLARE_KERNELS_WITH_GFNI(pcs);

#endif
