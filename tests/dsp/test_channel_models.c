/* The public channel models: what they promise about cutting, power and wrong arguments. */
#include "support/support.h"

#include "dsp/phasor.h"

#include <gigafec/channel.h>

enum { SAMPLES = 10000, ROOM = SAMPLES + 64 };

static size_t impair(const gfec_impairment_options *options, const float *in, size_t piece,
                     float *out) {
  gfec_impairments *link;
  MUST(gfec_impairments_create(&link, options, &error));
  size_t written = 0;
  for (size_t done = 0, ended = 0; !ended;) {
    ended = done == SAMPLES;
    if (ended)
      gfec_impairments_end(link);
    done += gfec_impairments_push(link, in + 2 * done, GFI_MIN(piece, SAMPLES - done));
    const float *ready;
    for (size_t count; (count = gfec_impairments_pull(link, &ready)); written += count) {
      assert_true(written + count <= ROOM);
      memcpy(out + 2 * written, ready, 2 * count * sizeof *ready);
    }
  }
  gfec_impairments_destroy(link);
  return written;
}

static void impairments_do_not_depend_on_the_cut(void **state) {
  (void)state;
  static float in[2 * SAMPLES], out[2][2 * ROOM];
  gfec_noise noise;
  gfec_noise_seed(&noise, 1, 1);
  gfec_noise_fill(&noise, in, SAMPLES, 1);
  for (size_t ppm = 0; ppm <= 1000; ppm += 1000) {
    const gfec_impairment_options options = {.size = sizeof options,
                                             .clock_ppm = (double)ppm,
                                             .carrier_offset = 0.1,
                                             .phase_noise_degrees = 1,
                                             .esn0_db = 10,
                                             .dc = 0.2};
    assert_int_equal(impair(&options, in, SAMPLES, out[0]), SAMPLES + ppm / 100);
    assert_int_equal(impair(&options, in, 77, out[1]), SAMPLES + ppm / 100);
    assert_memory_equal(out[0], out[1], sizeof out[0]);
  }
}

static void drift_is_a_quadratic_phase(void **state) {
  (void)state;
  static float in[2 * SAMPLES], out[2 * ROOM];
  for (size_t k = 0; k < SAMPLES; k++)
    in[2 * k] = 1;
  const gfec_impairment_options options = {
      .size = sizeof options, .sps = 2, .carrier_drift = 1e-6, .esn0_db = INFINITY};
  impair(&options, in, SAMPLES, out);
  for (size_t k = 0; k < SAMPLES; k++) {
    const float complex expected = gfi_phasor(1e-6 * pow((double)k / 2, 2) / 2);
    assert_true(cabsf(gfi_complex(out[2 * k], out[2 * k + 1]) - expected) < 0.01F);
  }
}

/* Within the prefix, each tone is multiplied by the matrix that was drawn. */
static void ofdm_tones_see_their_matrices(void **state) {
  (void)state;
  enum { TONES = 52, TRANSMIT = 2, RECEIVE = 3 };
  const gfec_ofdm_options shape = {sizeof shape, TRANSMIT, RECEIVE, TONES, .prefix = 7, .taps = 8};
  gfec_ofdm_channel *link;
  MUST(gfec_ofdm_channel_create(&link, &shape, &error));
  float complex matrices[TONES][RECEIVE][TRANSMIT], sent[TONES][TRANSMIT], received[TONES][RECEIVE];
  gfec_noise noise;
  gfec_noise_seed(&noise, 2, 0);
  gfec_ofdm_channel_draw(link, &noise, (float *)matrices);
  for (int symbol = 0; symbol < 2; symbol++) {
    gfec_noise_fill(&noise, (float *)sent, TONES * TRANSMIT, 1);
    gfec_ofdm_channel_apply(link, &noise, 0, (float *)sent, (float *)received);
    for (size_t tone = 0; tone < TONES; tone++)
      for (size_t r = 0; r < RECEIVE; r++)
        assert_true(cabsf(matrices[tone][r][0] * sent[tone][0] +
                          matrices[tone][r][1] * sent[tone][1] - received[tone][r]) < 1e-4F);
  }
  gfec_ofdm_channel_destroy(link);
}

static void fading_tells_the_snr_of_each_symbol(void **state) {
  (void)state;
  enum { SYMBOLS = 8100 };
  static float sent[2 * SYMBOLS], received[2 * SYMBOLS], snrs[SYMBOLS];
  gfec_mode *mode = mode_named("s2-short-qpsk-1/2");
  gfec_fading *fading;
  const gfec_fading_options options = {sizeof options, GFEC_FADING_RAYLEIGH, 0};
  MUST(gfec_fading_create(&fading, mode, &options, &error));
  assert_int_equal(gfec_fading_state_floats(fading), SYMBOLS);
  gfec_noise noise;
  gfec_noise_seed(&noise, 3, 0);
  gfec_fading_apply(fading, &noise, 10, sent, received, snrs);
  double snr = 0, whitened = 0;
  for (size_t k = 0; k < SYMBOLS; k++) {
    snr += snrs[k] / SYMBOLS;
    whitened += snrs[k] * gfi_power(gfi_complex(received[2 * k], received[2 * k + 1])) / SYMBOLS;
  }
  assert_float_equal(snr, 10, 0.5);
  assert_float_equal(whitened, 1, 0.05);
  gfec_fading_destroy(fading);
  const gfec_fading_options paths = {sizeof paths, GFEC_FADING_USUAL, 4};
  assert_int_equal(gfec_fading_create(&fading, mode, &paths, NULL), GFEC_ERROR_UNSUPPORTED);
  gfec_mode_destroy(mode);
}

static void wrong_parameters_are_refused(void **state) {
  (void)state;
  gfec_impairments *link;
  gfec_ofdm_channel *ofdm;
  const gfec_impairment_options wrong[] = {{.size = sizeof *wrong, .esn0_db = NAN},
                                           {.size = sizeof *wrong, .dc = INFINITY},
                                           {.size = sizeof *wrong, .sps = -1},
                                           {.size = sizeof *wrong, .clock_ppm = -1e6},
                                           {.size = 8}};
  for (size_t k = 0; k < GFI_COUNT(wrong); k++)
    assert_int_equal(gfec_impairments_create(&link, &wrong[k], NULL), GFEC_ERROR_ARGUMENT);
  const gfec_ofdm_options long_prefix = {sizeof long_prefix, 1, 1, 16, 17, 1};
  assert_int_equal(gfec_ofdm_channel_create(&ofdm, &long_prefix, NULL), GFEC_ERROR_ARGUMENT);
  assert_int_equal(gfec_ofdm_channel_create(&ofdm, NULL, NULL), GFEC_ERROR_ARGUMENT);
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(impairments_do_not_depend_on_the_cut),
                                     cmocka_unit_test(drift_is_a_quadratic_phase),
                                     cmocka_unit_test(ofdm_tones_see_their_matrices),
                                     cmocka_unit_test(fading_tells_the_snr_of_each_symbol),
                                     cmocka_unit_test(wrong_parameters_are_refused)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
