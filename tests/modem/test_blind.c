/* Blind decoding of ordinary input that is not random data in AWGN: constant and padded payloads,
 * impulses, gaps, and frames without any signal. */
#include "support/link.h"

#include <math.h>

static void fill_payload(test_link *link, int byte, double share, int padding) {
  const size_t bytes = gfi_bytes(link->payload_bits), used = (size_t)(share * (double)bytes);
  random_bits(&link->seed, link->payload, link->payload_bits);
  if (byte >= 0)
    memset(link->payload, byte, used);
  memset(link->payload + used, padding, bytes - used);
  gfi_clear_spare_bits(link->payload, link->payload_bits);
}

static void send_payload(test_link *link, double esn0_db, float gain) {
  link_encode(link);
  memcpy(link->received, link->symbols, 8 * link->symbol_count);
  if (isfinite(esn0_db))
    add_noise(&link->seed, link->received, link->symbol_count, esn0_db);
  for (size_t i = 0; i < 2 * link->symbol_count; i++)
    link->received[i] *= gain;
  link->frame.matrices = NULL;
}

static void unscrambled_payloads_decode(void **state) {
  (void)state;
  static const char *const modes[] = {"s2-short-qpsk-1/2",          "s2-short-8psk-3/4",
                                      "s2-normal-16apsk-3/4",       "s2-short-16apsk-8/9",
                                      "s2-short-32apsk-4/5",        "s2x-short-32apsk-2/3",
                                      "s2x-normal-256apsk-29/45-l", "t2-short-64qam-3/4-rot",
                                      "t2-short-256qam-3/4",        "c2-short-16qam-8/9",
                                      "c2-short-4096qam-8/9",       "nr,a=3752,g=4800,qm=8",
                                      "nr,a=1000,g=1440,qm=6",      "turbo,k=1024,qam=64,rate=3/4",
                                      "mimo-short-3/4,qam=256+256"};
  static const struct {
    int byte; /* -1 for random ones */
    float share;
    int padding;
  } payloads[] = {{0, 1, 0},     {0xFF, 1, 0},  {0x55, 1, 0},     {0xA7, 1, 0},
                  {-1, 0.5F, 0}, {-1, 0.1F, 0}, {0xFF, 0.55F, 0}, {-1, 0.3F, 0xFF}};
  for (size_t m = 0; m < GFI_COUNT(modes); m++) {
    test_link link = link_open(modes[m], gfi_fastest_isa());
    for (size_t i = 0; i < 2 * GFI_COUNT(payloads); i++) {
      fill_payload(&link, payloads[i / 2].byte, payloads[i / 2].share, payloads[i / 2].padding);
      /* Ones and then zeros can select one ring's copy of points on another. Only a clean signal
       * tells them apart, and with several antennas only at a usual gain, as in an int16 file. */
      const bool ambiguous = payloads[i / 2].byte == 0xFF && payloads[i / 2].share < 1;
      send_payload(&link, i % 2 || ambiguous ? INFINITY : gfec_mode_threshold_db(link.mode) + 15,
                   ambiguous && !link.mode->modem ? 0.125F : 0.37F);
      if (!link_receive(&link))
        fail_msg("%s, case %zu: gain %g", modes[m], i, link.frame.used_gain);
    }
    link_close(&link);
  }
}

/* The wrong gain is a power of two here, which the estimator prefers. */
static void the_code_chooses_among_gains_that_fit(void **state) {
  (void)state;
  test_link link = link_open("s2-normal-16apsk-5/6", gfi_fastest_isa());
  fill_payload(&link, 0xFF, 1, 0);
  send_payload(&link, INFINITY, 10.8F);
  assert_true(link_receive(&link));
  assert_float_equal(link.frame.used_gain, 10.8, 0.01);
  assert_true(link.frame.gain == 0);
  link_close(&link);
}

/* In so few symbols, the noise on one point looks like two amplitudes. */
static void a_short_zero_word_is_tried_at_its_own_gain(void **state) {
  (void)state;
  test_link link = link_open("nr,a=24,r1024=616,qm=4,layers=2", gfi_fastest_isa());
  fill_payload(&link, 0, 1, 0);
  size_t decoded = 0;
  for (int trial = 0; trial < 200; trial++) {
    send_payload(&link, 16.5, 0.37F);
    decoded += link_receive(&link);
  }
  assert_in_range(decoded, 190, 200);
  link_close(&link);
}

static bool recovers_from_bytes(test_link *link, double esn0_db, size_t gap) {
  send_payload(link, esn0_db, 32);
  uint8_t *bytes = test_array(&link->arena, 2 * link->symbol_count);
  for (size_t i = 0; i < 2 * link->symbol_count; i++)
    bytes[i] = (uint8_t)lrintf(link->received[i] + 127.5F);
  memset(bytes + 200, 128, 2 * gap);
  gfec_frame frame = link_frame(link, GFEC_CU8, bytes);
  return link_recovers(link, &frame);
}

