#include "check.h"
#include "codes/product/ofec.h"

enum { ROW_BYTES = GFI_OFEC_ROW_BYTES, BLOCK_BYTES = GFI_OFEC_BLOCK_ROWS * ROW_BYTES };

/* The zero word in noise, from no errors to many. The last kinds have ties, and extreme values. */
static void fill_words(uint64_t *seed, int8_t *llr, size_t count, unsigned kind) {
  static const double means[] = {60, 34, 28, 16, 2};
  if (kind == GFI_COUNT(means)) {
    fill_llrs(seed, llr, count);
    return;
  }
  for (size_t i = 0; i < count; i++)
    llr[i] = (int8_t)(means[kind] + (kind == 4 ? 1.5 : 12) * random_normal(seed));
}

static void assert_lanes_equal(const void *found, const void *expected, size_t rows, size_t lanes) {
  for (size_t at = 0; at < rows * GFI_OFEC_LANES; at += GFI_OFEC_LANES)
    assert_memory_equal((const char *)found + at, (const char *)expected + at, lanes);
}

static void check_pass(gfi_arena *arena, const gfi_ofec *code, uint64_t *seed, unsigned kind) {
  static const gfi_ofec_weights weights[] = {{20, 58, {109, 102}, {90, 102}},
                                             {200, 128, {128, 1}, {128, 128}}};
  const size_t lanes = kind % 3 == 1 ? 32 : 64;
  gfi_ofec_work *work = test_array(arena, 2 * sizeof *work);
  int8_t *base = test_array(arena, 6 * (size_t)ROW_BYTES);
  int8_t *llr[2] = {base + 2 * (size_t)ROW_BYTES, base + 4 * (size_t)ROW_BYTES};
  fill_llrs(seed, base, 2 * (size_t)ROW_BYTES);
  fill_words(seed, llr[0], 2 * (size_t)ROW_BYTES, kind / 2);
  memcpy(llr[1], llr[0], 2 * (size_t)ROW_BYTES);
  uint64_t failing[2], signs[2][GFI_OFEC_HALF] = {{0}};
  size_t changed[2];
  for (int side = 0; side < 2; side++) {
    gfi_ofec_row row = {.lanes = lanes};
    for (size_t b = 0; b < 16; b++) {
      row.square[b] = llr[side] + b * GFI_OFEC_SQUARE_BYTES;
      row.base[b] = b < 4 ? row.square[b] : base + b * GFI_OFEC_SQUARE_BYTES;
    }
    ON_SIDE(side, ofec, signs, signs[side], llr[side], lanes);
    failing[side] = ON_SIDE(side, ofec, syndromes, &work[side], &code->tables, &row, false);
    assert_true(failing[side] ==
                ON_SIDE(side, ofec, syndromes, &work[side], &code->tables, &row, true));
    ON_SIDE(side, ofec, chase, &work[side], &code->tables, &weights[kind % 2], lanes);
    ON_SIDE(side, ofec, update, &work[side], &row);
    changed[side] = ON_SIDE(side, ofec, signs, signs[side], llr[side], lanes);
  }
  assert_true(failing[1] == failing[0]);
  assert_memory_equal(work[1].s1, work[0].s1, lanes);
  assert_memory_equal(work[1].s3, work[0].s3, lanes);
  assert_memory_equal(work[1].odd, work[0].odd, lanes);
  assert_lanes_equal(work[1].soft, work[0].soft, GFI_OFEC_WORD, lanes);
  assert_lanes_equal(llr[1], llr[0], GFI_OFEC_WORD, lanes);
  assert_memory_equal(signs[1], signs[0], sizeof signs[0]);
  assert_int_equal(changed[1], changed[0]);
}

KERNEL_CHECK(ofec) {
  uint64_t seed = 16;
  const gfi_ofec *code;
  MUST(gfi_ofec_create(&code, arena, 4, 8, &error));
  for (unsigned round = 0; round < 24; round++)
    check_pass(arena, code, &seed, round % 12);

  int8_t *line = test_array(arena, BLOCK_BYTES);
  int8_t *rows[2] = {test_array(arena, BLOCK_BYTES), test_array(arena, BLOCK_BYTES)};
  fill_llrs(&seed, line, BLOCK_BYTES);
  for (unsigned kind = 0; kind < 4; kind++) {
    for (int side = 0; side < 2; side++)
      ON_SIDE(side, ofec, deinterleave, rows[side], line, kind < 2 ? 2 : 4, kind % 2 ? 8 : 4);
    assert_memory_equal(rows[1], rows[0], BLOCK_BYTES);
  }
}
