/* Error rates of the DVB, cable and MIMO modes. docs/dvb.md has the same claims with more frames.
 */
#include "support/link.h"

#include "schemes/dvb/code.h"
#include "support/ldpc_model.h"
#include "support/points.h"

#include <math.h>
#include <string.h>

static void expect_errors(const char *name, double esn0_db, uint32_t iterations, size_t frames,
                          size_t most) {
  const gfec_options options = {.size = sizeof options, .iterations = iterations};
  const size_t errors = count_frame_errors(name, &options, esn0_db, frames, 1);
  if (errors > most)
    fail_msg("%s at %.2f dB: %zu of %zu frames failed", name, esn0_db, errors, frames);
}

static double threshold_of(const char *name) {
  gfec_mode *mode = mode_named(name);
  const double threshold_db = gfec_mode_threshold_db(mode);
  gfec_mode_destroy(mode);
  return threshold_db;
}

static void qpsk_reaches_one_error_in_a_hundred(void **state) {
  (void)state;
  expect_errors("s2-normal-qpsk-1_2", 0.95, 25, 300, 3);
  expect_errors("s2-normal-qpsk-1_2", 0.87, 50, 300, 3);
  expect_errors("s2-normal-qpsk-3_4", 4.00, 25, 300, 3);
  expect_errors("s2-normal-qpsk-3_4", 3.94, 50, 300, 3);
}

/* Some label bits carry almost nothing here, and need large messages early. */
static void a_low_rate_converges_with_1024_qam(void **state) {
  (void)state;
  expect_errors("cable-normal-1024qam-2_5", 17.9, 25, 2000, 105);
}

/* The thresholds of S2's normal frames and of S2X are the standards' own. */
static void every_mode_decodes_from_its_threshold_to_60_db(void **state) {
  (void)state;
  for (table row = table_open(data_path("dvb-modes.tsv")); table_next(&row);) {
    const char *name = row.cells[0];
    const double threshold_db = threshold_of(name);
    const gfec_options options = {.size = sizeof options, .iterations = 50};
    const double margin_db = !strncmp(name, "s2-normal", 9) ? 0.2
                             : strstr(name, "bpsk")         ? 0.5
                                                            : 0.3;
    test_link link = link_named(&options, "%s", name);
    const double points[] = {threshold_db + margin_db, threshold_db + 4, threshold_db + 12, 60};
    for (size_t i = 0; i < 10; i++) {
      const double esn0_db = points[i < 7 ? 0 : i - 6];
      link.frame.gain = 1;
      link.frame.snr = (float)pow(10, esn0_db / 10);
      link_send(&link, esn0_db);
      if (!link_receive(&link))
        fail_msg("%s failed at %.2f dB", name, esn0_db);
    }
    link_close(&link);
  }
}

static void strong_signals_survive_without_early_stop(void **state) {
  (void)state;
  static const char *const names[] = {"s2-normal-qpsk-1_4", "s2-normal-32apsk-9_10",
                                      "s2x-medium-bpsk-1_5", "c2-normal-4096qam-5_6"};
  for (size_t i = 0; i < 2 * GFI_COUNT(names); i++) {
    const gfec_options options = {.size = sizeof options, .rule = i % 2, .no_early_stop = 1};
    for (int above = 2; above < 60; above *= 3)
      assert_int_equal(
          count_frame_errors(names[i / 2], &options, threshold_of(names[i / 2]) + above, 3, 2), 0);
  }
}

static void an_impulse_does_not_cost_the_frame(void **state) {
  (void)state;
  static const char *const names[] = {"s2-short-8psk-3_5", "s2-normal-32apsk-9_10",
                                      "c2-normal-4096qam-5_6"};
  for (size_t i = 0; i < GFI_COUNT(names); i++) {
    test_link link = link_named(NULL, "%s", names[i]);
    for (size_t frame = 0; frame < 30; frame++) {
      link_send(&link, link.mode->threshold_db + 1.5);
      link.received[random_next(&link.seed) % (2 * link.mode->symbols)] =
          frame % 2 ? INFINITY : -50;
      assert_true(link_receive(&link));
    }
    link_close(&link);
  }
}

/* Exact demapping and float sum-product. BCH would mend up to 12 errors. */
static bool floats_decode(const test_link *link, const gfi_dvb_code *code,
                          const gfi_constellation *qam, double esn0_db, float *llr) {
  const double snr = pow(10, esn0_db / 10);
  for (size_t s = 0; s < link->mode->symbols; s++) {
    double label[12];
    exact_llrs(qam, (double[]){link->received[2 * s], link->received[2 * s + 1]},
               (double[]){snr, snr}, false, label);
    for (size_t bit = 0; bit < 12; bit++)
      llr[code->position[link->mode->permutation[12 * s + bit]]] = (float)label[bit];
  }
  model_sum_product(gfi_ldpc_code_graph(code->ldpc), 25, llr);
  size_t errors = 0;
  for (size_t i = 0; i < code->k; i++)
    errors += (llr[i] < 0) != gfi_bit(link->codeword, i);
  return errors <= 12;
}

/* Both get the same noise, in the middle of the waterfall; the library's is 0.1 dB weaker. */
static void qam_4096_is_within_a_tenth_of_a_decibel_of_floats(void **state) {
  (void)state;
  const double esn0_db = 32.02;
  test_link link = link_named(NULL, "c2-short-4096qam-5_6");
  gfi_dvb_code code;
  const gfi_constellation *qam;
  MUST(gfi_dvb_code_create(&code, &link.arena, "short", "5_6", &error));
  MUST(gfi_constellation_qam(&qam, &link.arena, 12, GFI_QAM_DVB, &error));
  float *llr = test_array(&link.arena, sizeof *llr * code.n);
  link.frame.gain = 1;
  link.frame.snr = (float)pow(10, (esn0_db + 0.1) / 10);
  size_t ours = 0, floats = 0;
  for (size_t frame = 0; frame < 16; frame++) {
    const uint64_t seed = link.seed;
    link_send(&link, esn0_db);
    floats += floats_decode(&link, &code, qam, esn0_db, llr);
    link.seed = seed;
    link_send(&link, esn0_db + 0.1);
    ours += link_receive(&link);
  }
  assert_in_range(floats, 3, 13);
  assert_in_range(ours, floats, 16);
  link_close(&link);
}

static size_t frames_decoded(const char *name, double esn0_db) {
  test_link link = link_named(NULL, "%s", name);
  size_t decoded = 0;
  for (size_t frame = 0; frame < 20; frame++) {
    link_send(&link, esn0_db);
    decoded += link_receive(&link);
  }
  link_close(&link);
  return decoded;
}

static void joint_detection_beats_mmse(void **state) {
  (void)state;
  assert_int_equal(frames_decoded("mimo-normal-5_6,qam=16+16,detector=joint", 14.2), 20);
  assert_int_equal(frames_decoded("mimo-normal-5_6,qam=16+16", 14.2), 0);
  assert_int_equal(frames_decoded("mimo-normal-5_6,qam=16+16", 16), 20);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(qpsk_reaches_one_error_in_a_hundred),
      cmocka_unit_test(a_low_rate_converges_with_1024_qam),
      cmocka_unit_test(every_mode_decodes_from_its_threshold_to_60_db),
      cmocka_unit_test(strong_signals_survive_without_early_stop),
      cmocka_unit_test(an_impulse_does_not_cost_the_frame),
      cmocka_unit_test(qam_4096_is_within_a_tenth_of_a_decibel_of_floats),
      cmocka_unit_test(joint_detection_beats_mmse),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
