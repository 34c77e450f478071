/* Systematic Reed-Solomon codes over GF(2^8) and GF(2^10), shortened to any length, with a
 * bounded-distance decoder. The first symbol sent is the coefficient of the highest power.
 *
 * A call takes any number of words, and a word's result does not depend on the others. The kernels
 * work within one word, so a single word is fast too; decoding gains a little up to 16 per call. */
#ifndef GFI_RS_H
#define GFI_RS_H

#include "kernels/table.h"

enum { GFI_RS_MAX_T = 64 }; /* correctable symbols */

typedef struct gfi_rs_spec {
  uint32_t polynomial; /* of the field: primitive, of degree 8 or 10, with bit e for x^e */
  uint32_t first_root; /* the generator's roots are alpha^first_root and the next n - k - 1 */
  bool lsb_first;      /* in packed bits, a symbol's least significant bit is sent first */
  size_t n, k;         /* symbols in a word, and in its message */
} gfi_rs_spec;

/* The field, roots and bit order of IEEE 802.3 clause 91. */
static inline gfi_rs_spec gfi_rs_ethernet(size_t n, size_t k) {
  return (gfi_rs_spec){.polynomial = 0x409, .lsb_first = true, .n = n, .k = k};
}

/* Those of ITU-T G.709 annex A. */
static inline gfi_rs_spec gfi_rs_g709(size_t n, size_t k) {
  return (gfi_rs_spec){.polynomial = 0x11D, .n = n, .k = k};
}

typedef struct gfi_rs gfi_rs;           /* immutable */
typedef struct gfi_rs_work gfi_rs_work; /* one thread's buffers, for both directions */

gfec_status gfi_rs_create(const gfi_rs **code, gfi_arena *arena, gfi_rs_spec spec,
                          gfec_error *error);
gfec_status gfi_rs_work_create(gfi_rs_work **work, gfi_arena *arena, const gfi_rs *code,
                               gfi_isa isa, gfec_error *error);

/* Words in arena memory. A block holds `depth` words, interleaved by symbol: symbol i of its word w
 * is symbol i * depth + w of the block. Word w of block b is word b * depth + w of the call. */
typedef struct gfi_rs_blocks {
  void *data;
  size_t count, stride_bytes; /* the blocks, and the distance from one to the next */
  size_t depth;
  bool unpacked; /* a uint16_t for each symbol, its spare bits zero, in place of packed bits */
  bool as_sent; /* such a value is not the field element, but its bits with the first one highest */
  const void
      *erased; /* NULL, or like `data`: nonzero where a symbol has a bit with no information */
} gfi_rs_blocks;

typedef struct gfi_rs_result {
  uint16_t symbol_errors, bit_errors; /* corrected; both 0 if the word failed */
  bool failed;                        /* uncorrectable: the word is left as it was */
} gfi_rs_result;

typedef struct gfi_rs_error {
  uint16_t position; /* the symbol's index in its word, 0 for the first one sent */
  uint16_t value;    /* the field element that was added to it, or with `as_sent` its bits */
} gfi_rs_error;

/* Writes each word's last n - k symbols. */
void gfi_rs_encode(gfi_rs_work *work, gfi_rs_blocks blocks);

/* Corrects the words in place, writes a result for each, and returns how many failed. `errors` is
 * NULL, or has room for t = (n - k) / 2 entries per word: those of word w start at errors[w * t],
 * in ascending position, and there are results[w].symbol_errors of them.
 *
 * A word with erased symbols fails unless k of its symbols were neither erased nor corrected.
 * Fewer do not determine a codeword, and zeros that stand for silence would pass as one. */
size_t gfi_rs_decode(gfi_rs_work *work, gfi_rs_blocks blocks, gfi_rs_result *results,
                     gfi_rs_error *errors);

#endif
