/* Constellations for tests, and demapping straight from its definition. */
#ifndef TEST_POINTS_H
#define TEST_POINTS_H

#include "modem/constellation.h"

/* PSK up to 3 bits, but for an uneven 4-point set; then rings of 8, or 32 from 7 bits on. */
const gfi_constellation *ring_points(gfi_arena *arena, unsigned bits);

/* Rings with four-fold symmetry. The last label bit is the sign of I, and the second, inverted,
 * that of Q. */
const gfi_constellation *mirrored_points(gfi_arena *arena, unsigned bits);

/* Each of the four symbol formats in rotation. */
static inline gfec_format symbol_format(size_t index) {
  return index % 4 ? (gfec_format)(GFEC_CI16 + index % 4 - 1) : GFEC_CF32;
}

/* DVB's QAM, rotated anticlockwise. */
const gfi_constellation *rotated_qam(gfi_arena *arena, unsigned bits, double degrees);

/* ln(P0 / P1) of each label bit, given I and Q and 1 / N0 for each. */
void exact_llrs(const gfi_constellation *c, const double *y, const double *weight, bool max_log,
                double *llrs);

#endif