/* At a third of the gain, the commonest point is a corner, and the noise too strong for decisions.
 */
static void a_gain_is_judged_by_its_own_spacing(void **state) {
  (void)state;
  test_link link = link_open("t2-short-256qam-5_6-rot", gfi_fastest_isa());
  fill_payload(&link, 0xFF, 1, 0);
  for (int trial = 0; trial < 20; trial++)
    assert_true(recovers_from_bytes(&link, 52, 1 + (size_t)trial % 6));
  link_close(&link);
}

static void the_levels_choose_among_gains_that_fit(void **state) {
  (void)state;
  test_link link = link_open("mlc-256qam,ldpc=turbo-lte,second=rs,top=rs", gfi_fastest_isa());
  fill_payload(&link, 0xFF, 1, 0);
  assert_true(recovers_from_bytes(&link, 55, 0));
  link_close(&link);
}

/* Below the threshold. At three times the gain, such a frame is near the zero word. */
static void a_padded_frame_is_not_tried_as_a_constant_word(void **state) {
  (void)state;
  test_link link = link_open("mlc-32qam,ldpc=turbo-lte,second=rs8,top=rs8", gfi_fastest_isa());
  for (int trial = 0; trial < 20; trial++) {
    fill_payload(&link, -1, 0.15 + 0.01 * trial, 0);
    send_payload(&link, 12.5, 1);
    assert_true(!link_receive(&link) || link_delivered(&link));
  }
  link_close(&link);
}

/* The parity bits stay unknown, so only the BCH code can confirm a gain. */
static void a_gain_is_confirmed_without_convergence(void **state) {
  (void)state;
  const gfec_options options = {.size = sizeof options, .no_early_stop = true};
  test_link link = link_named(&options, "s2-normal-16apsk-5/6");
  fill_payload(&link, 0xFF, 1, 0);
  send_payload(&link, INFINITY, 10.8F);
  memset(link.received + 2 * (link.symbol_count - 300), 0, 2 * 300 * sizeof(float));
  assert_true(link_receive(&link));
  assert_false(link.frame.converged);
  link_close(&link);
}

/* One point of a QAM fits several gains, and fading blurs which. */
static void the_zero_word_decodes_with_several_qams(void **state) {
  (void)state;
  test_link link = link_open("turbo-adaptive,antennas=2x2,snr=12", gfi_fastest_isa());
  fill_payload(&link, 0, 1, 0);
  for (size_t trial = 0; trial < 20; trial++) {
    link_send_payload(&link, 24);
    if (!link_receive(&link))
      fail_msg("trial %zu: gain %g", trial, link.frame.used_gain);
  }
  link_close(&link);
}

/* Rounding moves every symbol alike, and may bring it nearer to a point on another ring. */
static void the_zero_word_decodes_from_eight_bit_samples(void **state) {
  (void)state;
  test_link link = link_open("s2x-normal-256apsk-2/3-l", gfi_fastest_isa());
  fill_payload(&link, 0, 1, 0);
  link_encode(&link);
  uint8_t *bytes = test_array(&link.arena, 2 * link.symbol_count);
  for (int amplitude = 32; amplitude <= 64; amplitude += 4) {
    for (size_t i = 0; i < 2 * link.symbol_count; i++)
      bytes[i] = (uint8_t)lrintf(127.5F + (float)amplitude * link.symbols[i]);
    gfec_frame frame = link_frame(&link, GFEC_CU8, bytes);
    if (!link_recovers(&link, &frame))
      fail_msg("amplitude %d: gain %g", amplitude, frame.used_gain);
  }
  link_close(&link);
}

/* The impulses are 3 to 30 times as strong as the signal. */
static void an_impulse_leaves_the_estimate_alone(void **state) {
  (void)state;
  static const char *const modes[] = {"wifi-648-1/2", "nr,a=200,g=600", "s2-short-8psk-3/5",
                                      "nr,a=1000,g=1440,qm=6", "s2-short-16apsk-2/3"};
  for (size_t m = 0; m < GFI_COUNT(modes); m++) {
    test_link link = link_open(modes[m], gfi_fastest_isa());
    for (size_t trial = 0; trial < 24; trial++) {
      link_send(&link, fmax(gfec_mode_threshold_db(link.mode), 3) + (trial % 2 ? 4 : 20));
      link_receive(&link);
      const gfec_frame clean = link.frame;
      float *hit =
          link.received + 2 * (trial < 2 ? 0 : random_next(&link.seed) % link.symbol_count);
      hit[0] = hit[1] = 2.2F + (float)(trial * trial) / 28;
      link_receive(&link);
      if (fabsf(link.frame.used_gain / clean.used_gain - 1) > 0.01F ||
          fabsf(link.frame.used_snr / clean.used_snr - 1) > 0.1F)
        fail_msg("%s, trial %zu: SNR %g, and %g without the impulse", modes[m], trial,
                 link.frame.used_snr, clean.used_snr);
    }
    link_close(&link);
  }
}

