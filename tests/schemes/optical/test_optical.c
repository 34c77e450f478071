/* The PON modes against known answers. */
#include "support/link.h"

#include <string.h>

static void frames_known_answers(void **state) {
  (void)state;
  check_known_codeword("pon-50g,punctured=0", 17664, 0x92f594b0);
  check_known_codeword("pon-50g", 17280, 0x2d0f06d9);
  check_known_codeword("pon-50g,punctured=512", 17152, 0x0a5ba7eb);
  check_known_codeword("pon-50g,k=14392,punctured=512", 16952, 0x62dec5f3);
  check_known_codeword("pon-50g,k=4096", 6784, 0xaad50dc2);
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
