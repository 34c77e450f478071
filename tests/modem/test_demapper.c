/* The public demapper against a sum over all labels in doubles. The reference learns the
 * constellation, the permutation and the scrambling from the encoder's output alone. */
#include "support/link.h"

#include <gigafec/custom.h>
#include <gigafec/demapper.h>
#include <math.h>

enum { MAX_BITS = 8 };

typedef struct reference {
  size_t bits;
  double points[2][1 << MAX_BITS][2]; /* of even and of odd symbols, by the codeword's bits */
  bool delay_q;
} reference;

static size_t q_place(const reference *r, const test_link *link, size_t s) {
  return 2 * (r->delay_q ? (s + 1) % link->symbol_count : s) + 1;
}

/* `sent` receives each sent bit as an LLR, after any scrambling. */
static void encode_sent(test_link *link, int8_t *sent) {
  MUST(gfec_encode(link->encoder, link->payload, gfi_bytes(link->payload_bits), GFEC_SENT_LLR8,
                   sent, link->sent_bits, &error));
}

static void learn_points(reference *r, test_link *link, int8_t *sent) {
  for (size_t seen = 0; seen < (size_t)60 << r->bits; seen += link->symbol_count) {
    link_send(link, INFINITY);
    encode_sent(link, sent);
    for (size_t s = 0; s < link->symbol_count; s++) {
      size_t label = 0;
      for (size_t b = 0; b < r->bits; b++)
        label = 2 * label + (sent[s * r->bits + b] < 0);
      if (memchr(sent + s * r->bits, 0, r->bits)) /* padding */
        continue;
      r->points[s % 2][label][0] = link->symbols[2 * s];
      r->points[s % 2][label][1] = link->symbols[q_place(r, link, s)];
    }
  }
}

/* The extrinsic LLR of bit `own` of symbol `s`. */
static double brute_force(const reference *r, const test_link *link, size_t s, size_t own,
                          const double *priors) {
  const size_t at[2] = {2 * s, q_place(r, link, s)};
  long double sums[2] = {0, 0};
  for (size_t label = 0; label >> r->bits == 0; label++) {
    double metric = 0;
    for (size_t axis = 0; axis < 2; axis++) {
      const double y = link->received[at[axis]] / link->frame.gain;
      const double snr =
          link->frame.symbol_snr ? link->frame.symbol_snr[at[axis] / 2] : link->frame.snr;
      metric -= isnan(y) ? 0 : snr * pow(y - r->points[s % 2][label][axis], 2);
    }
    for (size_t b = 0; b < r->bits; b++)
      metric += b == own ? 0 : (label >> (r->bits - 1 - b) & 1 ? -0.5 : 0.5) * priors[b];
    sums[label >> (r->bits - 1 - own) & 1] += expl(metric);
  }
  return (double)logl(sums[0] / sums[1]);
}

/* Sums the first `symbols` symbols' LLRs, and marks the bits that others carry too with NaN. */
static void expected_llrs(double *expected, const reference *r, test_link *link,
                          const float *priors, int8_t *sent, size_t symbols) {
  encode_sent(link, sent);
  for (size_t s = 0; s < link->symbol_count; s++) {
    const int32_t *sources = link->sources + s * r->bits;
    double signs[MAX_BITS], label_priors[MAX_BITS];
    for (size_t b = 0; b < r->bits; b++) {
      signs[b] = (sent[s * r->bits + b] < 0) == gfi_bit(link->sent, s * r->bits + b) ? 1 : -1;
      label_priors[b] = sources[b] < 0 ? 0 : signs[b] * priors[sources[b]];
    }
    for (size_t b = 0; b < r->bits; b++)
      if (sources[b] >= 0)
        expected[sources[b]] +=
            s < symbols ? signs[b] * brute_force(r, link, s, b, label_priors) : NAN;
  }
}

static void check_mode(const char *name, bool each_snr) {
  test_link link = link_open(name, gfi_fastest_isa());
  reference r = {.bits = link.sent_bits / link.symbol_count, .delay_q = strstr(name, "-rot")};
  int8_t *sent = test_array(&link.arena, link.sent_bits);
  float *priors = test_array(&link.arena, 2 * link.coded_bits * sizeof(float)),
        *found = priors + link.coded_bits;
  float *snrs = test_array(&link.arena, link.symbol_count * sizeof(float));
  double *expected = test_array(&link.arena, link.coded_bits * sizeof(double));
  learn_points(&r, &link, sent);
  const double esn0_db = 3 * (double)r.bits - 4;
  link_send(&link, esn0_db);
  link.frame.gain = 2;
  link.frame.snr = (float)pow(10, esn0_db / 10);
  for (size_t i = 0; i < 2 * link.symbol_count; i++) {
    link.received[i] = i == 7 ? NAN : 2 * link.received[i];
    snrs[i / 2] = link.frame.snr * (float)(i / 2 % 5) / 2;
  }
  link.frame.symbol_snr = each_snr ? snrs : NULL;
  link.frame.symbol_count = link.symbol_count;
  link.frame.payload = NULL;
  for (size_t i = 0; i < link.coded_bits; i++)
    priors[i] = (float)(random_normal(&link.seed) * (i % 9 ? 3 : 40));
  expected_llrs(expected, &r, &link, priors, sent, 20000 / (r.bits << r.bits) + 70);
  FOR_EACH_ISA(isa) {
    const gfec_options options = {.size = sizeof options, .backend = gfi_isa_name(isa)};
    gfec_demapper *demapper;
    MUST(gfec_demapper_create(&demapper, link.mode, &options, &error));
    memcpy(found, priors, link.coded_bits * sizeof *found);
    MUST(gfec_demap(demapper, &link.frame, found, found, link.coded_bits, &error));
    assert_int_equal(link.frame.erased, 1);
    size_t compared = 0;
    for (size_t i = 0; i < link.coded_bits; i++) {
      compared += !isnan(expected[i]);
      if (!isfinite(found[i]) || fabs(found[i] - expected[i]) > 2e-3 + 1e-4 * fabs(expected[i]))
        fail_msg("%s: bit %zu is %g, not %g", name, i, found[i], expected[i]);
    }
    assert_true(compared > 100);
    gfec_demapper_destroy(demapper);
  }
  link_close(&link);
}

