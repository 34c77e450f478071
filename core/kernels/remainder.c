#include "kernels/remainder.h"

#include <string.h>

GFI_INLINE void divide_words(const gfi_divisor *divisor, size_t words, const uint8_t *bytes,
                             size_t count, uint64_t *remainder) {
  uint64_t state[GFI_MAX_DIVISOR_WORDS] = {0};
  for (size_t i = 0; i < count; i++)
    gfi_remainder_append(divisor, words, state, bytes[i], 8);
  memcpy(remainder, state, words * sizeof *state);
}

static void divide(const gfi_divisor *divisor, const uint8_t *bytes, size_t count,
                   uint64_t *remainder) {
  GFI_FOR_DIVISOR_WORDS(divide_words, divisor, bytes, count, remainder);
}

const gfi_remainder_kernels gfi_remainder_generic = {.divide = divide};
