/* The blind estimate of gain and noise, and the automatic scale of float LLRs. */
#include "support/link.h"

#include "modem/modem.h"
#include "support/points.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { NOISELESS = 200, MAX_BITS = 64800 };

static float symbols[MAX_BITS];

static test_link open_link(const char *name, gfi_isa isa, gfec_stage last_stage) {
  const gfec_options options = {
      .size = sizeof options, .backend = gfi_isa_name(isa), .last_stage = last_stage};
  test_link l = link_named(&options, "%s", name);
  l.seed = 1;
  return l;
}

/* Sends a payload that is random up to `kept` of its length, and zeros from there on. */
static gfec_frame transmit(test_link *l, double kept, double esn0_db, float gain) {
  const size_t payload_bytes = gfi_bytes(l->payload_bits);
  memset(l->payload, 0, payload_bytes);
  random_bits(&l->seed, l->payload, (size_t)(kept * (double)l->payload_bits));
  const size_t bytes = 2 * l->symbol_count * sizeof(float);
  MUST(gfec_encode(l->encoder, l->payload, payload_bytes, GFEC_CF32, symbols, bytes, &error));
  if (esn0_db < NOISELESS)
    add_noise(&l->seed, symbols, l->symbol_count, esn0_db);
  for (size_t i = 0; i < 2 * l->symbol_count; i++)
    symbols[i] *= gain;
  return (gfec_frame){.size = sizeof(gfec_frame),
                      .input = symbols,
                      .input_bytes = bytes,
                      .payload = l->decoded,
                      .payload_bytes = payload_bytes};
}

/* A gain that is off by x acts as noise of x^2 times the signal. That must stay under 2 % of the
 * true noise, which is 0.09 dB. */
static void check_estimate(test_link *l, gfec_frame *frame, double esn0_db, float gain) {
  MUST(gfec_decode(l->decoder, frame, 1, &error));
  const double found_db = 10 * log10f(frame->used_snr), miss = frame->used_gain / gain - 1;
  const bool snr_right = esn0_db < NOISELESS ? fabs(found_db - esn0_db) < 1.2 : found_db > 60;
  if (!snr_right || !(miss * miss < 0.02 * pow(10, -fmin(esn0_db, 60) / 10)))
    fail_msg("%s at %.1f dB: found %.1f dB, and a gain that is off by %g", gfec_mode_name(l->mode),
             esn0_db, found_db, miss);
}

static const char *const modes[] = {
    "s2x-medium-bpsk-1_5",    "s2-normal-qpsk-1_4",     "s2-short-8psk-3_5",
    "s2-short-16apsk-2_3",    "s2-short-32apsk-3_4",    "s2x-normal-64apsk-7_9",
    "s2x-normal-128apsk-3_4", "s2x-normal-256apsk-3_4", "t2-short-16qam-1_2",
    "t2-short-64qam-3_4-rot", "t2-normal-256qam-2_3",   "c2-normal-1024qam-5_6",
    "c2-normal-4096qam-5_6"};

static void estimates_hold_from_threshold_to_noiseless_at_any_scale(void **state) {
  (void)state;
  const double margins[] = {0.3, 3, 9, 25, 2 * NOISELESS};
  const float gains[] = {1, 1e-25F, 3e4F, 1e25F, 0.013F};
  for (size_t m = 0; m < GFI_COUNT(modes); m++) {
    test_link l = open_link(modes[m], gfi_fastest_isa(), GFEC_STAGE_DEMAP);
    for (size_t i = 0; i < GFI_COUNT(margins); i++) {
      const double esn0_db = gfec_mode_threshold_db(l.mode) + margins[i];
      const float gain = gains[(m + i) % GFI_COUNT(gains)];
      gfec_frame frame = transmit(&l, 1, esn0_db, gain);
      check_estimate(&l, &frame, esn0_db, gain);
    }
    link_close(&l);
  }
}

static void what_is_given_is_kept(void **state) {
  (void)state;
  for (size_t m = 2; m < 5; m++) {
    test_link l = open_link(modes[m], gfi_fastest_isa(), GFEC_STAGE_DEMAP);
    gfec_frame frame = transmit(&l, 1, 20, 7);
    frame.gain = 7;
    check_estimate(&l, &frame, 20, 7);
    assert_true(frame.used_gain == 7);
    frame.gain = 0;
    frame.snr = 100;
    check_estimate(&l, &frame, 20, 7);
    assert_true(frame.used_snr == 100);
    link_close(&l);
  }
}

static void noise_is_estimated_behind_gains_for_each_symbol(void **state) {
  (void)state;
  static float gains[MAX_BITS / 2];
  test_link l = open_link("t2-short-64qam-3_4-rot", gfi_fastest_isa(), GFEC_STAGE_ALL);
  gfec_frame frame = transmit(&l, 1, 18, 1);
  for (size_t s = 0; s < l.symbol_count; s++) {
    gains[s] = (float)exp(random_normal(&l.seed));
    symbols[2 * s] *= gains[s];
    symbols[2 * s + 1] *= gains[s];
  }
  frame.symbol_gain = gains;
  frame.symbol_count = l.symbol_count;
  check_estimate(&l, &frame, 18, 1);
  assert_memory_equal(l.decoded, l.payload, gfi_bytes(l.payload_bits));
  link_close(&l);
}

