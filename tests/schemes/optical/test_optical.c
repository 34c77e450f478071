/* The PON modes against known answers. */
#include "support/link.h"

#include <string.h>

static void frames_known_answers(void **state) {
  (void)state;
  static const struct {
    const char *mode;
    size_t bits;
    uint32_t crc;
  } answers[] = {{"pon-50g,punctured=0", 17664, 0x92f594b0},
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

/* Its check nodes have a high degree, so the best rule takes an offset too. */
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

static void silence_is_no_codeword(void **state) {
  (void)state;
  FOR_EACH_ISA(isa) {
    test_link link = link_open("pon-50g", isa);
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
  assert_mode_refused("pon-50g,k=14593", "14592");
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(frames_known_answers),
                                     cmocka_unit_test(pon_decodes_alike_on_every_instruction_set),
                                     cmocka_unit_test(silence_is_no_codeword),
                                     cmocka_unit_test(impossible_sizes_are_refused)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
