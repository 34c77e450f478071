/* When a whole chain counts a frame as finished. */
#include "support/link.h"

enum { FRAMES = 20, SAFE_ERRORS = 10 }; /* of a BCH code that corrects 12 */

static void check_bch_stop(const char *name, double esn0_db) {
  test_link link = link_named(NULL, "%s", name);
  int8_t *soft = test_array(&link.arena, link.coded_bits);
  uint32_t iterations[2] = {0}, outer_corrected[2] = {0};
  for (int f = 0; f < FRAMES; f++) {
    link_send(&link, esn0_db);
    for (int with_soft = 0; with_soft < 2; with_soft++) {
      link.frame.soft_output = with_soft ? soft : NULL;
      link.frame.soft_output_bytes = link.coded_bits;
      assert_true(link_receive(&link));
      assert_true(link.frame.converged);
      assert_int_equal(link.frame.outer, GFEC_CHECK_PASSED);
      assert_in_range(link.frame.outer_corrected, 0, SAFE_ERRORS);
      iterations[with_soft] += link.frame.iterations;
      outer_corrected[with_soft] += link.frame.outer_corrected;
    }
  }
  assert_true(10 * iterations[0] < 9 * iterations[1]);
  assert_true(outer_corrected[0] > FRAMES);
  assert_int_equal(outer_corrected[1], 0);
  link_close(&link);
}

static void the_bch_code_ends_the_iterations_unless_soft_output_is_wanted(void **state) {
  (void)state;
  check_bch_stop("s2-short-qpsk-1_2", 1.5);
  check_bch_stop("s2-normal-8psk-3_5", 6.8);
}

/* Zeros satisfy every check, whatever was sent where the input is erased. */
static void check_erased_codeword(const char *name) {
  test_link link = link_named(NULL, "%s", name);
  memset(link.payload, 0, gfi_bytes(link.payload_bits));
  link_encode(&link);
  int8_t *llr = link_llrs(&link, link.codeword, link.coded_bits, 20);
  gfec_frame frame = link_frame(&link, GFEC_LLR8, llr);
  assert_true(link_recovers(&link, &frame));
  link.payload[0] = 0x80;
  link_encode(&link);
  memset(llr, 0, link.coded_bits / 10);
  memset(llr + link.payload_bits * 9 / 10, 0, link.coded_bits - link.payload_bits * 9 / 10);
  frame = link_frame(&link, GFEC_LLR8, llr);
  MUST(gfec_decode(link.decoder, &frame, 1, &error));
  assert_false(frame.converged);
  assert_false(frame.ok);
  link_close(&link);
}

static void erased_bits_among_zeros_are_not_taken_for_zeros(void **state) {
  (void)state;
  check_erased_codeword("wifi-648-5_6");
  check_erased_codeword("s2-short-qpsk-8_9");
  check_erased_codeword("nr-bg1,z=32");
  check_erased_codeword("nr,a=1032,g=1500");
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(the_bch_code_ends_the_iterations_unless_soft_output_is_wanted),
      cmocka_unit_test(erased_bits_among_zeros_are_not_taken_for_zeros)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