static void damage_does_not_move_the_estimate(void **state) {
  (void)state;
  const float damage[] = {NAN, INFINITY, -INFINITY, 1e30F, -500};
  FOR_EACH_ISA(isa) for (size_t m = 2; m < 5; m++) {
    test_link l = open_link(modes[m], isa, GFEC_STAGE_ALL);
    gfec_frame frame = transmit(&l, 1, 20, 1);
    for (size_t i = 0; i < 10; i++)
      symbols[i * i * 53] = damage[i % GFI_COUNT(damage)];
    check_estimate(&l, &frame, 20, 1);
    assert_int_equal(frame.erased, 2);
    assert_memory_equal(l.decoded, l.payload, gfi_bytes(l.payload_bits));
    memset(symbols + 1000, 0, 2000 * sizeof(float));
    check_estimate(&l, &frame, 20, 1);
    link_close(&l);
  }
}

static void frames_filled_with_zeros_decode(void **state) {
  (void)state;
  const double kept[] = {0, 0.02, 0.4, 0.88};
  for (size_t m = 3; m < GFI_COUNT(modes); m++) {
    test_link l = open_link(modes[m], gfi_fastest_isa(), GFEC_STAGE_ALL);
    for (size_t i = 0; i < 2 * GFI_COUNT(kept); i++) {
      const double esn0_db = i % 2 ? NOISELESS : gfec_mode_threshold_db(l.mode) + 7;
      gfec_frame frame = transmit(&l, kept[i / 2], esn0_db, 0.37F);
      MUST(gfec_decode(l.decoder, &frame, 1, &error));
      if (!frame.ok || !link_delivered(&l))
        fail_msg("%s, %g random, at %.1f dB: gain %g", modes[m], kept[i / 2], esn0_db,
                 frame.used_gain);
    }
    link_close(&l);
  }
}

/* Two of the 256APSK sets have pairs of points that no receiver can tell apart. */
static void points_that_nearly_coincide_give_no_false_confidence(void **state) {
  (void)state;
  const char *const names[] = {"s2x-normal-256apsk-2_3-l", "s2x-normal-256apsk-11_15-l"};
  const double esn0_db[] = {28, 42, 60, NOISELESS};
  for (size_t m = 0; m < GFI_COUNT(names); m++) {
    test_link l = open_link(names[m], gfi_fastest_isa(), GFEC_STAGE_ALL);
    for (size_t i = 0; i < GFI_COUNT(esn0_db); i++) {
      gfec_frame frame = transmit(&l, 1, esn0_db[i], 5);
      MUST(gfec_decode(l.decoder, &frame, 1, &error));
      assert_true(frame.ok && link_delivered(&l));
    }
    link_close(&l);
  }
}

static void back_ends_estimate_alike(void **state) {
  (void)state;
  for (size_t m = 2; m < GFI_COUNT(modes); m += 2) {
    gfec_frame generic = {0};
    FOR_EACH_ISA(isa) {
      test_link l = open_link(modes[m], isa, GFEC_STAGE_DEMAP);
      gfec_frame frame = transmit(&l, 1, gfec_mode_threshold_db(l.mode), 3);
      MUST(gfec_decode(l.decoder, &frame, 1, &error));
      if (isa == GFI_GENERIC)
        generic = frame;
      assert_true(fabsf(frame.used_gain / generic.used_gain - 1) < 1e-4F);
      assert_true(fabsf(frame.used_snr / generic.used_snr - 1) < 1e-3F);
      link_close(&l);
    }
  }
}

/* Whatever comes in, and however little of it, the estimate must be usable as a number. */
static void estimates_are_always_finite(void **state) {
  (void)state;
  const float odd[] = {0, 1, -1, NAN, INFINITY, 3e38F, 1e-38F, 1e-44F};
  gfi_arena arena = {0};
  uint64_t seed = 7;
  for (unsigned bits = 1; bits <= 8; bits++) {
    const gfi_constellation *c =
        bits % 4 ? ring_points(&arena, bits) : rotated_qam(&arena, bits, 0);
    for (size_t trial = 0; trial < 64; trial++) {
      const size_t count = 1 + random_next(&seed) % (trial % 2 ? 5 : 700), kind = trial / 2 % 16;
      for (size_t i = 0; i < 2 * count; i++)
        symbols[i] = kind < 8    ? odd[kind]
                     : kind < 12 ? odd[random_next(&seed) % 8]
                                 : (float)pow(random_normal(&seed), (double)kind - 11);
      gfec_frame frame = {.gain = trial < 48 ? 0 : trial % 3 ? 1e-30F : 1e30F};
      gfi_estimate(c, gfi_fastest_isa(), symbols, count, &frame);
      assert_true(isfinite(frame.used_gain) && frame.used_gain > 0);
      assert_true(isfinite(frame.used_snr) && frame.used_snr >= 0);
    }
  }
  gfi_arena_free(&arena);
}