static size_t count_erasures(test_link *link, gfec_frame frame) {
  frame.soft_output = test_array(&link->arena, link->coded_bits);
  frame.soft_output_bytes = link->coded_bits;
  link_decode(link, frame);
  size_t zeros = 0;
  for (size_t i = 0; i < link->coded_bits; i++)
    zeros += !frame.soft_output[i];
  return zeros;
}

/* One mode for each demapper. At this SNR no other LLR is 0. */
static void a_gap_gives_llrs_of_zero_in_every_format(void **state) {
  (void)state;
  enum { FIRST = 1001, GAP = 100 };
  static const char *const modes[] = {"s2-short-32apsk-3/4", "t2-short-256qam-2/3",
                                      "s2x-normal-128apsk-3/4"};
  for (size_t m = 0; m < GFI_COUNT(modes); m++)
    FOR_EACH_ISA(isa) {
      const gfec_options options = {
          .size = sizeof options, .backend = gfi_isa_name(isa), .last_stage = GFEC_STAGE_DEMAP};
      test_link link = link_named(&options, "%s", modes[m]);
      const size_t values = 2 * link.symbol_count,
                   erased = GAP * link.sent_bits / link.symbol_count;
      link_send(&link, 50);
      memset(link.received + 2 * FIRST, 0, 8 * GAP);
      assert_int_equal(count_erasures(&link, link.frame), erased);
      int8_t *bytes = test_array(&link.arena, values);
      for (size_t i = 0; i < values; i++)
        bytes[i] = (int8_t)lrintf(64 * link.received[i]);
      gfec_frame frame = {.format = GFEC_CI8, .input = bytes, .input_bytes = values};
      assert_int_equal(count_erasures(&link, frame), erased);
      for (size_t i = 0; i < values; i++)
        bytes[i] ^= INT8_MIN;
      frame.format = GFEC_CU8;
      assert_int_equal(count_erasures(&link, frame), erased);
      link_close(&link);
    }
}

/* A gap erases whole channel uses, whatever their matrices say. */
static void a_gap_erases_channel_uses(void **state) {
  (void)state;
  enum { FIRST = 202, USES = 30 };
  static const char *const keys[] = {"", ",detector=joint", ",precoding=dct,span=2",
                                     ",precoding=dct,detector=joint"};
  for (size_t m = 0; m < GFI_COUNT(keys); m++) {
    const gfec_options options = {.size = sizeof options, .last_stage = GFEC_STAGE_DEMAP};
    test_link link = link_named(&options, "mimo-short-1/2,qam=16+16,rx=4%s", keys[m]);
    link_send(&link, 50);
    memset(link.received + 2 * 4 * FIRST, 0, 8 * 4 * USES);
    assert_int_equal(count_erasures(&link, link.frame), 8 * USES);
    link_close(&link);
  }
}

/* None of these constants is the point that a constant codeword is sent as. */
static void constant_input_is_no_frame(void **state) {
  (void)state;
  enum { QPSK_MODES = 6 };
  static const char *const modes[] = {"s2-short-qpsk-1/4",
                                      "t2-short-qpsk-1/2-rot",
                                      "wifi-648-1/2",
                                      "nr-bg2",
                                      "turbo-lte",
                                      "rs-kp4",
                                      "s2x-medium-bpsk-1/5",
                                      "s2-short-8psk-3/5",
                                      "s2-short-16apsk-2/3",
                                      "t2-short-256qam-1/2",
                                      "mlc-16qam",
                                      "vht,length=14",
                                      "mimo-short-1/2,qam=4+4"};
  static const float constants[][2] = {{1, 0}, {0, 1}, {0.9F, 0.2F}, {4e-3F, -1e-3F}, {1, -1}};
  for (size_t m = 0; m < GFI_COUNT(modes); m++) {
    test_link link = link_open(modes[m], gfi_fastest_isa());
    link.frame.matrices = NULL;
    float *snrs = test_array(&link.arena, link.symbol_count * sizeof *snrs);
    for (size_t s = 0; s < link.symbol_count; s++)
      snrs[s] = 10;
    for (size_t i = 0; i < 3 * GFI_COUNT(constants); i++) {
      for (size_t s = 0; s < link.symbol_count; s++)
        memcpy(link.received + 2 * s, constants[i / 3], sizeof constants[0]);
      link.frame.gain = i % 3 ? 1 : 0;
      link.frame.snr = i % 3 == 1 ? 10 : 0;
      link.frame.symbol_snr = i % 3 == 2 && m < QPSK_MODES ? snrs : NULL;
      link.frame.symbol_count = link.symbol_count;
      if (link_decode(&link, link.frame).ok)
        fail_msg("%s passes case %zu", modes[m], i);
    }
    /* An idle RTL-SDR. */
    const gfec_frame idle = {.format = GFEC_CU8,
                             .input = memset(link.received, 128, 2 * link.symbol_count),
                             .input_bytes = 2 * link.symbol_count};
    assert_false(link_decode(&link, idle).ok);
    link_close(&link);
  }
}

