/* Kernels of a staircase code whose blocks have 512 rows of up to 512 bits, and whose words have a
 * syndrome of 32 bits. Packed bits are arena memory. */
#ifndef GFI_KERNELS_STAIRCASE_H
#define GFI_KERNELS_STAIRCASE_H

#include "kernels/table.h"

enum { GFI_STAIRCASE_ROWS = 512, GFI_STAIRCASE_ROW_BYTES = 64 };

typedef struct gfi_staircase_tables {
  /* The parity-check column of each bit of a row, and of each bit of a column. */
  uint32_t along[GFI_STAIRCASE_ROWS], down[GFI_STAIRCASE_ROWS];
  /* Byte o of their sums, for each value of 4 bits whose first one is highest. In a row, for half h
   * of byte 16 s + j: [j][h][o][s]. In a column, for rows 4 g to 4 g + 3: [g][o]. */
  uint8_t along_nibbles[16][2][4][4][16], down_nibbles[GFI_STAIRCASE_ROWS / 4][4][16];
} gfi_staircase_tables;

typedef struct gfi_staircase_kernels {
  /* Row r becomes the 512 bits from bit r * width on. */
  void (*unpack)(uint8_t *rows, const uint8_t *packed, size_t width);

  /* Joins the first `width` bits of the rows. May write into the slack behind them. */
  void (*pack)(uint8_t *packed, const uint8_t *rows, size_t width);

  /* Each row's and each column's share of the syndrome of its word. */
  void (*syndromes)(uint32_t *of_rows, uint32_t *of_columns, const uint8_t *rows,
                    const gfi_staircase_tables *tables);
} gfi_staircase_kernels;

GFI_DECLARE_KERNELS(staircase);

#endif
