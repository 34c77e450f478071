/* The PLFRAME receiver near each mode's threshold, and on links that distort. */
#include "support/plstream.h"

#include <math.h>

enum { APSK32_3_4 = 98, PILOTS = 1, FRAMES = 19, PIECE = 5000 };

static size_t count_lost(plstream *stream) {
  const size_t lost = stream->frames - plstream_receive(stream, NULL, PIECE).right;
  plstream_free(stream);
  return lost;
}

static double threshold_of(const plstream *stream, unsigned pls) {
  return gfec_mode_threshold_db(stream->modes[pls / 2]);
}

/* Two frames of each: one that is acquired, and one that is tracked but has no header after it. */
static void every_mode_locks_at_once(void **state) {
  (void)state;
  for (unsigned pls = 0; pls < 256; pls++) {
    if (!gfec_s2pl_mode_name(pls))
      continue;
    plstream stream = {.seed = pls};
    plstream_add_frames(&stream, pls, 2);
    plstream_impair(&stream, (pls % 21) / 100.0 - 0.1, 0,
                    threshold_of(&stream, pls) + (pls % 2 ? 1.5 : 2.5));
    if (count_lost(&stream))
      fail_msg("%s, PLS value %u", gfec_s2pl_mode_name(pls), pls);
  }
}

static void short_frames_near_the_threshold(void **state) {
  (void)state;
  static const unsigned modes[] = {18, 50, 74, APSK32_3_4};
  for (unsigned k = 0; k < 2 * GFI_COUNT(modes); k++) {
    const unsigned pls = modes[k / 2] + k % 2;
    plstream stream = {.seed = 300 + k};
    plstream_add_frames(&stream, pls, 100);
    plstream_impair(&stream, 0.1, 0.05, threshold_of(&stream, pls) + (pls % 2 ? 1 : 2));
    assert_in_range(count_lost(&stream), 0, 1);
  }
}

static void heavy_phase_noise(void **state) {
  (void)state;
  for (unsigned pls = APSK32_3_4; pls <= APSK32_3_4 + PILOTS; pls++) {
    plstream stream = {.seed = 400};
    plstream_add_frames(&stream, pls, FRAMES);
    plstream_impair(&stream, 0.02, 0.5, 18);
    assert_int_equal(count_lost(&stream), 0);
  }
}

static void echoes(void **state) {
  (void)state;
  plstream stream = {.seed = 401};
  plstream_add_frames(&stream, APSK32_3_4 + PILOTS, FRAMES);
  for (size_t k = stream.count; k-- > 3;)
    stream.symbols[k] += 0.2F * I * stream.symbols[k - 1] - 0.12F * stream.symbols[k - 3];
  plstream_impair(&stream, 0.07, 0, 15.5);
  assert_int_equal(count_lost(&stream), 0);
}

static void a_saturating_amplifier(void **state) {
  (void)state;
  plstream stream = {.seed = 402};
  plstream_add_frames(&stream, APSK32_3_4 + PILOTS, FRAMES);
  for (size_t k = 0; k < stream.count; k++) {
    const float power = crealf(stream.symbols[k] * conjf(stream.symbols[k]));
    stream.symbols[k] *= (1.14F - 0.1F * power) * cexpf(0.12F * I * power);
  }
  plstream_impair(&stream, -0.03, 0, 16);
  assert_int_equal(count_lost(&stream), 0);
}

/* Some senders put headers and pilots on the outer ring. */
static void known_symbols_at_another_power_and_a_stepping_gain(void **state) {
  (void)state;
  static const float amplitudes[] = {0.7F, 1.28F};
  for (size_t a = 0; a < GFI_COUNT(amplitudes); a++) {
    plstream stream = {.seed = 403};
    plstream_add_frames(&stream, APSK32_3_4 + PILOTS, FRAMES);
    for (size_t k = 0, length = gfec_s2pl_symbols(APSK32_3_4 + PILOTS); k < stream.count; k++)
      if (k % length < 90 || (k % length - 90) % 1476 >= 1440)
        stream.symbols[k] *= amplitudes[a];
    plstream_impair(&stream, 0.001, 0, 14.5);
    for (size_t k = 0; k < stream.count; k++)
      stream.symbols[k] *= k / 7777 % 2 ? 1.4F : 1;
    assert_int_equal(count_lost(&stream), 0);
  }
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(every_mode_locks_at_once),
      cmocka_unit_test(short_frames_near_the_threshold),
      cmocka_unit_test(heavy_phase_noise),
      cmocka_unit_test(echoes),
      cmocka_unit_test(a_saturating_amplifier),
      cmocka_unit_test(known_symbols_at_another_power_and_a_stepping_gain)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
