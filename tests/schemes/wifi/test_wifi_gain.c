/* Error rates of Wi-Fi. */
#include "support/link.h"

#include <math.h>

/* The union bound on the bit error rate, from the code's weight spectrum (distances 10 to 20). */
static double union_bound(double ebn0_db) {
  static const double weights[] = {36, 211, 1404, 11633, 77433, 502690};
  double sum = 0;
  for (size_t i = 0; i < GFI_COUNT(weights); i++)
    sum += weights[i] * 0.5 * erfc(sqrt((double)(5 + i) * pow(10, ebn0_db / 10)));
  return sum;
}

/* With QPSK at rate 1/2, Es/N0 is Eb/N0. */
static void bcc_meets_its_union_bound(void **state) {
  (void)state;
  enum { PACKETS = 300 };
  uint64_t seed = 1;
  test_link s = link_named(NULL, "vht,bw=160,nss=8,mcs=1,data=field");
  size_t wrong = 0;
  for (size_t p = 0; p < PACKETS; p++) {
    random_bits(&seed, s.payload, s.payload_bits);
    gfec_frame frame = link_noisy_frame(&s, 3, &seed);
    link_recovers(&s, &frame);
    for (size_t i = 0; i < frame.payload_bytes; i++)
      wrong += (size_t)__builtin_popcount(((uint8_t *)frame.payload)[i] ^ s.payload[i]);
  }
  const double expected = union_bound(3) * PACKETS * (double)s.payload_bits;
  assert_in_range(wrong, expected / 2, expected);
  link_close(&s);
}

static void ldpc_decodes_where_bcc_cannot(void **state) {
  (void)state;
  assert_in_range(count_frame_errors("vht,bw=80,nss=2,mcs=7,fec=ldpc", NULL, 18.3, 200, 2), 0, 4);
  assert_in_range(count_frame_errors("vht,bw=80,nss=2,mcs=7,fec=bcc", NULL, 18.3, 200, 2), 150,
                  200);
}

static void every_ldpc_code_at_its_threshold(void **state) {
  (void)state;
  static const char *const rates[] = {"1/2", "2/3", "3/4", "5/6"};
  static const double esn0_db[][4] = {
      {2.2, 4.2, 5.3, 6.6}, {1.8, 3.8, 4.9, 6.1}, {1.6, 3.6, 4.7, 5.9}};
  for (size_t length = 0; length < GFI_COUNT(esn0_db); length++)
    for (size_t rate = 0; rate < GFI_COUNT(rates); rate++) {
      char name[32];
      snprintf(name, sizeof name, "wifi-%zu-%s", 648 * (length + 1), rates[rate]);
      assert_in_range(count_frame_errors(name, NULL, esn0_db[length][rate], 1000, 3), 0, 10);
    }
}

static void the_standard_parser_beats_the_bitwise_one(void **state) {
  (void)state;
  const size_t standard = count_frame_errors("vht,bw=160,nss=3,mcs=3", NULL, 9, 1000, 4);
  const size_t bitwise =
      count_frame_errors("vht,bw=160,nss=3,mcs=3,parser=bitwise", NULL, 9, 1000, 4);
  assert_true(standard > 0 && 2 * bitwise > 3 * standard);
}

/* BCC has no check, and a short packet's best path through noise seldom ties with another. */
static void noise_is_no_packet_and_right_packets_pass(void **state) {
  (void)state;
  static const char *const keys[] = {"length=14", "mcs=2,length=1", "mcs=4,length=14",
                                     "mcs=7,length=14,data=field", "mcs=8,length=1,fec=ldpc"};
  for (size_t m = 0; m < GFI_COUNT(keys); m++) {
    test_link link = link_named(NULL, "vht,%s", keys[m]);
    size_t passed = 0, right = 0, refused = 0;
    for (size_t trial = 0; trial < 2000; trial++) {
      link.frame.gain = (float)(trial % 2);
      link.frame.snr = (float)(trial % 2 * (1 + trial % 100));
      add_noise(&link.seed, memset(link.received, 0, 8 * link.symbol_count), link.symbol_count, 0);
      passed += link_decode(&link, link.frame).ok;
      link.frame.gain = link.frame.snr = 0;
      link_send(&link, gfec_mode_threshold_db(link.mode) + 1);
      const bool ok = link_decode(&link, link.frame).ok;
      right += link_delivered(&link);
      refused += !ok && link_delivered(&link);
    }
    assert_in_range(passed, 0, 1);
    assert_true(right > 1500 && refused < right / 100);
    link_close(&link);
  }
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(noise_is_no_packet_and_right_packets_pass),
                                     cmocka_unit_test(bcc_meets_its_union_bound),
                                     cmocka_unit_test(ldpc_decodes_where_bcc_cannot),
                                     cmocka_unit_test(every_ldpc_code_at_its_threshold),
                                     cmocka_unit_test(the_standard_parser_beats_the_bitwise_one)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
