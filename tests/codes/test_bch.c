/* CRCs and BCH codes. */
#include "support/support.h"

#include "base/galois.h"
#include "codes/bch/bch.h"
#include "codes/crc/crc.h"

#include <string.h>

/* CRC-8/DVB-S2, CRC-16/XMODEM, CRC-24/LTE-A and -B, and CRC-32/XFER. */
static void crcs_give_their_published_check_values(void **state) {
  (void)state;
  static const uint64_t known[][2] = {{0x1D5, 0xBC},
                                      {0x11021, 0x31C3},
                                      {0x1864CFB, 0xCDE703},
                                      {0x1800063, 0x23EF52},
                                      {0x1000000AF, 0xBD0BE338}};
  gfi_arena arena = {0};
  const gfi_crc *crc;
  for (size_t i = 0; i < GFI_COUNT(known); i++) {
    MUST(gfi_crc_create(&crc, &arena, known[i][0], &error));
    FOR_EACH_ISA(isa) {
      assert_int_equal(gfi_crc_compute(crc, isa, (const uint8_t *)"123456789", 72), known[i][1]);
    }
  }
  assert_int_equal(gfi_crc_create(&crc, &arena, 1, NULL), GFEC_ERROR_MODE);
  gfi_arena_free(&arena);
}

static void a_crc_is_a_shift_register_at_every_bit_count(void **state) {
  (void)state;
  const uint32_t polynomial = 0x1864CFB;
  gfi_arena arena = {0};
  const gfi_crc *crc;
  MUST(gfi_crc_create(&crc, &arena, polynomial, &error));
  uint8_t bits[1100];
  uint64_t seed = 2;
  random_bits(&seed, bits, 8 * sizeof bits);
  uint32_t shift_register = 0;
  for (size_t count = 0; count < 8 * sizeof bits; count++) {
    if (count < 300 || count % 13 == 0)
      FOR_EACH_ISA(isa) {
        assert_int_equal(gfi_crc_compute(crc, isa, bits, count), shift_register);
      }
    shift_register = shift_register << 1 ^ gfi_bit(bits, count) << 24;
    shift_register ^= shift_register >> 24 ? polynomial : 0;
  }
  gfi_arena_free(&arena);
}

static void locations_agree_with_trying_every_element(void **state) {
  (void)state;
  gfi_arena arena = {0};
  gfi_field field;
  MUST(gfi_field_create(&field, &arena, 0x13, &error));
  uint64_t seed = 3;
  size_t split = 0;
  for (size_t trial = 0; trial < 5000; trial++) {
    const size_t degree = 1 + trial % 5;
    uint16_t locator[6] = {1};
    for (size_t i = 1; i <= degree; i++)
      locator[i] = random_next(&seed) >> 60;
    uint32_t want = 0, got = 0, locations[5];
    for (uint32_t p = 0; p < field.order; p++) {
      uint16_t value = 0;
      for (size_t i = degree + 1; i--;)
        value = gfi_field_multiply(&field, value, field.exp[field.order - p]) ^ locator[i];
      want |= (uint32_t)!value << p;
    }
    const bool found = gfi_field_locations(&field, locator, degree, locations);
    assert_int_equal(found, (size_t)__builtin_popcount(want) == degree);
    for (size_t i = 0; found && i < degree; i++)
      got |= 1U << locations[i];
    assert_int_equal(got, found ? want : 0);
    split += found && degree > 2;
  }
  assert_true(split > 100);
  gfi_arena_free(&arena);
}

/* The first two errors hit the word's first and last bit. */
static void add_errors(uint64_t *seed, const uint8_t *clean, uint8_t *word, size_t length,
                       size_t count) {
  for (size_t done = 0; done < count;) {
    const size_t at = done < 2 ? done * (length - 1) : random_next(seed) % length;
    if (gfi_bit(word, at) == gfi_bit(clean, at)) {
      gfi_flip_bit(word, at);
      done++;
    }
  }
}