static void an_snr_for_each_symbol_gives_a_constant_no_weight(void **state) {
  (void)state;
  test_link link = link_open("mlc-64qam,ldpc=s2-short-qpsk-3_4,top=uncoded", gfi_fastest_isa());
  float *snrs = test_array(&link.arena, link.symbol_count * sizeof *snrs);
  static const float levels[] = {1, -1, 0.3F, 0};
  for (size_t i = 0; i < 16; i++) {
    for (size_t s = 0; s < link.symbol_count; s++) {
      snrs[s] = 1e6F;
      link.received[2 * s] = levels[i / 4];
      link.received[2 * s + 1] = levels[i % 4] / 2 + 0.01F;
    }
    link.frame.gain = 1;
    link.frame.symbol_snr = snrs;
    link.frame.symbol_count = link.symbol_count;
    assert_false(link_decode(&link, link.frame).ok);
  }
  link_close(&link);
}

/* At some gain, this is the label of all ones, one whose ones all fall on parity bits, or the zero
 * word without its padding. */
static void input_stuck_in_the_third_quadrant_is_no_frame(void **state) {
  (void)state;
  static const char *const modes[] = {"nr-bg2", "cable-short-1024qam-1/3",
                                      "mlc-32qam,ldpc=turbo-lte"};
  for (size_t m = 0; m < GFI_COUNT(modes); m++) {
    test_link link = link_open(modes[m], gfi_fastest_isa());
    for (size_t i = 0; i < 2 * link.symbol_count; i++)
      link.received[i] = -0.3F;
    assert_false(link_receive(&link));
    link_close(&link);
  }
}

/* Random bytes read as floats span the whole range. A sanitizer build sees any overflow. */
static void arbitrary_bytes_are_no_frame(void **state) {
  (void)state;
  static const char *const modes[] = {"nr,a=24,g=120,qm=10", "nr,a=24,g=120,qm=4",
                                      "s2-short-32apsk-3/4", "s2x-normal-64apsk-7/9"};
  for (size_t m = 0; m < GFI_COUNT(modes); m++)
    FOR_EACH_ISA(isa) {
      const gfec_options options = {
          .size = sizeof options, .backend = gfi_isa_name(isa), .iterations = 1};
      test_link link = link_named(&options, "%s", modes[m]);
      for (size_t trial = 0; trial < (m < 2 ? 300 : 1); trial++) {
        random_bits(&link.seed, (uint8_t *)link.received, 64 * link.symbol_count);
        const gfec_frame result = link_decode(&link, link.frame);
        assert_true(isfinite(result.used_gain) && isfinite(result.used_snr));
        assert_true(m < 2 || !result.ok);
      }
      link_close(&link);
    }
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(unscrambled_payloads_decode),
      cmocka_unit_test(the_code_chooses_among_gains_that_fit),
      cmocka_unit_test(a_short_zero_word_is_tried_at_its_own_gain),
      cmocka_unit_test(a_gain_is_judged_by_its_own_spacing),
      cmocka_unit_test(the_levels_choose_among_gains_that_fit),
      cmocka_unit_test(a_padded_frame_is_not_tried_as_a_constant_word),
      cmocka_unit_test(a_gain_is_confirmed_without_convergence),
      cmocka_unit_test(the_zero_word_decodes_with_several_qams),
      cmocka_unit_test(the_zero_word_decodes_from_eight_bit_samples),
      cmocka_unit_test(an_impulse_leaves_the_estimate_alone),
      cmocka_unit_test(a_gap_gives_llrs_of_zero_in_every_format),
      cmocka_unit_test(a_gap_erases_channel_uses),
      cmocka_unit_test(constant_input_is_no_frame),
      cmocka_unit_test(an_snr_for_each_symbol_gives_a_constant_no_weight),
      cmocka_unit_test(input_stuck_in_the_third_quadrant_is_no_frame),
      cmocka_unit_test(arbitrary_bytes_are_no_frame)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
