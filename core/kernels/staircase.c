#include "kernels/staircase.h"

enum { ROWS = GFI_STAIRCASE_ROWS, ROW_BITS = 8 * GFI_STAIRCASE_ROW_BYTES };

static void unpack(uint8_t *rows, const uint8_t *packed, size_t width) {
  for (size_t r = 0; r < ROWS; r++)
    gfi_copy_bits(rows, r * ROW_BITS, packed, r * width, ROW_BITS);
}

static void pack(uint8_t *packed, const uint8_t *rows, size_t width) {
  for (size_t r = 0; r < ROWS; r++)
    gfi_copy_bits(packed, r * width, rows, r * ROW_BITS, width);
}

static void syndromes(uint32_t *of_rows, uint32_t *of_columns, const uint8_t *rows,
                      const gfi_staircase_tables *tables) {
  memset(of_columns, 0, ROW_BITS * sizeof *of_columns);
  for (size_t r = 0; r < ROWS; r++) {
    uint32_t sum = 0;
    for (size_t at = 0; at < ROW_BITS; at += 64)
      for (uint64_t ones = gfi_load_word(rows + (r * ROW_BITS + at) / 8); ones; ones &= ones - 1) {
        const size_t c = at + 63 - (size_t)__builtin_ctzll(ones);
        sum ^= tables->along[c];
        of_columns[c] ^= tables->down[r];
      }
    of_rows[r] = sum;
  }
}

const gfi_staircase_kernels gfi_staircase_generic = {
    .unpack = unpack, .pack = pack, .syndromes = syndromes};
