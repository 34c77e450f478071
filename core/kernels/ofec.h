/* Kernels of the oFEC decoder: Chase decoding of extended BCH(256,239) words, with soft output.
 *
 * A block row adds 16 words to each encoder. The kernels take those of all encoders together, one
 * word in each lane: lane 16 e + r is word r of encoder e. A square is 16 positions of every lane,
 * and a block row is stored as the 8 squares of its words' back halves. A bit at position 16 C + k
 * of the front half of lane w lies in an earlier block row, at the same place but in lane w ^ k.
 *
 * Each position has a locator in GF(256); that of the parity bit is 0. LLRs and costs are in steps
 * of 1/4. Lanes from `lanes` on may be read and written, and mean nothing. */
#ifndef GFI_KERNELS_OFEC_H
#define GFI_KERNELS_OFEC_H

#include "kernels/table.h"

enum {
  GFI_OFEC_LANES = 64,
  GFI_OFEC_WORD = 256,
  GFI_OFEC_HALF = 128,
  GFI_OFEC_SQUARE_BYTES = 16 * GFI_OFEC_LANES,
  GFI_OFEC_ROW_BYTES = GFI_OFEC_HALF * GFI_OFEC_LANES,
  GFI_OFEC_BLOCK_ROWS = 42,           /* of an interleaver block */
  GFI_OFEC_INTERLEAVER_BITS = 172032, /* the block of one interleaver, which has two encoders */

  GFI_OFEC_WEAK = 8,      /* least reliable bits that test patterns flip */
  GFI_OFEC_PATTERNS = 64, /* test patterns of a word */
  GFI_OFEC_MAX_FLIPS = 4, /* in a test pattern */
  GFI_OFEC_NONE = 255,    /* in place of a logarithm or a cost */
  GFI_OFEC_MAX_FRONT_MESSAGE = 63
};

typedef struct gfi_ofec_column {
  uint32_t locator, cube; /* each in all four bytes */
  uint32_t soft_offset;   /* of the locator's row of gfi_ofec_work.soft */
} gfi_ofec_column;

typedef struct gfi_ofec_tables {
  uint8_t locator[256], position[256], cube[256];
  uint8_t log[256], exp[256]; /* log[0] is GFI_OFEC_NONE, and exp[255] is 1 */
  uint8_t root_log[256];      /* at log[c]: the log of a y with y^2 + y = c + 1, or GFI_OFEC_NONE */
  gfi_ofec_column columns[256]; /* by position */
  uint32_t repeated[256]; /* each byte four times, since 32 bits are the cheapest to broadcast */
  /* For words of even and of odd weight. A pattern has bit j set to flip the weak bit of rank j.
   * Its members are those ranks, the highest first, and then 128. */
  uint8_t pattern[2][GFI_OFEC_PATTERNS], member[2][GFI_OFEC_MAX_FLIPS][GFI_OFEC_PATTERNS];
} gfi_ofec_tables;

/* The words of a block row: 8 front squares, then 8 back squares. */
typedef struct gfi_ofec_row {
  int8_t *square[16];
  const int8_t *base[16]; /* for `update`: what the messages are added to */
  size_t lanes;           /* 32 or 64 */
} gfi_ofec_row;

/* The constants of one soft pass. Factors are in 128ths, up to 1; pairs are for front and back. */
typedef struct gfi_ofec_weights {
  /* The cost given to all codewords outside the list: base + slope * (sum of the weak bits). */
  uint8_t outside_base, outside_slope;
  uint8_t contested[2]; /* scales the message of a bit that a candidate flips */
  uint8_t agreed[2];    /* scales the message of any other bit, which also limits the former */
} gfi_ofec_weights;

typedef struct gfi_ofec_work {
  /* Sums of the locators and of their cubes over each word's ones; 255 where its weight is odd. */
  uint8_t s1[GFI_OFEC_LANES], s3[GFI_OFEC_LANES], odd[GFI_OFEC_LANES];
  /* `syndromes` puts |LLR| here, by locator. `chase` replaces it with the extrinsic messages, by
   * position, as int8 values that are positive where they confirm the bit's sign. */
  uint8_t soft[GFI_OFEC_WORD][GFI_OFEC_LANES];
  uint8_t scratch[GFI_OFEC_LANES][GFI_OFEC_WORD];
} gfi_ofec_work;

typedef struct gfi_ofec_kernels {
  /* Fills in s1, s3, odd and, with `magnitudes`, soft. Returns the lanes that are no codewords. */
  uint64_t (*syndromes)(gfi_ofec_work *work, const gfi_ofec_tables *tables, const gfi_ofec_row *row,
                        bool magnitudes);
  void (*chase)(gfi_ofec_work *work, const gfi_ofec_tables *tables, const gfi_ofec_weights *weights,
                size_t lanes);
  /* Each LLR of the row becomes its base plus its message, with saturation. */
  void (*update)(const gfi_ofec_work *work, const gfi_ofec_row *row);

  /* Replaces bit w of signs[i] with the sign of lane w at position i of a stored block row, and
   * returns how many bits changed. */
  size_t (*signs)(uint64_t *signs, const int8_t *row, size_t lanes);

  /* An interleaver block's LLRs, from the line's order to its GFI_OFEC_BLOCK_ROWS block rows. */
  void (*deinterleave)(int8_t *rows, const int8_t *line, unsigned encoders, unsigned symbol_bits);
} gfi_ofec_kernels;

GFI_DECLARE_KERNELS_WITH_GFNI(ofec);

/* Where bit n of an interleaver block on the line lies among its stored block rows. With four
 * encoders, two interleavers take turns of `symbol_bits`. */
static inline uint32_t gfi_ofec_line_source(uint32_t n, unsigned encoders, unsigned symbol_bits) {
  uint32_t pair = 0;
  if (encoders == 4) {
    pair = (n & symbol_bits) != 0;
    n = (n >> 1 & ~(symbol_bits - 1)) | (n & (symbol_bits - 1));
  }
  const uint32_t column = n / 1344, turn = n % 1344 / 32, subset = n % 32 / 8;
  const uint32_t row = 21 * (subset / 2) + turn / 2, r = 8 * (turn % 2) + n % 8;
  const uint32_t word = (column - 2 * r - r / 8) % 16, bit = (column - r - r / 8) % 16;
  return row * GFI_OFEC_ROW_BYTES + column / 16 * GFI_OFEC_SQUARE_BYTES +
         (word ^ bit) * GFI_OFEC_LANES + 16 * (2 * pair + subset % 2) + word;
}

/* Finds the two locators whose sum is s1 and whose cubes sum to s3: x = s1 y, where
 * y^2 + y = s3 / s1^3 + 1. The other one is x ^ s1. */
static inline bool gfi_ofec_two_errors(const gfi_ofec_tables *t, uint8_t s1, uint8_t s3,
                                       uint8_t *x) {
  const unsigned y = t->root_log[s3 ? (t->log[s3] + 3 * (255 - t->log[s1])) % 255 : GFI_OFEC_NONE];
  *x = t->exp[(y + t->log[s1]) % 255];
  return s1 && y != GFI_OFEC_NONE;
}

/* 4 ln(1 + exp(-d / 4)), rounded: what a soft minimum lies below the minimum, d apart. */
#define GFI_OFEC_SOFT_MIN_TERMS                                                                    \
  { 3, 2, 2, 2, 1, 1, 1, 1, 1, 0, 0, 0, 0, 0, 0, 0 }

#endif
