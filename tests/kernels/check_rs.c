#include "check.h"
#include "kernels/rs.h"

static void check_matvec(const gfi_field *field, uint64_t *seed) {
  enum { MAX_COUNT = 70 };
  uint8_t bits[8 * MAX_COUNT];
  uint16_t rows[MAX_COUNT * GFI_RS_PANEL], expected[GFI_RS_PANEL], sum[GFI_RS_PANEL];
  for (size_t count = 0; count <= MAX_COUNT; count++) {
    random_bits(seed, bits, 8 * sizeof bits);
    if (count % 7 == 0)
      memset(bits, 255, sizeof bits);
    for (size_t i = 0; i < GFI_COUNT(rows); i++)
      rows[i] = (uint16_t)(random_next(seed) & field->order);
    const gfi_rs_symbols symbols = {bits, random_next(seed) % 5 * field->degree,
                                    (1 + random_next(seed) % 5) * field->degree, count,
                                    random_next(seed) % 2};
    const size_t columns = 1 + count % GFI_RS_PANEL;
    REFERENCE(rs, gf_matvec, expected, field, &symbols, rows, columns);
    CALL(rs, gf_matvec, sum, field, &symbols, rows, columns);
    assert_memory_equal(sum, expected, columns * sizeof *sum);
  }
}

static void check_chien_search(uint64_t *seed) {
  uint16_t values[256];
  for (size_t length = 1; length < 150; length++) {
    for (size_t i = 0; i < GFI_COUNT(values); i++)
      values[i] = (uint16_t)(random_next(seed) & 0x203);
    const uint16_t *runs[] = {values + 1, values + 17, values + 42, values};
    const size_t most = 1 + length % 11, run_count = length % 5;
    uint32_t expected[12] = {0}, positions[12] = {0};
    assert_int_equal(CALL(rs, chien_search, positions, most, runs, run_count, length),
                     REFERENCE(rs, chien_search, expected, most, runs, run_count, length));
    assert_memory_equal(positions, expected, sizeof positions);
  }
}

KERNEL_CHECK(rs) {
  gfi_field small, large;
  MUST(gfi_field_create(&small, arena, 0x11D, &error));
  MUST(gfi_field_create(&large, arena, 0x409, &error));
  uint64_t seed = 3;
  check_matvec(&small, &seed);
  check_matvec(&large, &seed);
  check_chien_search(&seed);
}
