/* Systematic encoding from a parity-check matrix of up to 32 rows, whose columns are integers. */
#ifndef GFI_PRODUCT_PARITY_H
#define GFI_PRODUCT_PARITY_H

#include "base/base.h"

/* Gauss-Jordan elimination on the `count` columns of the parity bits, which are independent. Gives
 * for each bit of a syndrome the parity bits that cause it, the first one highest. */
static inline void gfi_invert_checks(uint32_t *parity_of_check, const uint32_t *columns,
                                     size_t count) {
  uint64_t rows[32]; /* a syndrome, below the parity bits that cause it */
  for (size_t i = 0; i < count; i++)
    rows[i] = 1ULL << (32 + count - 1 - i) | columns[i];
  for (size_t bit = 0; bit < count; bit++) {
    for (size_t i = bit + 1; i < count && !(rows[bit] >> bit & 1); i++)
      rows[bit] ^= rows[i] >> bit & 1 ? rows[i] : 0;
    GFI_ASSERT(rows[bit] >> bit & 1);
    for (size_t i = 0; i < count; i++)
      rows[i] ^= i != bit && rows[i] >> bit & 1 ? rows[bit] : 0;
  }
  for (size_t bit = 0; bit < count; bit++)
    parity_of_check[bit] = (uint32_t)(rows[bit] >> 32);
}

/* The parity bits that cancel a syndrome. */
static inline uint32_t gfi_parity_for(const uint32_t *parity_of_check, size_t count,
                                      uint32_t syndrome) {
  uint32_t parity = 0;
  for (size_t bit = 0; bit < count; bit++)
    parity ^= parity_of_check[bit] & -(syndrome >> bit & 1);
  return parity;
}

#endif
