/* Chase decoding, with hard output, of a 128-bit code of distance 4 with 9 parity bits. */
#ifndef GFI_KERNELS_HAMMING_H
#define GFI_KERNELS_HAMMING_H

#include "kernels/table.h"

enum {
  GFI_HAMMING_BITS = 128,
  GFI_HAMMING_BYTES = 16,
  GFI_HAMMING_WEAK = 7,      /* least reliable bits that test patterns flip */
  GFI_HAMMING_PATTERNS = 64, /* all those of one parity */
  GFI_HAMMING_NONE = 255     /* in place of a position or a cost */
};

/* A syndrome has 8 bits, and above them the parity of the word's weight. */
typedef struct gfi_hamming_tables {
  uint8_t column[GFI_HAMMING_BITS], position[256]; /* a bit's syndrome, and the reverse */
  uint16_t by_byte[GFI_HAMMING_BYTES][256];
  /* For words of even and of odd weight, with bit j for the weak bit of rank j. Each leaves an odd
   * weight, so that the syndrome can name one more error. */
  uint8_t pattern[2][GFI_HAMMING_PATTERNS];
} gfi_hamming_tables;

typedef struct gfi_hamming_kernels {
  /* For `count` words of LLRs, packs the signs into `received`, and into `decoded` the candidate
   * whose flipped bits have the smallest sum of |LLR|. */
  void (*decode)(uint8_t *decoded, uint8_t *received, const int8_t *llr, size_t count,
                 const gfi_hamming_tables *tables);
} gfi_hamming_kernels;

GFI_DECLARE_KERNELS(hamming);

GFI_INLINE unsigned gfi_hamming_syndrome(const gfi_hamming_tables *tables, const uint8_t *word) {
  unsigned syndrome = 0;
  GFI_UNROLL(16)
  for (size_t i = 0; i < GFI_HAMMING_BYTES; i++)
    syndrome ^= tables->by_byte[i][word[i]];
  return syndrome;
}

/* Flips a candidate's bits. `weak` has the positions of the weak bits in its low bytes. */
GFI_INLINE void gfi_hamming_flip(uint8_t *word, const uint16_t *weak, unsigned pattern,
                                 size_t solved) {
  gfi_flip_bit(word, solved);
  GFI_UNROLL(7)
  for (size_t j = 0; j < GFI_HAMMING_WEAK; j++)
    word[(uint8_t)weak[j] / 8] ^= (uint8_t)((pattern >> j & 1) << (7 - weak[j] % 8));
}

#endif
