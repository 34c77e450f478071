#include "check.h"
#include "codes/product/staircase.h"

enum { ROWS = GFI_STAIRCASE_ROWS, BYTES = ROWS * GFI_STAIRCASE_ROW_BYTES };

KERNEL_CHECK(staircase) {
  static const size_t widths[] = {GFI_STAIRCASE_COLUMNS, GFI_STAIRCASE_PAYLOAD_COLUMNS, 509};
  uint64_t seed = 17;
  const gfi_staircase *code;
  MUST(gfi_staircase_create(&code, arena, &error));
  uint8_t *given = test_array(arena, BYTES), *packed = test_array(arena, BYTES);
  uint8_t *rows[2] = {test_array(arena, BYTES), test_array(arena, BYTES)};
  for (size_t i = 0; i < GFI_COUNT(widths); i++) {
    uint32_t sums[2][2][ROWS];
    random_bits(&seed, given, 8 * (size_t)BYTES);
    for (int side = 0; side < 2; side++) {
      ON_SIDE(side, staircase, unpack, rows[side], given, widths[i]);
      ON_SIDE(side, staircase, syndromes, sums[side][0], sums[side][1], rows[side], &code->tables);
    }
    assert_memory_equal(rows[1], rows[0], BYTES);
    assert_memory_equal(sums[1], sums[0], sizeof sums[0]);
    for (size_t r = 0; r < ROWS; r++) /* a row's spare bits must not come out */
      rows[1][(r + 1) * GFI_STAIRCASE_ROW_BYTES - 1] ^= 3;
    CALL(staircase, pack, packed, rows[1], widths[i]);
    assert_memory_equal(packed, given, ROWS * widths[i] / 8);
  }
}
