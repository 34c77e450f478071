#include "kernels/hamming.h"

#include <stdlib.h>

/* Bits rank by magnitude, and then by position. */
static void find_weakest(uint16_t *weak, const int8_t *llr) {
  for (size_t j = 0; j < GFI_HAMMING_WEAK; j++) {
    int least = UINT16_MAX;
    for (int i = 0; i < GFI_HAMMING_BITS; i++) {
      const int key = abs(llr[i]) << 8 | i;
      if (key < least && (!j || key > weak[j - 1]))
        least = key;
    }
    weak[j] = (uint16_t)least;
  }
}

static void correct(uint8_t *word, const int8_t *llr, unsigned syndrome,
                    const gfi_hamming_tables *tables) {
  uint16_t weak[GFI_HAMMING_WEAK];
  find_weakest(weak, llr);
  unsigned best_cost = GFI_HAMMING_NONE, best_pattern = 0, best_solved = 0;
  for (size_t p = 0; p < GFI_HAMMING_PATTERNS; p++) {
    const unsigned pattern = tables->pattern[syndrome >> 8][p];
    unsigned rest = syndrome & 255, cost = 0;
    for (size_t j = 0; j < GFI_HAMMING_WEAK; j++)
      if (pattern >> j & 1) {
        rest ^= tables->column[weak[j] & 255];
        cost += weak[j] >> 8;
      }
    const unsigned solved = tables->position[rest];
    if (solved == GFI_HAMMING_NONE || cost + (unsigned)abs(llr[solved]) >= best_cost)
      continue;
    best_cost = cost + (unsigned)abs(llr[solved]);
    best_pattern = pattern;
    best_solved = solved;
  }
  if (best_cost != GFI_HAMMING_NONE)
    gfi_hamming_flip(word, weak, best_pattern, best_solved);
}

static void decode(uint8_t *decoded, uint8_t *received, const int8_t *llr, size_t count,
                   const gfi_hamming_tables *tables) {
  memset(received, 0, count * GFI_HAMMING_BYTES);
  for (size_t i = 0; i < count * GFI_HAMMING_BITS; i++)
    received[i / 8] |= (uint8_t)((llr[i] < 0) << (7 - i % 8));
  memcpy(decoded, received, count * GFI_HAMMING_BYTES);
  for (size_t w = 0; w < count; w++, decoded += GFI_HAMMING_BYTES, llr += GFI_HAMMING_BITS) {
    const unsigned syndrome = gfi_hamming_syndrome(tables, decoded);
    if (syndrome)
      correct(decoded, llr, syndrome, tables);
  }
}

const gfi_hamming_kernels gfi_hamming_generic = {.decode = decode};
