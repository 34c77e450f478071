/* The tables with which vector kernels compute up to 32 consecutive syndromes of one word.
 *
 * A syndrome is S_j = sum over i of r_i alpha^(j p_i), where p_i = n - 1 - i. Squaring is linear in
 * GF(2^m), so the roots alpha^e, alpha^2e, alpha^4e, ... of one cyclotomic coset share their work.
 * Let h_c(i) be bit 0 of alpha^(e (p_i + c)). These are the coordinates of alpha^(e p_i) in some
 * basis theta_c, so for j = 2^k e
 *
 *     S_j = sum over c of theta_c^(2^k) R_c,   with   R_c = XOR of the r_i for which h_c(i) = 1.
 *
 * The R_c stand for the word's remainder modulo the coset's minimal polynomial. The 30 roots of
 * RS(544,514) lie in 16 cosets, which halves the work. So there are two steps:
 *
 * 1. Remainders: a constant binary matrix times the symbols. That only XORs symbols, so it is done
 *    on bytes. The low bytes take one pass. The two high bits of 10-bit symbols take a pass of a
 *    quarter of the length, in which each byte holds bits from four segments of the word.
 * 2. Evaluation, with a syndrome in each 16-bit lane. A term is two bytes of the lane's remainder,
 *    and bit b of the syndrome is the parity of all terms under constant masks. The masks absorb
 *    the basis, the symbols' bit order and the segments' offsets.
 *
 * The matrix of step 1 is Toeplitz: h_(c + 1)(i + 1) = h_c(i). For even c and i, and symbols a =
 * r_i and b = r_(i + 1), Karatsuba's trick therefore needs three products in place of four:
 *
 *     R_c += h_c(i) (a + b) + (h_c(i) + h_c(i + 1)) b
 *     R_(c + 1) += h_c(i) (a + b) + (h_c(i) + h_(c + 1)(i)) a */
#ifndef GFI_KERNELS_RS_PANEL_H
#define GFI_KERNELS_RS_PANEL_H

#include "base/galois.h"

enum {
  GFI_RS_PANEL = 32,     /* the syndromes or matrix columns of one call: 64 bytes */
  GFI_RS_COSETS = 16,    /* the maximum in a panel */
  GFI_RS_MAX_WIDTH = 10, /* bits of a symbol */
  GFI_RS_SEGMENTS = 4,
  GFI_RS_MAX_SEGMENT = (1 << GFI_RS_MAX_WIDTH) / GFI_RS_SEGMENTS
};

typedef struct gfi_rs_panel {
  const gfi_field *field;
  uint32_t length;            /* n */
  uint32_t first_root, count; /* the roots are alpha^first_root and the next count - 1 */

  uint32_t slots;              /* for cosets: 8 if that is enough, or 16 */
  uint8_t coset[GFI_RS_PANEL]; /* of each root */

  /* The binary matrix for table lookups: [32 symbols][product of a, b, a + b][16 results][l < 4]
   * [result]. Bit q of a byte selects the pair of symbols 8 l + 2 q and the next. The results are
   * the first gfi_rs_half_results. */
  const uint8_t *nibbles;
  /* The same for GFNI, without Karatsuba. Each byte selects among 8 symbols, the first by bit 7.
   * The order is [16 symbols][8 results][h < 2][result], for the symbols from 8 h. */
  const uint8_t *octets;

  uint32_t segment;          /* the symbols in each segment: n / 4, rounded up */
  const uint16_t *high_bits; /* [segment][GFI_RS_MAX_SEGMENT]: 0x300, or 0 past its end */

  /* [reversed][term][bit of the syndrome][GFI_RS_PANEL]. With 10 bits, term c is R_c of the low and
   * of the high pass. With 8 bits, term c < 4 is R_2c and R_(2c + 1). */
  const uint16_t *masks[2];
} gfi_rs_panel;

static inline size_t gfi_rs_terms(size_t width) { return width > 8 ? width : width / 2; }

/* A pass's results are bytes: those of the even c, then those of the odd c. */
static inline size_t gfi_rs_half_results(size_t width, size_t slots) {
  return gfi_round_up(width / 2 * slots, 16);
}

/* Where R_c of the first coset lies among them. The other cosets follow. */
static inline size_t gfi_rs_result_at(size_t width, size_t slots, size_t c) {
  return c % 2 * gfi_rs_half_results(width, slots) + c / 2 * slots;
}

/* Takes as many of the `count` roots from alpha^first_root as fit in a panel, and at least one. The
 * field has degree 8 or 10, and must outlive the panel. */
gfec_status gfi_rs_panel_create(gfi_rs_panel *panel, gfi_arena *arena, const gfi_field *field,
                                size_t length, uint32_t first_root, size_t count,
                                gfec_error *error);

#endif
