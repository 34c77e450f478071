/* Berlekamp-Massey and the root finder, on known errors in fields of every size. */
#include "base/galois.h"
#include "support/support.h"

enum { MAX_DEGREE = GFI_MAX_LOCATOR_DEGREE };

static const uint32_t polynomials[] = {0x7, 0x13, 0x11D, 0x409, 0x402B, 0x802D, 0x1002D};

static bool contains(const uint32_t *values, size_t count, uint32_t value) {
  while (count--)
    if (values[count] == value)
      return true;
  return false;
}

static void find_errors(const gfi_field *field, size_t count, uint64_t *seed) {
  uint32_t places[MAX_DEGREE], found[MAX_DEGREE];
  uint16_t syndromes[2 * MAX_DEGREE] = {0}, locator[2 * MAX_DEGREE + 1];
  const size_t spare = random_next(seed) % 20,
               known = GFI_MIN(2 * count + spare, 2 * (size_t)MAX_DEGREE);
  for (size_t e = 0; e < count; e++) {
    do
      places[e] = random_next(seed) % field->order;
    while (contains(places, e, places[e]));
    const size_t value = random_next(seed) % 2 ? random_next(seed) % field->order : 0;
    for (size_t j = 0; j < known; j++)
      syndromes[j] ^= field->exp[(value + j * places[e]) % field->order];
  }
  assert_int_equal(gfi_berlekamp_massey(field, syndromes, known, locator), count);
  assert_true(gfi_field_locations(field, locator, count, found));
  for (size_t e = 0; e < count; e++)
    assert_true(contains(found, count, places[e]));
}

static void errors_are_located(void **state) {
  (void)state;
  uint64_t seed = 1;
  gfi_arena arena = {0};
  for (size_t i = 0; i < GFI_COUNT(polynomials); i++) {
    gfi_field field;
    MUST(gfi_field_create(&field, &arena, polynomials[i], &error));
    for (size_t count = 0; count <= MAX_DEGREE && count <= field.order; count++)
      for (int trial = 0; trial < (count < 13 ? 100 : 2); trial++)
        find_errors(&field, count, &seed);
  }
  gfi_arena_free(&arena);
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(errors_are_located)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
