/* Kernels of Reed-Solomon codes over GF(2^8) and GF(2^10): moving symbols between packed bits and
 * words, syndromes, parity and the Chien search. Each is fast on a single word, and no vector
 * kernel multiplies symbol by symbol. All buffers are arena memory unless a comment says not. */
#ifndef GFI_KERNELS_RS_H
#define GFI_KERNELS_RS_H

#include "kernels/rs_panel.h"
#include "kernels/table.h"

enum {
  GFI_RS_GROUP = 8,         /* the words that one call of `deinterleave` extracts */
  GFI_RS_CHIEN_STEP = 64,   /* the positions in each word of the Chien search's result */
  GFI_RS_PERIOD_BYTES = 40, /* of `swap_neighbours` */
  GFI_RS_UNPACKED = 16      /* the `width` of symbols that are an array of uint16_t */
};

/* A matrix of symbols, stored row after row from bit `first_bit` of `data`. Each column is a word.
 * A packed symbol has 8 or 10 bits, of which the first is read as the most significant. */
typedef struct gfi_rs_matrix {
  const void *data;
  size_t first_bit, rows, columns;
  unsigned width;
} gfi_rs_matrix;

/* Reverses the order of the low `width` bits. */
static inline unsigned gfi_rs_reverse(unsigned value, unsigned width) {
  value = (value & 0x5555) << 1 | (value >> 1 & 0x5555);
  value = (value & 0x3333) << 2 | (value >> 2 & 0x3333);
  value = (value & 0x0F0F) << 4 | (value >> 4 & 0x0F0F);
  return __builtin_bswap16((uint16_t)value) >> (16 - width);
}

/* XORs `pattern` onto packed symbol number `index`, and touches no byte outside that symbol. */
static inline void gfi_rs_flip(uint8_t *bits, size_t index, unsigned width, unsigned pattern) {
  const size_t at = index * width;
  pattern <<= 16 - width - at % 8;
  bits[at / 8] ^= (uint8_t)(pattern >> 8);
  bits[(at + width - 1) / 8] ^= (uint8_t)pattern;
}

typedef struct gfi_rs_kernels {
  /* Copies the first GFI_RS_GROUP columns, or all if there are fewer, to words that lie `stride`
   * symbols apart. With more than two columns, `words` needs room for a whole group. */
  void (*deinterleave)(uint16_t *words, size_t stride, const gfi_rs_matrix *matrix);

  /* The inverse, for any number of words: matrix[i * columns + w] = words[w * stride + i]. */
  void (*interleave)(uint16_t *matrix, const uint16_t *words, size_t stride, size_t rows,
                     size_t columns);

  /* Packs symbols of 8 or 10 bits from bit `first_bit`, and changes no other bit. `bits` may be a
   * caller's memory. */
  void (*pack)(uint8_t *bits, size_t first_bit, const uint16_t *symbols, size_t count,
               unsigned width);

  /* Of each 32 packed 10-bit symbols, exchanges the last 16 with their neighbours: 16 with 17, 18
   * with 19, and so on. */
  void (*swap_neighbours)(uint8_t *bits, size_t periods);

  /* Evaluates a word at the panel's roots, and may add zeros up to GFI_RS_PANEL values. `reversed`
   * says that each symbol's bits are in the opposite order. Bits above the symbol's width are
   * ignored. */
  void (*syndromes)(uint16_t *syndromes, const gfi_rs_panel *panel, const uint16_t *word,
                    bool reversed);

  /* A vector times a constant matrix of GFI_RS_PANEL columns, by table. Each element is split into
   * two digits of width / 2 bits, low first, and `products` is [element][digit][value][column]. */
  void (*gf_matvec)(uint16_t *sum, const uint16_t *products, const uint16_t *vector, size_t count,
                    unsigned width);

  /* Chien search. terms[r][p] is one term of the error locator at alpha^-p. The constant term is 1,
   * so p is a root where the others XOR to 1. Sets bit p % 64 of roots[p / 64] for each root, and
   * clears the others, for p < steps * GFI_RS_CHIEN_STEP. */
  void (*chien_search)(uint64_t *roots, size_t steps, const uint16_t *const *terms, size_t count);
} gfi_rs_kernels;

GFI_DECLARE_KERNELS_WITH_GFNI(rs);

#endif
