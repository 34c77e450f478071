/* The Reed-Solomon and PON modes against known answers, and the Reed-Solomon kernels. */
#include "kernels/rs.h"
#include "support/link.h"

#include <stdlib.h>
#include <string.h>

/* Between the two bit orders of 10-bit symbols. */
static void reverse_symbols(uint8_t *bits, size_t count) {
  for (size_t i = 0; i < count; i++)
    rs_set_symbol(bits, 10, i, gfi_rs_reverse(rs_symbol(bits, 10, i), 10));
}

static void check_answer(const table *row, gfi_isa isa) {
  test_link link = link_open(row->cells[0], isa);
  const char *message = row->cells[1];
  const unsigned width = strcmp(row->cells[0], "rs-g709") ? 10 : 8;
  const size_t k = link.payload_bits / width, n = link.coded_bits / width;
  const bool reversed = width == 10 && !strcmp(message, "msb");
  known_payload(link.payload, link.payload_bits);
  if (reversed)
    reverse_symbols(link.payload, k);
  for (size_t i = 0; i < k; i++) {
    if (!strcmp(message, "countdown"))
      rs_set_symbol(link.payload, width, i, (1U << width) - 1 - (unsigned)i);
    if (!strcmp(message, "last256"))
      rs_set_symbol(link.payload, width, i, i == k - 1 ? 256 : 0);
  }
  link_encode(&link);
  char *parity = row->cells[3];
  for (size_t i = k; i < n; i++, parity++)
    assert_int_equal(rs_symbol(link.codeword, width, i), strtoul(parity, &parity, 10));
  if (reversed)
    reverse_symbols(link.codeword, n);
  assert_int_equal(crc32_of(link.codeword, link.coded_bits / 8), strtoul(row->cells[2], NULL, 16));
  link_close(&link);
}

static void reed_solomon_known_answers(void **state) {
  (void)state;
  size_t count = 0;
  for (table rows = table_open(data_path("rs-answers.tsv")); table_next(&rows); count++)
    FOR_EACH_ISA(isa) { check_answer(&rows, isa); }
  assert_int_equal(count, 10);
}

static void frames_known_answers(void **state) {
  (void)state;
  static const struct {
    const char *mode;
    size_t bits;
    uint32_t crc;
  } answers[] = {{"rs-kp4-400g", 10880, 0x2ca5f457},
                 {"rs-g709,interleave=16", 32640, 0x60fc7a63},
                 {"pon-50g,punctured=0", 17664, 0x92f594b0},
                 {"pon-50g", 17280, 0x2d0f06d9},
                 {"pon-50g,punctured=512", 17152, 0x0a5ba7eb},
                 {"pon-50g,k=14392,punctured=512", 16952, 0x62dec5f3},
                 {"pon-50g,k=4096", 6784, 0xaad50dc2}};
  uint64_t seed = 1;
  for (size_t i = 0; i < GFI_COUNT(answers); i++)
    FOR_EACH_ISA(isa) {
      test_link link = link_open(answers[i].mode, isa);
      known_payload(link.payload, link.payload_bits);
      link_encode(&link);
      assert_int_equal(link.coded_bits, answers[i].bits);
      assert_int_equal(crc32_of(link.codeword, link.coded_bits / 8), answers[i].crc);
      const double esn0_db = gfec_mode_threshold_db(link.mode) + 0.5;
      add_noise(&seed, link.symbols, link.symbol_count, esn0_db);
      const gfec_frame frame = link_decode_symbols(&link, esn0_db);
      assert_true(frame.ok && link_delivered(&link));
      assert_true(frame.corrected + frame.outer_corrected > 0);
      link_close(&link);
    }
}

/* Its checks are crowded, so the best rule takes an offset too. */
static void pon_decodes_alike_on_every_instruction_set(void **state) {
  (void)state;
  enum { BITS = 17280 };
  static int8_t llr[BITS], soft[GFI_ISA_COUNT][BITS];
  FOR_EACH_ISA(isa) {
    uint64_t seed = 4;
    test_link link = link_open("pon-50g", isa);
    random_bits(&seed, link.payload, link.payload_bits);
    link_encode(&link);
    for (size_t i = 0; i < BITS; i++)
      llr[i] = (int8_t)((gfi_bit(link.codeword, i) ? -30 : 30) + 15 * random_normal(&seed));
    const gfec_frame frame = {.format = GFEC_LLR8,
                              .input = llr,
                              .input_bytes = BITS,
                              .soft_output = soft[isa],
                              .soft_output_bytes = BITS};
    assert_true(link_decode(&link, frame).ok && link_delivered(&link));
    assert_memory_equal(soft[isa], soft[GFI_GENERIC], BITS);
    link_close(&link);
  }
}

static uint32_t lane_crc(const uint8_t *block, size_t lane) {
  uint8_t bits[85] = {0};
  for (size_t round = 0; round < 68; round++)
    rs_set_symbol(bits, 10, round, rs_symbol(block, 10, 16 * round + lane));
  return crc32_of(bits, sizeof bits);
}

static void lanes_of_400g_known_answers(void **state) {
  (void)state;
  test_link link = link_open("rs-kp4-400g", GFI_GENERIC);
  known_payload(link.payload, link.payload_bits);
  link_encode(&link);
  assert_int_equal(lane_crc(link.codeword, 0), 0xfbc8b8d8);
  assert_int_equal(lane_crc(link.codeword, 15), 0x03af953f);
  link_close(&link);
}