static void extrinsic_llrs_are_those_of_the_definition(void **state) {
  (void)state;
  static const char *const modes[] = {"wifi-648-1/2",
                                      "s2-short-8psk-3/5",
                                      "s2-short-32apsk-3/4",
                                      "t2-short-256qam-1/2",
                                      "t2-short-16qam-1/2-rot",
                                      "vht,mcs=5,length=100",
                                      "vht,mcs=3,length=1,fec=ldpc",
                                      "nr,a=24,g=120,qm=4,rv=0+2,rnti=77",
                                      "nr,a=100,g=400,qm=1,pi2=1",
                                      "turbo,k=256,qam=64,rate=1/2"};
  for (size_t m = 0; m < GFI_COUNT(modes); m++)
    check_mode(modes[m], m % 2 == 0);
}

/* Without Gray labels, feedback from the decoder is worth more than a decibel. */
static void iterations_rescue_frames_with_natural_labels(void **state) {
  (void)state;
  enum { BITS = 1944, FRAMES = 10, ROUNDS = 8 };
  float points[8][2], llrs[BITS];
  int8_t soft[BITS];
  for (size_t i = 0; i < 8; i++) {
    points[i][0] = (float)cos(GFI_PI * (double)i / 4);
    points[i][1] = (float)sin(GFI_PI * (double)i / 4);
  }
  const gfec_code code = {.size = sizeof code, .mode = "wifi-1944-1/2"};
  const gfec_modulation psk = {.size = sizeof psk, .points = points[0], .point_count = 8};
  const gfec_options options = {.size = sizeof options, .extrinsic = 1};
  gfec_mode *mode;
  gfec_demapper *demapper;
  MUST(gfec_mode_create_custom(&mode, &code, &psk, &error));
  MUST(gfec_demapper_create(&demapper, mode, NULL, &error));
  test_link link = link_adopt(mode, &options);
  size_t delivered[ROUNDS] = {0};
  for (size_t f = 0; f < FRAMES; f++) {
    link_send(&link, 5.6);
    for (size_t round = 0; round < ROUNDS; round++) {
      MUST(gfec_demap(demapper, &link.frame, round ? llrs : NULL, llrs, BITS, &error));
      link_decode(&link, (gfec_frame){.format = GFEC_LLR32,
                                      .input = llrs,
                                      .input_bytes = sizeof llrs,
                                      .llr_scale = 1,
                                      .soft_output = soft,
                                      .soft_output_bytes = BITS});
      delivered[round] += link_delivered(&link);
      for (size_t i = 0; i < BITS; i++)
        llrs[i] = (float)soft[i] / 4;
    }
  }
  assert_in_range(delivered[0], 0, 3);
  assert_in_range(delivered[ROUNDS - 1], 8, FRAMES);
  gfec_demapper_destroy(demapper);
  link_close(&link);
}

static void odd_input_is_harmless_or_refused(void **state) {
  (void)state;
  enum { BITS = 648 };
  float llrs[BITS];
  gfec_demapper *demapper;
  gfec_mode *mimo = mode_named("mimo-short-1/2");
  assert_int_equal(gfec_demapper_create(&demapper, mimo, NULL, NULL), GFEC_ERROR_UNSUPPORTED);
  gfec_mode_destroy(mimo);
  test_link link = link_open("wifi-648-1/2", gfi_fastest_isa());
  MUST(gfec_demapper_create(&demapper, link.mode, NULL, &error));
  link_send(&link, 10);
  for (size_t trial = 0; trial < 2; trial++) { /* the second is silence */
    for (size_t i = 0; i < BITS; i++)
      llrs[i] = (const float[]){NAN, INFINITY, -INFINITY}[i % 3];
    MUST(gfec_demap(demapper, &link.frame, llrs, llrs, BITS, &error));
    for (size_t i = 0; i < BITS; i++)
      assert_true(trial ? llrs[i] == 0 : fabsf(llrs[i]) < 100);
    memset(link.received, 0, link.frame.input_bytes);
  }
  assert_int_equal(gfec_demap(demapper, &link.frame, NULL, llrs, BITS - 1, NULL),
                   GFEC_ERROR_ARGUMENT);
  link.frame.format = GFEC_LLR32; /* which has the same length */
  assert_int_equal(gfec_demap(demapper, &link.frame, NULL, llrs, BITS, NULL), GFEC_ERROR_ARGUMENT);
  gfec_demapper_destroy(demapper);
  link_close(&link);
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(extrinsic_llrs_are_those_of_the_definition),
                                     cmocka_unit_test(iterations_rescue_frames_with_natural_labels),
                                     cmocka_unit_test(odd_input_is_harmless_or_refused)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
