/* Error rates of the multilevel modes and of PON. */
#include "support/link.h"

/* The Es/N0 at which level 1 has a capacity of 3/4. */
static const struct {
  const char *mode;
  double limit_db;
} limits[] = {
    {"mlc-16qam", 11.56}, {"mlc-32qam", 14.79}, {"mlc-64qam", 18.18}, {"mlc-256qam", 24.41}};

static void each_mode_works_near_its_limit(void **state) {
  (void)state;
  for (size_t i = 0; i < GFI_COUNT(limits); i++) {
    assert_in_range(count_frame_errors(limits[i].mode, NULL, limits[i].limit_db + 0.6, 200, i + 1),
                    0, 2);
    assert_int_equal(count_frame_errors(limits[i].mode, NULL, limits[i].limit_db + 1.5, 100, i + 1),
                     0);
    assert_int_equal(count_frame_errors(limits[i].mode, NULL, limits[i].limit_db - 0.1, 5, i + 1),
                     5);
  }
}

static void a_second_pass_wins_frames_in_white_noise(void **state) {
  (void)state;
  const size_t one = count_frame_errors("mlc-64qam", NULL, 18.58, 150, 1);
  const size_t two = count_frame_errors("mlc-64qam,passes=2", NULL, 18.58, 150, 1);
  assert_true(one >= 12 && 3 * two <= one);
}

static void pon_works_at_its_threshold(void **state) {
  (void)state;
  assert_in_range(count_frame_errors("pon-50g", NULL, 5.5, 600, 1), 0, 6);
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(pon_works_at_its_threshold),
                                     cmocka_unit_test(each_mode_works_near_its_limit),
                                     cmocka_unit_test(a_second_pass_wins_frames_in_white_noise)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
