#include "check.h"
#include "kernels/permute.h"

#include <stdlib.h>

static void check_runs_and_bits(size_t count, uint64_t *seed) {
  int8_t *from = allocate_llrs(seed, 8 * count), out[2][4][8 * 200 + 64];
  fill_llrs(seed, (int8_t *)out[0], sizeof out[0]);
  memcpy(out[1], out[0], sizeof out[0]);
  const size_t at = count * 7 % 64;
  for (int side = 0; side < 2; side++) {
    ON_SIDE(side, permute, copy, out[side][0] + at, from + 7 * count, count);
    ON_SIDE(side, permute, add, out[side][1] + at, from + 7 * count, count);
    ON_SIDE(side, permute, unpack, out[side][2] + at, (uint8_t *)from + 7 * count, count);
    ON_SIDE(side, permute, pack, (uint8_t *)out[side][3] + at, from, count);
  }
  assert_true(memcmp(out[0], out[1], sizeof out[0]) == 0);
  free(from);
}

static void check_tile(size_t rows, size_t columns, uint64_t *seed) {
  enum { GAP = 3, MAX_COLUMNS = 40, ROOM = MAX_COLUMNS * (150 + GAP) };
  uint32_t starts[MAX_COLUMNS] = {0};
  for (size_t c = 0; c < columns; c++)
    starts[c] = (uint32_t)((columns - 1 - c) * (rows + GAP));
  const gfi_tile tile = {rows, columns, starts};
  int8_t *matrix = allocate_llrs(seed, rows * columns),
         *runs = allocate_llrs(seed, starts[0] + rows);
  int8_t out[2][2][ROOM];
  memset(out, 99, sizeof out);
  for (int side = 0; side < 2; side++) {
    ON_SIDE(side, permute, split, out[side][0] + 1, matrix, &tile);
    ON_SIDE(side, permute, merge, out[side][1] + 1, runs, &tile);
  }
  assert_true(memcmp(out[0], out[1], sizeof out[0]) == 0);
  free(matrix), free(runs);
}

KERNEL_CHECK(permute) {
  static const size_t rows[] = {1, 15, 16, 17, 21, 31, 32, 33, 63, 64, 65, 69, 150};
  uint64_t seed = 1;
  for (size_t count = 0; count < 200; count++)
    check_runs_and_bits(count, &seed);
  for (size_t columns = 1; columns <= 40; columns++)
    for (size_t i = 0; i < GFI_COUNT(rows); i++)
      check_tile(rows[i], columns, &seed);
}
