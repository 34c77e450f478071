/* The simulator's Gaussian noise against the distribution that it claims. */
#include "support/support.h"

#include <gigafec/channel.h>

#include <math.h>
#include <string.h>

enum { BLOCK = 4096 };

static void assert_count(double count, double trials, double probability) {
  const double expected = trials * probability;
  if (fabs(count - expected) > 4.5 * sqrt(expected) + 1)
    fail_msg("%g events where %g were expected", count, expected);
}

static void tails_and_angles_are_gaussian(void **state) {
  (void)state;
  enum { BLOCKS = 2048, STEPS = 12 };
  gfec_noise source;
  gfec_noise_seed(&source, 1, 2);
  static float samples[2 * BLOCK];
  double beyond[2][STEPS] = {{0}}, octants[8] = {0}, neighbours = 0;
  for (size_t block = 0; block < BLOCKS; block++) {
    gfec_noise_fill(&source, samples, BLOCK, 2);
    for (size_t i = 0; i < 2 * BLOCK; i++)
      beyond[i / GFEC_NOISE_BLOCK % 2][GFI_MIN((size_t)(2 * fabsf(samples[i])), STEPS - 1)]++;
    for (size_t i = 0; i < BLOCK; i++) { /* the two values of each draw */
      const float *x = samples + 2 * i - i % GFEC_NOISE_BLOCK, *y = x + GFEC_NOISE_BLOCK;
      octants[(*x < 0) + 2 * (*y < 0) + 4 * (fabsf(*x) < fabsf(*y))]++;
    }
    for (size_t i = 0; i < 2 * BLOCK; i += 4)
      neighbours += samples[i] * samples[i + 1];
  }
  const double trials = (double)BLOCKS * BLOCK;
  for (size_t axis = 0; axis < 2; axis++) {
    double count = 0;
    for (size_t step = STEPS; step--;) {
      count += beyond[axis][step];
      assert_count(count, trials, erfc((double)step / 2 / sqrt(2)));
    }
  }
  for (size_t i = 0; i < 8; i++)
    assert_count(octants[i], trials, 0.125);
  assert_true(fabs(neighbours) < 4.5 * sqrt(trials / 2));
}

/* No run of draws gets this far, so the generator is put in a state whose next words are 0. */
static void the_tail_reaches_nine_deviations(void **state) {
  (void)state;
  gfec_noise source = {0};
  float samples[2 * GFEC_NOISE_BLOCK];
  gfec_noise_fill(&source, samples, GFEC_NOISE_BLOCK, 2);
  assert_float_equal(samples[0], sqrt(2 * 63 * log(2)), 1e-4);
}

/* The checksum holds on every processor and compiler, or a seed would not repeat a result. */
static void a_seed_fixes_the_sequence(void **state) {
  (void)state;
  gfec_noise source;
  static float whole[2 * 1001], pieces[2 * 1001];
  gfec_noise_seed(&source, 7, 9);
  gfec_noise_fill(&source, whole, 1001, 0.3);
  assert_int_equal(crc32_of(whole, sizeof whole), 0x52DBC111);
  gfec_noise_seed(&source, 7, 9);
  gfec_noise_fill(&source, pieces, 4 * GFEC_NOISE_BLOCK, 0.3);
  gfec_noise_fill(&source, pieces + 8 * GFEC_NOISE_BLOCK, 1001 - 4 * GFEC_NOISE_BLOCK, 0.3);
  assert_memory_equal(whole, pieces, sizeof whole);
  gfec_noise_seed(&source, 9, 7);
  gfec_noise_fill(&source, pieces, 1001, 0.3);
  assert_true(whole[0] != pieces[0]);
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(tails_and_angles_are_gaussian),
                                     cmocka_unit_test(the_tail_reaches_nine_deviations),
                                     cmocka_unit_test(a_seed_fixes_the_sequence)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
