/* Elementwise work on int8 LLRs. Any buffer of LLRs may be a caller's; packed bits are arena
 * memory. Results stay within +-127. */
#ifndef GFI_KERNELS_SOFT_H
#define GFI_KERNELS_SOFT_H

#include "kernels/table.h"

typedef struct gfi_soft_kernels {
  /* Negates the LLRs whose bit is set. `to` may be `from`. */
  void (*flip)(int8_t *to, const int8_t *from, const uint8_t *bits, size_t count);

  /* Adds LLRs to sums. */
  void (*accumulate)(int8_t *sums, const int8_t *llr, size_t count);

  /* LLRs of another scale times `factor`, at most 127, and rounded to nearest with ties to even.
   * `to` may be `from`. */
  void (*scale8)(int8_t *to, const int8_t *from, size_t count, float factor);
  void (*scale16)(int8_t *to, const int16_t *from, size_t count, float factor);

  /* How many LLRs favour the opposite of their bit. */
  size_t (*mismatches)(const int8_t *llr, const uint8_t *bits, size_t count);
} gfi_soft_kernels;

GFI_DECLARE_KERNELS(soft);

#endif