static void interleaving_spreads_a_burst(void **state) {
  (void)state;
  uint64_t seed = 2;
  FOR_EACH_ISA(isa) {
    test_link link = link_open("rs-kp4,interleave=3", isa);
    random_bits(&seed, link.payload, link.payload_bits);
    link_encode(&link);
    for (size_t bit = 1000; bit < 1450; bit++)
      gfi_flip_bit(link.codeword, bit);
    gfec_frame frame = link_decode_bits(&link);
    assert_true(frame.ok && link_delivered(&link));
    assert_int_equal(frame.outer_corrected, 450);

    /* One more loses the word that holds symbols 100, 103, ..., and only that one. */
    gfi_flip_bit(link.codeword, 1450);
    frame = link_decode_bits(&link);
    assert_false(frame.ok);
    assert_int_equal(frame.outer, GFEC_CHECK_FAILED);
    for (size_t i = 0; i < link.payload_bits / 10; i++)
      assert_int_equal(rs_symbol(link.decoded, 10, i),
                       rs_symbol(i % 3 == 1 ? link.codeword : link.payload, 10, i));
    link_close(&link);
  }
}

static void silence_is_no_codeword(void **state) {
  (void)state;
  static const char *const modes[] = {"rs-kp4", "rs-g709", "pon-50g"};
  for (size_t i = 0; i < GFI_COUNT(modes); i++)
    FOR_EACH_ISA(isa) {
      test_link link = link_open(modes[i], isa);
      assert_false(link_decode_symbols(&link, 10).ok);
      const gfec_frame zeros = {
          .format = GFEC_LLR8, .input = link.symbols, .input_bytes = link.coded_bits};
      assert_false(link_decode(&link, zeros).ok);
      assert_true(link_decode_bits(&link).ok);
      link_close(&link);
    }
}

static void impossible_sizes_are_refused(void **state) {
  (void)state;
  assert_mode_refused("rs-kp5", "rs-kp4");
  assert_mode_refused("rs-g709,n=256", "255");
  assert_mode_refused("rs-g709,k=240", "at most 255");
  assert_mode_refused("rs-kp4,n=30", "31");
  assert_mode_refused("rs-kp4,n=1000,k=500", "1 to 128 parity symbols");
  assert_mode_refused("rs-kp4-400g,interleave=4", "takes no key");
  assert_mode_refused("pon-50g,k=14593", "14592");
}

static void check_combine(gfi_isa isa, const gfi_field *field, uint64_t *seed) {
  enum { MOST = 70 };
  uint8_t bits[8 * MOST];
  uint16_t rows[MOST * GFI_RS_PANEL], expected[GFI_RS_PANEL], sum[GFI_RS_PANEL];
  for (size_t count = 0; count <= MOST; count++) {
    random_bits(seed, bits, 8 * sizeof bits);
    if (count % 7 == 0)
      memset(bits, 255, sizeof bits);
    for (size_t i = 0; i < GFI_COUNT(rows); i++)
      rows[i] = (uint16_t)(random_next(seed) & field->order);
    const gfi_rs_symbols symbols = {bits, random_next(seed) % 5 * field->degree,
                                    (1 + random_next(seed) % 5) * field->degree, count,
                                    random_next(seed) % 2};
    const size_t columns = 1 + count % GFI_RS_PANEL;
    gfi_rs_generic.gf_matvec(expected, field, &symbols, rows, columns);
    GFI_KERNEL(rs, isa, gf_matvec)(sum, field, &symbols, rows, columns);
    assert_memory_equal(sum, expected, columns * sizeof *sum);
  }
}

static void check_find_ones(gfi_isa isa, uint64_t *seed) {
  uint16_t values[256];
  for (size_t length = 1; length < 150; length++) {
    for (size_t i = 0; i < GFI_COUNT(values); i++)
      values[i] = (uint16_t)(random_next(seed) & 0x203);
    const uint16_t *runs[] = {values + 1, values + 17, values + 42, values};
    const size_t most = 1 + length % 11, run_count = length % 5;
    uint32_t expected[12] = {0}, positions[12] = {0};
    assert_int_equal(GFI_KERNEL(rs, isa, chien_search)(positions, most, runs, run_count, length),
                     gfi_rs_generic.chien_search(expected, most, runs, run_count, length));
    assert_memory_equal(positions, expected, sizeof positions);
  }
}

static void kernels_match_generic(void **state) {
  (void)state;
  gfi_arena arena = {0};
  gfi_field small, large;
  MUST(gfi_field_create(&small, &arena, 0x11D, &error));
  MUST(gfi_field_create(&large, &arena, 0x409, &error));
  uint64_t seed = 3;
  FOR_EACH_ISA(isa) {
    check_combine(isa, &small, &seed);
    check_combine(isa, &large, &seed);
    check_find_ones(isa, &seed);
  }
  gfi_arena_free(&arena);
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(reed_solomon_known_answers),
                                     cmocka_unit_test(frames_known_answers),
                                     cmocka_unit_test(pon_decodes_alike_on_every_instruction_set),
                                     cmocka_unit_test(lanes_of_400g_known_answers),
                                     cmocka_unit_test(interleaving_spreads_a_burst),
                                     cmocka_unit_test(silence_is_no_codeword),
                                     cmocka_unit_test(impossible_sizes_are_refused),
                                     cmocka_unit_test(kernels_match_generic)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
