/* The remainder of a long binary polynomial: the inner loop of every CRC and BCH code. */
#ifndef GFI_REMAINDER_KERNELS_H
#define GFI_REMAINDER_KERNELS_H

#include "kernels/table.h"

enum { GFI_MAX_DIVISOR_WORDS = 16, GFI_FOLD_WORDS = 64, GFI_FOLD_POWERS = GFI_FOLD_WORDS + 2 };

/* A polynomial G of degree 64 * words. Remainders are `words` words, the highest powers first. */
typedef struct gfi_divisor {
  size_t words;
  const uint64_t *by_byte; /* for each byte b, the remainder of b(x) x^(64 words) */
  /* Word i of the remainder of x^(64 (words + j)) is at [i][j]. */
  const uint64_t (*powers)[GFI_FOLD_POWERS];
} gfi_divisor;

typedef struct gfi_remainder_kernels {
  /* The remainder of M(x) x^(64 words), where the first bit of `bytes` is the highest power of M.
   * Reads no byte past `count`. */
  void (*divide)(const gfi_divisor *divisor, const uint8_t *bytes, size_t count,
                 uint64_t *remainder);
} gfi_remainder_kernels;

GFI_DECLARE_KERNELS_WITH_GFNI(remainder);

/* Appends the top `count` bits of `byte`, 1 to 8 of them, to the message of a remainder. */
GFI_INLINE void gfi_remainder_append(const gfi_divisor *divisor, size_t words, uint64_t *remainder,
                                     unsigned byte, unsigned count) {
  const uint64_t *row =
      divisor->by_byte + words * (remainder[0] >> (64 - count) ^ byte >> (8 - count));
  for (size_t i = 0; i + 1 < words; i++)
    remainder[i] = (remainder[i] << count | remainder[i + 1] >> (64 - count)) ^ row[i];
  remainder[words - 1] = remainder[words - 1] << count ^ row[words - 1];
}

/* Calls an inlined function with the divisor's word count, as a constant for the usual ones. */
#define GFI_FOR_DIVISOR_WORDS(function, divisor, ...)                                              \
  ((divisor)->words == 1   ? function(divisor, 1, __VA_ARGS__)                                     \
   : (divisor)->words == 2 ? function(divisor, 2, __VA_ARGS__)                                     \
   : (divisor)->words == 3 ? function(divisor, 3, __VA_ARGS__)                                     \
                           : function(divisor, (divisor)->words, __VA_ARGS__))

#endif
