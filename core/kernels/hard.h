/* Hard decisions, for the codes that take no soft input. */
#ifndef GFI_KERNELS_HARD_H
#define GFI_KERNELS_HARD_H

#include "kernels/table.h"

typedef struct gfi_hard_kernels {
  /* Packs the signs of `count` values, 1 for negative. They are GFEC_LLR8, or the I and Q of
   * symbols in any format, and may be a caller's at any alignment.
   *
   * A value of 0 or NaN is an erasure, and sets its bit of `erased`. Returns the number of
   * erasures. The spare bits of the last bytes are zero. */
  size_t (*hard_decide)(uint8_t *bits, uint8_t *erased, const void *values, gfec_format format,
                        size_t count);
} gfi_hard_kernels;

GFI_DECLARE_KERNELS(hard);

#endif
