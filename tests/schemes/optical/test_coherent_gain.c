/* The coherent line codes at their limits, and what their receivers measure there. */
#include "support/coherent.h"

#include <complex.h>
#include <math.h>

static void assert_measured(const line_reception *got, double ber, double esn0_db) {
  double ber_sum = 0, db_sums[2] = {0}, count = 0;
  for (const line_frame *f = got->frames; f < got->frames + got->count; f++)
    if (!f->facts.edge) {
      count++;
      ber_sum += f->facts.pre_fec_ber;
      for (size_t p = 0; p < 2; p++)
        db_sums[p] += 10 * log10((double)f->facts.snr[p]);
    }
  assert_true(count >= (double)got->count - 6);
  assert_float_equal(ber_sum / count / ber, 1, 0.03);
  for (size_t p = 0; p < 2; p++)
    assert_float_equal(db_sums[p] / count, esn0_db, 0.15);
}

/* All but C-FEC run into a second stretch. It runs above its limit, which needs its decorrelator.
 */
static void test_limits(void **state) {
  (void)state;
  static const struct {
    const char *mode;
    size_t frames;
    double ber;
    uint32_t iterations;
  } cases[] = {{"ofec-16qam", 18, 2.0e-2, 2}, {"ofec-16qam", 18, 2.2e-2, 3},
               {"ofec-qpsk", 34, 2.0e-2, 3},  {"ofec,encoders=2", 68, 2.0e-2, 2},
               {"staircase", 330, 4.5e-3, 0}, {"cfec", 8, 1.3e-2, 0}};
  for (size_t i = 0; i < GFI_COUNT(cases); i++) {
    gfi_arena arena = {0};
    const char *mode = cases[i].mode;
    const bool is_hard = !strcmp(mode, "staircase");
    line_signal signal = line_transmit(&arena, mode, is_hard ? GFEC_STREAM_BITS : GFEC_STREAM_CF32,
                                       NULL, cases[i].frames * line_payload_bytes(mode));
    uint64_t seed = i;
    for (size_t e = 0; is_hard && e < (size_t)(cases[i].ber * 8 * (double)signal.bytes); e++)
      gfi_flip_bit(signal.data, random_next(&seed) % (8 * signal.bytes));
    const double esn0_db = is_hard ? 0 : line_add_noise(&signal, cases[i].ber, i);
    const line_reception got =
        line_receive(&arena, &signal, (line_receiver){.iterations = cases[i].iterations});
    assert_line_decoded(&got, &signal);
    if (is_hard)
      assert_float_equal(got.frames[100].facts.margin_db, 0, 0.15);
    else
      assert_measured(&got, cases[i].ber, esn0_db);
    gfi_arena_free(&arena);
  }
}

/* At the limit: a frequency offset, a random walk, a quarter turn of Y, and a changing gain. */
static void test_a_wandering_carrier(void **state) {
  (void)state;
  gfi_arena arena = {0};
  line_signal signal = line_transmit(&arena, "ofec-16qam", GFEC_STREAM_CF32, NULL,
                                     5 * line_payload_bytes("ofec-16qam"));
  line_add_noise(&signal, 2e-2, 1);
  float complex *samples = (float complex *)signal.data;
  const size_t symbols = signal.bytes / 16;
  uint64_t seed = 2;
  double phase = 0;
  for (size_t n = 0; n < symbols; n++) {
    phase += 2 * GFI_PI * 3e-4 + 1e-3 * random_normal(&seed);
    const float complex gain = (float complex)((1 + 0.2 * sin(1e-5 * (double)n)) * cexp(I * phase));
    samples[2 * n] *= gain;
    samples[2 * n + 1] *= n < symbols / 2 ? gain : I * gain;
  }
  const line_reception got = line_receive(&arena, &signal, (line_receiver){0});
  assert_line_decoded(&got, &signal);
  assert_true(got.frames[1].frame.ok && got.frames[2].frame.ok && got.frames[3].frame.ok);
  gfi_arena_free(&arena);
}

/* The broken frames at a capture's ends give the whole ones all their codewords. */
static void test_broken_frames_help(void **state) {
  (void)state;
  gfi_arena arena = {0};
  line_signal signal = line_transmit(&arena, "ofec-16qam", GFEC_STREAM_CF32, NULL,
                                     3 * line_payload_bytes("ofec-16qam"));
  line_add_noise(&signal, 2e-2, 5);
  signal.data += signal.frame_bytes / 2;
  signal.bytes -= signal.frame_bytes;
  const line_reception got = line_receive(&arena, &signal, (line_receiver){0});
  assert_int_equal(got.count, 1);
  assert_true(got.frames[0].facts.edge && got.frames[0].frame.ok);
  assert_true(line_frame_is(&got.frames[0], &signal, 1));
  gfi_arena_free(&arena);
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(test_limits),
                                     cmocka_unit_test(test_a_wandering_carrier),
                                     cmocka_unit_test(test_broken_frames_help)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
