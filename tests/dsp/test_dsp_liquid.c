/* The FFT, the filter designs and the window against those of liquid-dsp. */
#include "support/support.h"

#include "dsp/fft.h"
#include "dsp/polyphase.h"
#include "dsp/spectrum.h"

#include <liquid/liquid.h>

static void compare_transform(const gfi_fft *fft, size_t size, int direction, uint64_t *seed) {
  gfi_arena arena = {0};
  float complex *in = test_array(&arena, size * sizeof *in);
  float complex *expected = test_array(&arena, size * sizeof *in);
  gfi_planes values;
  assert_true(gfi_planes_create(&values, &arena, size));
  fftplan plan = fft_create_plan((unsigned)size, in, expected, direction, 0);
  for (size_t k = 0; k < size; k++) {
    const float re = (float)random_normal(seed);
    gfi_planes_set(values, k, in[k] = gfi_complex(re, (float)random_normal(seed)));
  }
  fft_execute(plan);
  fft_destroy_plan(plan);
  gfi_fft_run(fft, direction == LIQUID_FFT_FORWARD ? values : gfi_planes_swap(values), size);
  for (size_t k = 0; k < size; k++)
    if (!(cabsf(gfi_planes_get(values, k) - expected[k]) < 2e-5F * sqrtf((float)size)))
      fail_msg("size %zu, bin %zu", size, k);
  gfi_arena_free(&arena);
}

static void transforms_of_every_kind_of_size(void **state) {
  (void)state;
  static const size_t sizes[] = {2, 3, 4, 5, 8, 12, 52, 64, 97, 1000, 1024, 4093, 16384};
  uint64_t seed = 1;
  gfi_arena arena = {0};
  const gfi_fft *fft = NULL;
  for (size_t k = 0; k < GFI_COUNT(sizes); k++) {
    fft = gfi_fft_create(&arena, sizes[k]);
    assert_non_null(fft);
    compare_transform(fft, sizes[k], LIQUID_FFT_FORWARD, &seed);
    compare_transform(fft, sizes[k], LIQUID_FFT_BACKWARD, &seed);
  }
  for (size_t size = 2; size < 16384; size *= 2)
    compare_transform(fft, size, LIQUID_FFT_FORWARD, &seed);
  gfi_arena_free(&arena);
}

/* Compares every tap with a prototype that has `fine` points a period, of `period` samples. */
static void compare_filter(const gfi_polyphase *filter, const float *prototype, long reach,
                           long fine, long period, float tolerance) {
  const long phases = 1L << filter->phase_bits, step = phases * period / fine;
  for (long phase = 0; phase < phases; phase += step)
    for (long t = 0; t < (long)filter->taps; t++) {
      const long place =
          ((t - (long)gfi_polyphase_lead(filter)) * phases - phase) / step + reach * fine;
      const float expected = place >= 0 && place < 2 * reach * fine ? prototype[place] : 0;
      assert_float_equal(filter->rows[phase * (long)filter->taps + t] * (float)period, expected,
                         tolerance);
    }
}

static void root_raised_cosine_filters(void **state) {
  (void)state;
  enum { FINE = 32, MAX_REACH = 56 };
  static const double rolloffs[] = {0.05, 0.1, 0.2, 0.25, 0.35, 0.5, 1};
  static float prototype[2 * MAX_REACH * FINE + 1];
  gfi_arena arena = {0};
  for (size_t k = 0; k < GFI_COUNT(rolloffs); k++) {
    const unsigned reach = (unsigned)ceil(1.3 / rolloffs[k] + 2);
    gfi_polyphase filter;
    liquid_firdes_rrcos(FINE, reach, (float)rolloffs[k], 0, prototype);
    assert_true(gfi_polyphase_matched(&filter, &arena, 4, rolloffs[k], false));
    compare_filter(&filter, prototype, reach, FINE, 4, 1e-4F);
    liquid_firdes_rrcos(FINE, 2 * reach, (float)rolloffs[k], 0, prototype);
    assert_true(gfi_polyphase_pulse(&filter, &arena, rolloffs[k]));
    compare_filter(&filter, prototype, 2L * reach, FINE, 1, 1e-4F);
  }
  gfi_arena_free(&arena);
}

static void the_interpolator_and_the_window(void **state) {
  (void)state;
  enum { FINE = 128, REACH = 16, POINTS = 256 };
  static float prototype[2 * REACH * FINE + 1];
  gfi_arena arena = {0};
  gfi_polyphase filter;
  liquid_firdes_kaiser(GFI_COUNT(prototype), 0.5F / FINE, 70, 0, prototype);
  assert_true(gfi_polyphase_interpolator(&filter, &arena));
  compare_filter(&filter, prototype, REACH, FINE, 1, 1e-4F);
  gfi_arena_free(&arena);
  for (unsigned k = 0; k < POINTS; k++)
    assert_float_equal(gfi_hann(k, POINTS), liquid_hann(k, POINTS), 1e-6);
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(transforms_of_every_kind_of_size),
                                     cmocka_unit_test(root_raised_cosine_filters),
                                     cmocka_unit_test(the_interpolator_and_the_window)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
