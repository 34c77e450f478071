/* Kernels of Reed-Solomon codes over GF(2^8) and GF(2^10). Neither multiplies symbol by symbol.
 *
 * Parity and syndromes are both a word times a constant matrix: `gf_matvec`. A polynomial's values
 * at all positions are an XOR of runs from tables of powers: `chien_search`. */
#ifndef GFI_KERNELS_RS_H
#define GFI_KERNELS_RS_H

#include "base/galois.h"
#include "kernels/table.h"

enum { GFI_RS_PANEL = 32 }; /* matrix columns that one call of `gf_matvec` takes */

/* Symbols where they lie in packed arena memory. Each starts at an even bit. */
typedef struct gfi_rs_symbols {
  const uint8_t *bits;
  size_t first_bit, stride_bits, count;
  bool lsb_first;
} gfi_rs_symbols;

/* The bits of the symbol at bit `at`, the first one highest. */
static inline unsigned gfi_rs_field_at(const uint8_t *bits, size_t at, unsigned width) {
  return gfi_load_pair(bits + at / 8) >> (16 - width - at % 8) & ((1U << width) - 1);
}

static inline unsigned gfi_rs_reverse(unsigned value, unsigned width) {
  value = (value & 0x5555) << 1 | (value >> 1 & 0x5555);
  value = (value & 0x3333) << 2 | (value >> 2 & 0x3333);
  value = (value & 0x0F0F) << 4 | (value >> 4 & 0x0F0F);
  return __builtin_bswap16((uint16_t)value) >> (16 - width);
}

typedef struct gfi_rs_kernels {
  /* sum[j] = the sum over i of symbol i times rows[i * GFI_RS_PANEL + j], for j < `columns`. May
   * write a whole panel. */
  void (*gf_matvec)(uint16_t *sum, const gfi_field *field, const gfi_rs_symbols *symbols,
                    const uint16_t *rows, size_t columns);

  /* Lists, in rising order, the first `most` positions p < `length` where the XOR of every
   * runs[r][p] is 1. Returns how many there are. The runs are arena memory. */
  size_t (*chien_search)(uint32_t *positions, size_t most, const uint16_t *const *runs,
                         size_t run_count, size_t length);
} gfi_rs_kernels;

GFI_DECLARE_KERNELS(rs);

#endif
