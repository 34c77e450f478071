/* Kernels that move LLRs: runs and transpositions, and packed bits to and from LLRs.
 *
 * They touch no byte outside the stated ranges, and turn -128 into -127. */
#ifndef GFI_KERNELS_PERMUTE_H
#define GFI_KERNELS_PERMUTE_H

#include "kernels/table.h"

/* A matrix, stored by rows, whose column c is also a run that starts at offset starts[c]. */
typedef struct gfi_tile {
  size_t rows, columns;
  const uint32_t *starts;
} gfi_tile;

/* Other tiles take as long as if their columns were a multiple of 16. */
static inline bool gfi_tile_is_dense(size_t columns) {
  return (columns >= 2 && columns <= 4) || columns == 6 || columns == 8;
}

typedef struct gfi_permute_kernels {
  void (*copy)(int8_t *to, const int8_t *from, size_t count);
  void (*add)(int8_t *to, const int8_t *from, size_t count); /* limited to +-127 */

  void (*split)(int8_t *runs, const int8_t *matrix, const gfi_tile *tile);
  void (*merge)(int8_t *matrix, const int8_t *runs, const gfi_tile *tile);

  /* Between `bytes` of packed bits and 8 times as many LLRs, negative for a 1. */
  void (*unpack)(int8_t *llr, const uint8_t *bits, size_t bytes);
  void (*pack)(uint8_t *bits, const int8_t *llr, size_t bytes);
} gfi_permute_kernels;

GFI_DECLARE_KERNELS(permute);

#endif