/* 32APSK through the QO-100 satellite, with known labels. Over the whole recording Es/N0 is
 * 13.8 dB, and nearest-point decisions get 3.84 % of the bits wrong. */
static void a_satellite_recording_is_demapped_blind(void **state) {
  (void)state;
  enum { FRAMES = 12, SYMBOLS = MAX_BITS / 5 };
  FILE *received = fopen(shared_path("vectors/real/copyleft/qo100-32apsk/symbols.cf32"), "rb");
  FILE *sent = fopen(shared_path("vectors/real/copyleft/qo100-32apsk/labels.u8"), "rb");
  if (!received || !sent)
    test_abort("fopen", "the QO-100 recording is missing");
  test_link l = open_link("s2-normal-32apsk-9_10", gfi_fastest_isa(), GFEC_STAGE_DEMAP);
  static int8_t llr[MAX_BITS];
  static uint8_t labels[SYMBOLS];
  gfec_frame frame = transmit(&l, 0, NOISELESS, 1);
  frame.soft_output = llr;
  frame.soft_output_bytes = sizeof llr;
  double wrong = 0, noise = 0;
  for (size_t f = 0; f < FRAMES; f++) {
    assert_int_equal(fread(symbols, 2 * sizeof(float), SYMBOLS, received), SYMBOLS);
    assert_int_equal(fread(labels, 1, SYMBOLS, sent), SYMBOLS);
    MUST(gfec_decode(l.decoder, &frame, 1, &error));
    noise += 1 / frame.used_snr / FRAMES;
    for (size_t i = 0; i < MAX_BITS; i++)
      wrong += llr[i] ? (llr[i] < 0) != (labels[i % SYMBOLS] >> (4 - i / SYMBOLS) & 1) : 0.5;
  }
  assert_true(fabs(-10 * log10(noise) - 13.8) < 1);
  assert_true(wrong / (FRAMES * MAX_BITS) < 0.04);
  fclose(received), fclose(sent);
  link_close(&l);
}

/* ---- Float LLRs ---- */

/* At a code's threshold the automatic scale must come close to giving true LLRs. */
static void the_scale_of_llrs_is_recovered(void **state) {
  (void)state;
  const struct { double rate, esn0_db; } codes[] = {{0.25, -2.35}, {0.5, 1.0}, {0.9, 6.42}};
  const float factors[] = {1e-20F, 0.01F, 1, 100, 2000};
  static int8_t llr[MAX_BITS];
  for (size_t c = 0; c < GFI_COUNT(codes); c++)
    for (size_t f = 0; f < GFI_COUNT(factors); f++) {
      enum { COUNT = 16200 };
      const double mean = 2 * pow(10, codes[c].esn0_db / 10);
      uint64_t seed = 1 + c;
      double true_sum = 0, found_sum = 0;
      for (size_t i = 0; i < COUNT; i++) {
        const double value = (i % 3 ? 1 : -1) * (mean + sqrt(2 * mean) * random_normal(&seed));
        symbols[i] = (float)value * factors[f];
        true_sum += fabs(value);
      }
      symbols[3] = NAN, symbols[5] = -INFINITY;
      gfec_frame frame = {0};
      gfi_quantize(gfi_fastest_isa(), symbols, COUNT, (size_t)(codes[c].rate * COUNT), llr, &frame);
      for (size_t i = 0; i < COUNT; i++)
        found_sum += abs(llr[i]) / 4.0;
      assert_in_range(100 * found_sum / true_sum, 88, 120);
      assert_true(llr[3] == 0 && llr[5] == -127 && frame.erased == 1 && frame.clipped >= 1);
    }
}

static void a_given_scale_is_used_as_it_is(void **state) {
  (void)state;
  const float values[] = {0, 1, -2.3F, 63, 64, NAN, -INFINITY};
  const int8_t expected[] = {0, 2, -5, 126, 127, 0, -127};
  int8_t llr[GFI_COUNT(values)];
  gfec_frame frame = {.llr_scale = 0.5F};
  gfi_quantize(gfi_fastest_isa(), values, GFI_COUNT(values), 1, llr, &frame);
  assert_memory_equal(llr, expected, sizeof llr);
  assert_true(frame.erased == 1 && frame.clipped == 2);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(estimates_hold_from_threshold_to_noiseless_at_any_scale),
      cmocka_unit_test(what_is_given_is_kept),
      cmocka_unit_test(noise_is_estimated_behind_gains_for_each_symbol),
      cmocka_unit_test(damage_does_not_move_the_estimate),
      cmocka_unit_test(frames_filled_with_zeros_decode),
      cmocka_unit_test(points_that_nearly_coincide_give_no_false_confidence),
      cmocka_unit_test(back_ends_estimate_alike),
      cmocka_unit_test(estimates_are_always_finite),
      cmocka_unit_test(a_satellite_recording_is_demapped_blind),
      cmocka_unit_test(the_scale_of_llrs_is_recovered),
      cmocka_unit_test(a_given_scale_is_used_as_it_is),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