static void check_code(uint32_t polynomial, uint32_t t, size_t length, size_t message_bits) {
  gfi_arena arena = {0};
  const gfi_bch *code;
  MUST(gfi_bch_create(&code, &arena, polynomial, t, length, &error));
  assert_int_equal(gfi_bch_message_bits(code), message_bits);
  const size_t bytes = gfi_bytes(length) + 1;
  uint8_t *clean = test_array(&arena, bytes), *word = test_array(&arena, bytes);
  uint8_t *noisy = test_array(&arena, bytes);
  uint64_t seed = length;
  FOR_EACH_ISA(isa) {
    for (size_t errors = 0; errors <= t + 3; errors++) {
      random_bits(&seed, clean, 8 * bytes);
      const uint8_t after = clean[bytes - 1];
      gfi_bch_encode(code, isa, clean);
      assert_int_equal(clean[bytes - 1], after);
      memcpy(noisy, clean, bytes);
      add_errors(&seed, clean, noisy, length, errors);
      const int corrected = gfi_bch_decode(code, isa, memcpy(word, noisy, bytes));
      if (errors <= t) {
        assert_int_equal(corrected, errors);
        assert_memory_equal(word, clean, bytes);
      } else if (t >= 8) {
        assert_int_equal(corrected, -1);
        assert_memory_equal(word, noisy, bytes);
      } else { /* a weak code often lands on another codeword */
        assert_int_equal(gfi_bch_decode(code, isa, word), corrected < 0 ? -1 : 0);
      }
    }
  }
  gfi_arena_free(&arena);
}

static void bch_codes_correct_t_errors_and_refuse_more(void **state) {
  (void)state;
  check_code(0x1002D, 12, 32400, 32208);
  check_code(0x1002D, 10, 43200, 43040);
  check_code(0x1002D, 8, 58320, 58192);
  check_code(0x802D, 12, 5840, 5660);
  check_code(0x402B, 12, 3240, 3072);
  check_code(0x1002D, 64, 4001, 2977);
  check_code(0x13, 3, 15, 5);
  check_code(0x43, 5, 63, 36);
  check_code(0x11D, 18, 255, 131);
}

/* The limits follow from the binomial sums: 2^-40 binds only for the short codes. */
static void early_decoding_keeps_a_margin(void **state) {
  (void)state;
  static const int cases[][4] = {{0x1002D, 12, 32400, 10}, {0x1002D, 8, 58320, 6},
                                 {0x402B, 12, 14400, 10},  {0x11D, 8, 255, 3},
                                 {0x13, 3, 15, -1},        {0x1002D, 1, 100, -1}};
  gfi_arena arena = {0};
  uint64_t seed = 4;
  for (size_t i = 0; i < GFI_COUNT(cases); i++) {
    const gfi_bch *code;
    const size_t length = (size_t)cases[i][2];
    MUST(gfi_bch_create(&code, &arena, (uint32_t)cases[i][0], (uint32_t)cases[i][1], length,
                        &error));
    assert_int_equal(gfi_bch_safe_errors(code), cases[i][3]);
    const size_t limit = (size_t)GFI_MAX(cases[i][3], 0);
    const uint8_t *zeros = test_array(&arena, length);
    uint8_t *word = test_array(&arena, length);
    add_errors(&seed, zeros, word, length, limit + 1);
    assert_int_equal(gfi_bch_decode_up_to(code, GFI_GENERIC, limit, word), -1);
    assert_int_equal(gfi_bch_decode_up_to(code, GFI_GENERIC, limit + 1, word), limit + 1);
  }
  gfi_arena_free(&arena);
}

static void impossible_bch_codes_are_refused(void **state) {
  (void)state;
  static const uint32_t cases[][3] = {{0x1F, 1, 15},       {0x12, 1, 15}, {0x2002D, 1, 100},
                                      {0x13, 0, 15},       {0x13, 8, 15}, {0x13, 2, 16},
                                      {0x1002D, 65, 9999}, {0x13, 2, 8}};
  gfi_arena arena = {0};
  const gfi_bch *code;
  for (size_t i = 0; i < GFI_COUNT(cases); i++)
    assert_int_equal(gfi_bch_create(&code, &arena, cases[i][0], cases[i][1], cases[i][2], NULL),
                     GFEC_ERROR_MODE);
  gfi_arena_free(&arena);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(crcs_give_their_published_check_values),
      cmocka_unit_test(a_crc_is_a_shift_register_at_every_bit_count),
      cmocka_unit_test(locations_agree_with_trying_every_element),
      cmocka_unit_test(bch_codes_correct_t_errors_and_refuse_more),
      cmocka_unit_test(early_decoding_keeps_a_margin),
      cmocka_unit_test(impossible_bch_codes_are_refused),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
