/* LTE rate matching at the receiver. The sent bits have known answers in nr/test_bbdev.c. */
#include "support/link.h"

static void the_whole_buffer_holds_each_bit_once(void **state) {
  (void)state;
  static const size_t sizes[] = {40, 56, 64, 504, 1056, 6144};
  for (size_t i = 0; i < GFI_COUNT(sizes); i++) {
    test_link s =
        link_named(NULL, "turbo-lte,k=%zu,e=%zu,rv=%zu", sizes[i], 3 * sizes[i] + 12, i % 4);
    assert_int_equal(s.coded_bits, 3 * sizes[i] + 12);
    link_close(&s);
  }
}

/* With K = 40 a column has 2 rows, so 100 bits give k0 = 2 (2 ceil(100 / 16) rv + 2). */
static void a_limited_buffer_moves_the_start_and_wraps(void **state) {
  (void)state;
  test_link s = link_named(NULL, "turbo-lte,k=40,e=400,ncb=100,rv=3");
  assert_int_equal(link_value(&s, "k0"), 88);
  assert_in_range(s.coded_bits, 44 + 20, 100 - 20 - 6); /* the rest are dummies */
  link_encode(&s);
  for (size_t i = s.coded_bits; i < s.sent_bits; i++)
    assert_int_equal(s.sources[i], s.sources[i - s.coded_bits]);
  link_close(&s);
}

static void repeats_and_retransmissions_add_up(void **state) {
  (void)state;
  static const struct {
    const char *keys;
    double esn0_db;
    bool decodes;
  } cases[] = {{"e=1400", 6, true},         {"e=1400", 1.5, false},  {"e=1400,rv=0+2", 1.5, true},
               {"e=3180", -5.5, false},     {"e=12720", -5.5, true}, {"e=120", 30, false},
               {"e=1400,ncb=1600", 6, true}};
  uint64_t seed = 1;
  for (size_t i = 0; i < GFI_COUNT(cases); i++) {
    test_link s = link_named(NULL, "turbo-lte,k=1056,crc=24b,%s", cases[i].keys);
    gfec_frame frame = link_noisy_frame(&s, cases[i].esn0_db, &seed);
    if (link_recovers(&s, &frame) != cases[i].decodes || frame.ok != cases[i].decodes)
      fail_msg("%s at %g dB", cases[i].keys, cases[i].esn0_db);
    link_close(&s);
  }
}

static void bad_keys_name_their_cause(void **state) {
  (void)state;
  assert_mode_refused("turbo-lte,rv=2", "need e=");
  assert_mode_refused("turbo-lte,e=9001", "odd");
  assert_mode_refused("turbo-lte,e=9000,rv=4", "rv=4");
  assert_mode_refused("turbo-lte,k=40,e=90,ncb=193", "192");
  assert_mode_refused("turbo-lte,e=9000,rv=1,k0=0", "give one");
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(the_whole_buffer_holds_each_bit_once),
                                     cmocka_unit_test(a_limited_buffer_moves_the_start_and_wraps),
                                     cmocka_unit_test(repeats_and_retransmissions_add_up),
                                     cmocka_unit_test(bad_keys_name_their_cause)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
