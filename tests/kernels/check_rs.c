#include "check.h"
#include "kernels/rs.h"

enum { MAX_LENGTH = 1023, MAX_COLUMNS = 19 };

static uint16_t *random_symbols(gfi_arena *arena, uint64_t *seed, size_t count, unsigned mask) {
  uint16_t *symbols = GFI_NEW(arena, uint16_t, count);
  assert_non_null(symbols);
  for (size_t i = 0; i < count; i++)
    symbols[i] = (uint16_t)(random_next(seed) & mask);
  return symbols;
}

static void check_deinterleave(gfi_arena *arena, uint64_t *seed, gfi_rs_matrix matrix) {
  const size_t stride = matrix.rows + 3;
  const size_t bits = matrix.first_bit + matrix.rows * matrix.columns * matrix.width;
  matrix.data = random_symbols(arena, seed, (bits + 15) / 16, 0xFFFF);
  uint16_t *words[2];
  for (int side = 0; side < 2; side++) {
    words[side] = GFI_NEW(arena, uint16_t, (matrix.columns > 2 ? GFI_RS_GROUP : 2) * stride);
    ON_SIDE(side, rs, deinterleave, words[side], stride, &matrix);
  }
  assert_memory_equal(words[1], words[0],
                      GFI_MIN(matrix.columns, (size_t)GFI_RS_GROUP) * stride * sizeof(uint16_t));
}

static void check_interleave(gfi_arena *arena, uint64_t *seed, size_t rows, size_t columns) {
  const uint16_t *words = random_symbols(arena, seed, columns * (rows + 1), 0xFFFF);
  uint16_t *matrix = GFI_NEW(arena, uint16_t, rows * columns + 1);
  CALL(rs, interleave, matrix, words, rows + 1, rows, columns);
  for (size_t i = 0; i < rows * columns; i++)
    assert_int_equal(matrix[i], words[i % columns * (rows + 1) + i / columns]);
  assert_int_equal(matrix[rows * columns], 0);
}

static void check_pack(gfi_arena *arena, uint64_t *seed, size_t count, unsigned width) {
  uint8_t found[256], expected[256];
  const uint16_t *symbols = random_symbols(arena, seed, count, (1U << width) - 1);
  for (size_t first_bit = 0; first_bit < 10; first_bit++) {
    random_bits(seed, found, 8 * sizeof found);
    memcpy(expected, found, sizeof found);
    for (size_t i = 0; i < count * width; i++)
      gfi_set_bit(expected, first_bit + i, symbols[i / width] >> (width - 1 - i % width) & 1);
    CALL(rs, pack, found, first_bit, symbols, count, width);
    assert_memory_equal(found, expected, sizeof found);
  }
}

static void check_swap_neighbours(gfi_arena *arena, uint64_t *seed, size_t periods) {
  const size_t count = 32 * (periods + 1);
  uint8_t *before = (uint8_t *)random_symbols(arena, seed, count, 0xFFFF);
  uint8_t *after = memcpy(GFI_NEW(arena, uint16_t, count), before, 2 * count);
  CALL(rs, swap_neighbours, after, periods);
  for (size_t i = 0; i < count; i++)
    assert_int_equal(rs_symbol(after, 10, i),
                     rs_symbol(before, 10, i ^ (i < 32 * periods && i % 32 >= 16)));
}

/* The symbols have stray high bits, and are followed by more. */
static void check_syndromes(gfi_arena *arena, uint64_t *seed, const gfi_field *field, size_t length,
                            uint32_t first_root, size_t count) {
  gfi_rs_panel panel;
  MUST(gfi_rs_panel_create(&panel, arena, field, length, first_root, count, &error));
  assert_in_range(panel.count, GFI_MIN(count, (size_t)GFI_RS_COSETS), count);
  const uint16_t *word = random_symbols(arena, seed, length + 1 + *seed % 2 * 64, 0xFFFF) + 1;
  for (int reversed = 0; reversed < 2; reversed++) {
    uint16_t found[GFI_RS_PANEL], expected[GFI_RS_PANEL];
    CALL(rs, syndromes, found, &panel, word, reversed);
    REFERENCE(rs, syndromes, expected, &panel, word, reversed);
    assert_memory_equal(found, expected, panel.count * sizeof *found);
  }
}

static void check_matvec(gfi_arena *arena, uint64_t *seed, size_t count, unsigned width) {
  const uint16_t *products =
      random_symbols(arena, seed, (2 * count << width / 2) * GFI_RS_PANEL, 0xFFFF);
  const uint16_t *vector = random_symbols(arena, seed, count, (1U << width) - 1);
  uint16_t sums[2][GFI_RS_PANEL];
  for (int side = 0; side < 2; side++)
    ON_SIDE(side, rs, gf_matvec, sums[side], products, vector, count, width);
  assert_memory_equal(sums[1], sums[0], sizeof sums[0]);
}

static void check_chien_search(gfi_arena *arena, uint64_t *seed) {
  const uint16_t *values = random_symbols(arena, seed, 700, 0x203);
  const uint16_t *terms[] = {values + 1, values + 17, values + 42, values};
  for (size_t steps = 1; steps < 10; steps++) {
    uint64_t roots[2][10] = {{0}};
    for (int side = 0; side < 2; side++)
      ON_SIDE(side, rs, chien_search, roots[side], steps, terms, steps % 5);
    assert_memory_equal(roots[1], roots[0], sizeof roots[0]);
  }
}

KERNEL_CHECK(rs) {
  uint64_t seed = 3;
  static const size_t lengths[] = {2, 7, 31, 32, 33, 64, 129, 255, 257, 528, 544, MAX_LENGTH};
  for (unsigned width = 8; width <= 10; width += 2) {
    gfi_field field;
    MUST(gfi_field_create(&field, arena, width == 8 ? 0x11D : 0x409, &error));
    for (size_t i = 0; i < GFI_COUNT(lengths) && lengths[i] <= field.order; i++) {
      check_syndromes(arena, &seed, &field, lengths[i], 0, i % 2 ? 14 : 30);
      check_syndromes(arena, &seed, &field, lengths[i], random_next(&seed) % field.order,
                      1 + 3 * i);
    }
    for (size_t count = 0; count < 120; count++)
      check_pack(arena, &seed, count, width);
    check_matvec(arena, &seed, 1, width);
    check_matvec(arena, &seed, 30, width);
  }
  for (size_t columns = 1; columns <= MAX_COLUMNS; columns++)
    for (size_t rows = 1; rows < 110; rows += 1 + random_next(&seed) % 16) {
      const size_t at = random_next(&seed) % 9;
      check_deinterleave(arena, &seed, (gfi_rs_matrix){NULL, at, rows, columns, 8});
      check_deinterleave(arena, &seed, (gfi_rs_matrix){NULL, at, rows, columns, 10});
      check_deinterleave(arena, &seed, (gfi_rs_matrix){NULL, 16 * at, rows, columns, 16});
      check_interleave(arena, &seed, rows, columns);
    }
  for (size_t periods = 0; periods < 10; periods++)
    check_swap_neighbours(arena, &seed, periods);
  check_chien_search(arena, &seed);
}
