/* Error rates of 5G NR. */
#include "support/link.h"

/* The best open decoder needs -0.74 dB for this. */
static void rate_one_third_in_ten_iterations(void **state) {
  (void)state;
  const gfec_options options = {.size = sizeof options, .iterations = 10};
  assert_in_range(count_frame_errors("nr-bg1,z=384,rows=46", &options, -0.85, 2000, 1), 0, 20);
}

/* A transport block loses nothing to rate matching, scrambling and stopping on its CRC. */
static void transport_block_at_rate_one_third(void **state) {
  (void)state;
  const gfec_options options = {.size = sizeof options, .iterations = 10};
  assert_in_range(count_frame_errors("nr,a=8424,g=25344,rnti=1", &options, -0.85, 1000, 2), 0, 10);
}

/* Sending rv 0 twice gains 3 dB. New parity gains more. */
static void new_parity_beats_repetition(void **state) {
  (void)state;
  assert_int_equal(count_frame_errors("nr,a=8424,g=10560,rv=0+0", NULL, 1.2, 50, 3), 50);
  assert_int_equal(count_frame_errors("nr,a=8424,g=10560,rv=0+2", NULL, 1.2, 50, 3), 0);
  assert_int_equal(count_frame_errors("nr,a=8424,g=10560,rv=0+0", NULL, 2.3, 50, 3), 0);
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(rate_one_third_in_ten_iterations),
                                     cmocka_unit_test(transport_block_at_rate_one_third),
                                     cmocka_unit_test(new_parity_beats_repetition)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
