/* Hard decisions, for the codes that take no soft input. */
#ifndef GFI_KERNELS_HARD_H
#define GFI_KERNELS_HARD_H

#include "kernels/table.h"

enum { GFI_HARD_RUN = 16 }; /* values */

/* Of the differences |value| - centre: their sum, the sum of their squares, and the largest square.
 */
typedef struct gfi_deviations {
  float sum, squares, peak;
} gfi_deviations;

typedef struct gfi_hard_kernels {
  /* Packs the signs of `count` values, 1 for negative. They are GFEC_LLR8, or the I and Q of
   * symbols in any format, and may be a caller's at any alignment.
   *
   * A value of 0 or NaN is an erasure, and sets its bit of `erased`. Returns the number of
   * erasures. The spare bits of the last bytes are zero. */
  size_t (*hard_decide)(uint8_t *bits, uint8_t *erased, const void *values, gfec_format format,
                        size_t count);

  /* Measures `runs` runs of GFI_HARD_RUN values of I and Q, which begin `spacing` values apart. */
  gfi_deviations (*deviations)(const void *symbols, gfec_format format, size_t runs, size_t spacing,
                               float centre);
} gfi_hard_kernels;

GFI_DECLARE_KERNELS(hard);

#endif
