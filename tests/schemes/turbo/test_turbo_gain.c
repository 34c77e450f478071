/* Error rates of the turbo modes. */
#include "support/link.h"

#include <math.h>

static size_t errors_at(const char *mode, uint32_t iterations, double esn0_db, size_t frames) {
  const gfec_options options = {.size = sizeof options, .iterations = iterations};
  return count_frame_errors(mode, &options, esn0_db, frames, 1);
}

static double lte_esn0_db(double ebn0_db) { return ebn0_db + 10 * log10(6144.0 / 9222); }

static void lte_reaches_one_percent_at_0_75_db(void **state) {
  (void)state;
  assert_in_range(errors_at("turbo-lte,k=6144", 6, lte_esn0_db(0.75), 1500), 0, 15);
  assert_in_range(errors_at("turbo-lte,k=6144", 6, lte_esn0_db(0.2), 20), 10, 20);
}

static void lte_has_no_floor(void **state) {
  (void)state;
  assert_int_equal(errors_at("turbo-lte,k=6144", 6, lte_esn0_db(2), 3000), 0);
  const gfec_options endless = {.size = sizeof endless, .no_early_stop = 1};
  for (int esn0_db = 0; esn0_db <= 60; esn0_db += esn0_db < 12 ? 2 : 12)
    assert_int_equal(count_frame_errors("turbo-lte,k=6144", &endless, esn0_db, 40, 2), 0);
}

/* The highest rates have a floor near 0.5 % there, so they get the frames to tell. */
static void each_row_reaches_one_percent_within_half_a_db(void **state) {
  (void)state;
  static const struct {
    const char *mode;
    double listed_db;
    size_t frames;
  } rows[] = {{"turbo,qam=4,rate=1_2", 1.5, 500},     {"turbo,qam=4,rate=3_4", 4.4, 4000},
              {"turbo,qam=16,rate=1_2", 6.4, 500},    {"turbo,qam=16,rate=5_8", 8.35, 1500},
              {"turbo,qam=16,rate=3_4", 10.4, 4000},  {"turbo,qam=64,rate=7_12", 12.3, 1000},
              {"turbo,qam=64,rate=2_3", 14.15, 1000}, {"turbo,qam=64,rate=3_4", 15.55, 4000},
              {"turbo,qam=64,rate=5_6", 17.35, 3000}};
  for (size_t i = 0; i < GFI_COUNT(rows); i++)
    assert_in_range(errors_at(rows[i].mode, 8, rows[i].listed_db + 0.5, rows[i].frames), 0,
                    rows[i].frames / 100);
}

static void the_second_parity_adds_gain(void **state) {
  (void)state;
  assert_in_range(errors_at("turbo,k=1530,parities=2", 8, -3, 300), 0, 3);
  assert_in_range(errors_at("turbo,k=1530", 8, -3, 20), 19, 20);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(lte_reaches_one_percent_at_0_75_db), cmocka_unit_test(lte_has_no_floor),
      cmocka_unit_test(each_row_reaches_one_percent_within_half_a_db),
      cmocka_unit_test(the_second_parity_adds_gain)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
