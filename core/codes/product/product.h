/* What the decoders of product codes without an end share. They take a stream block by block, and
 * give each block back a fixed number of blocks later. */
#ifndef GFI_CODES_PRODUCT_H
#define GFI_CODES_PRODUCT_H

#include "base/base.h"

typedef struct gfi_product_input {
  const void *data; /* NULL if the block was not received */
  bool continues;   /* it follows the block before on the line */
  bool may_start;   /* the encoder may have started here, which the decoder then finds out */
  /* Staircase only: NULL, or a bit for each row (row j in bit j % 64) whose parity was lost. */
  const uint64_t *lost_rows;
} gfi_product_input;

typedef struct gfi_product_result {
  bool converged;      /* every received word that holds a bit of the block is a codeword */
  uint32_t corrected;  /* bits of the block, parity included, that differ from the input */
  uint32_t iterations; /* oFEC only: the last soft pass that searched it, counted from 1 */
} gfi_product_result;

#endif
