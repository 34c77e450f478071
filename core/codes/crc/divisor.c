#include "codes/crc/divisor.h"

#include <string.h>

static void fill_byte_table(uint64_t *table, const uint64_t *terms, size_t words) {
  memcpy(table + words, terms, words * sizeof *terms);
  for (size_t byte = 2; byte < 256; byte++) {
    const uint64_t *half = table + byte / 2 * words;
    const uint64_t add_terms = -((half[0] >> 63) ^ (byte & 1));
    for (size_t i = 0; i < words; i++)
      table[byte * words + i] =
          (half[i] << 1 | (i + 1 < words ? half[i + 1] >> 63 : 0)) ^ (terms[i] & add_terms);
  }
}

/* The kernels divide by G = g x^k, for the k that makes its degree a multiple of 64. */
gfec_status gfi_divisor_create(gfi_divisor *divisor, gfi_arena *arena, const uint64_t *terms,
                               size_t degree, gfec_error *error) {
  const size_t words = (degree + 63) / 64;
  uint64_t *by_byte = GFI_NEW(arena, uint64_t, 256 * words);
  uint64_t(*powers)[GFI_FOLD_POWERS] = gfi_alloc(arena, words, sizeof *powers);
  if (!by_byte || !powers)
    return gfi_no_memory(error);
  fill_byte_table(by_byte, terms, words);
  *divisor = (gfi_divisor){words, by_byte, (const uint64_t(*)[GFI_FOLD_POWERS])powers};

  uint64_t power[GFI_MAX_DIVISOR_WORDS] = {0};
  memcpy(power, terms, words * sizeof *terms);
  for (size_t j = 0; j < GFI_FOLD_POWERS; j++) {
    for (size_t i = 0; i < words; i++)
      powers[i][j] = power[i];
    for (size_t i = 0; i < sizeof *power; i++)
      gfi_remainder_append(divisor, words, power, 0, 8);
  }
  return GFEC_OK;
}

void gfi_divisor_remainder(const gfi_divisor *divisor, gfi_isa isa, const uint8_t *bits,
                           size_t count, uint64_t *remainder) {
  GFI_KERNEL(remainder, isa, divide)(divisor, bits, count / 8, remainder);
  if (count % 8)
    gfi_remainder_append(divisor, divisor->words, remainder, bits[count / 8], count % 8);
}
