/* The S-random interleaver, constellations with an odd number of bits, soft output of the parity
 * bits, and links with several antennas. */
#include "codes/turbo/parity_llrs.h"
#include "schemes/turbo/constellations.h"
#include "support/link.h"

#include <complex.h>
#include <gigafec/adaptive.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>

static void s_random_orders_keep_their_spread(void **state) {
  (void)state;
  static const size_t sizes[] = {16, 17, 40, 379, 1024, 4096, 6001};
  static int32_t order[6001];
  static uint8_t seen[6001];
  for (size_t i = 0; i < GFI_COUNT(sizes); i++) {
    const size_t k = sizes[i], spread = gfi_turbo_s_random_order(order, k, seen);
    assert_true((double)spread >= 0.85 * sqrt((double)k / 2) - 1);
    memset(seen, 0, k);
    for (size_t step = 0; step < k; step++) {
      assert_in_range(order[step], 0, k - 1);
      assert_false(seen[order[step]]++);
      for (size_t other = step + 1; other <= step + spread && other < k; other++)
        assert_true((size_t)abs(order[step] - order[other]) > spread);
    }
  }
  /* Not an outside answer: it only holds the permutation still, as captures depend on it. */
  assert_int_equal(crc32_of(order, sizeof order), 0xAB2062C4);
}

/* The Gray penalty is the mean number of bits in which nearest neighbours differ. For a cross of M
 * points it is 7/6 at M = 32, and 1 + 1 / sqrt(2 M) + 1 / (3 M) above. */
static void odd_constellations_are_nearly_gray(void **state) {
  (void)state;
  static const double penalties[] = {1, 7.0 / 6, 1 + 1.0 / 16 + 1.0 / 384};
  static const double distances[] = {0.765367, 0.447214, 0.220863};
  for (unsigned bits = 3; bits <= 7; bits += 2) {
    gfi_arena arena = {0};
    const gfi_constellation *constellation;
    MUST(gfi_turbo_constellation(&constellation, &arena, bits, &error));
    const float *points = gfi_constellation_points(constellation);
    double energy = 0, penalty = 0;
    for (unsigned a = 0; a < 1U << bits; a++) {
      unsigned neighbours = 0, differing = 0;
      for (unsigned b = 0; b < 1U << bits; b++) {
        const double apart =
            hypotf(points[2 * a] - points[2 * b], points[2 * a + 1] - points[2 * b + 1]) /
            distances[bits / 2 - 1];
        assert_true(a == b || apart > 0.999);
        neighbours += a != b && apart < 1.001;
        differing += apart < 1.001 ? (unsigned)__builtin_popcount(a ^ b) : 0;
      }
      penalty += (double)differing / neighbours / (1U << bits);
      energy += (pow(points[2 * a], 2) + pow(points[2 * a + 1], 2)) / (1U << bits);
    }
    assert_float_equal(energy, 1, 1e-5);
    assert_float_equal(penalty, penalties[bits / 2 - 1], 1e-5);
    gfi_arena_free(&arena);
  }
}

static void new_variants_decode_near_their_thresholds(void **state) {
  (void)state;
  static const char *const modes[] = {"turbo,k=1024,qam=8,rate=2_3", "turbo,k=1024,qam=32,rate=3_5",
                                      "turbo,k=1024,qam=128,rate=5_7",
                                      "turbo,k=1024,interleaver=s-random,rate=1_2"};
  for (size_t i = 0; i < GFI_COUNT(modes); i++) {
    gfec_mode *mode = mode_named(modes[i]);
    const double threshold = gfec_mode_threshold_db(mode);
    assert_int_equal(count_frame_errors(modes[i], NULL, threshold + 1.5, 20, 1), 0);
    assert_int_equal(count_frame_errors(modes[i], NULL, threshold - 2.5, 5, 1), 5);
    gfec_mode_destroy(mode);
  }
}

static void parity_llrs_are_those_of_the_best_codewords(void **state) {
  (void)state;
  enum { K = 10, MAX_BITS = 5 * K + 18 };
  uint64_t seed = 1;
  for (size_t trial = 0; trial < 4; trial++) {
    const size_t parities = 1 + trial / 2, which = trial % 2, streams = 1 + 2 * parities;
    gfi_arena arena = {0};
    gfi_turbo_code code;
    gfi_turbo_encoder *encoder;
    MUST(gfi_turbo_code_init(&code, &arena, (int32_t[K]){0, 1, 2, 3, 4, 5, 6, 7, 8, 9}, K, parities,
                             &error));
    MUST(gfi_turbo_encoder_create(&encoder, &arena, &code, GFI_GENERIC, &error));
    int8_t priors[K], input[MAX_BITS], output[MAX_BITS];
    bool own[MAX_BITS];
    int best[MAX_BITS][2];
    for (size_t i = 0; i < code.word_bits; i++) {
      priors[i % K] = (int8_t)((int)(random_next(&seed) % 25) - 12);
      output[i] = input[i] = (int8_t)((int)(random_next(&seed) % 25) - 12);
      own[i] = i < streams * K ? i % streams && (i % streams - 1) / parities == which
                               : (i - streams * K) / (3 + 3 * parities) == which;
      best[i][0] = best[i][1] = INT_MAX;
    }
    uint8_t *data = test_array(&arena, 2), *word = test_array(&arena, MAX_BITS);
    for (unsigned message = 0; message < 1 << K; message++) {
      gfi_store_pair(data, message << (16 - K));
      gfi_turbo_encode(encoder, data, word);
      int cost = 0;
      for (size_t i = 0; i < code.word_bits; i++)
        cost += (own[i] && gfi_bit(word, i) ? input[i] : 0) +
                (i < K && gfi_bit(data, i) ? priors[i] : 0);
      for (size_t i = 0; i < code.word_bits; i++)
        best[i][gfi_bit(word, i)] = GFI_MIN(best[i][gfi_bit(word, i)], cost);
    }
    gfi_turbo_parity_llrs(&code, which, priors, output, false, (gfi_turbo_state_costs[K + 3]){{0}});
    for (size_t i = 0; i < code.word_bits; i++)
      assert_int_equal(output[i], own[i] ? best[i][1] - best[i][0] : input[i]);
    gfi_arena_free(&arena);
  }
}

/* With a CRC a block stops after either decoder, so both orders of the priors occur. */
static void soft_output_corrects_the_parity_too(void **state) {
  (void)state;
  static const char *const modes[] = {"turbo-lte,k=1056,crc=24a", "turbo,k=379,rate=1_2"};
  for (size_t m = 0; m < GFI_COUNT(modes); m++) {
    test_link link = link_named(NULL, "%s", modes[m]);
    link.frame.soft_output = test_array(&link.arena, link.coded_bits);
    link.frame.soft_output_bytes = link.coded_bits;
    size_t wrong = 0;
    for (size_t frame = 0; frame < 12; frame++) {
      link_send(&link, gfec_mode_threshold_db(link.mode) + 1);
      assert_true(link_receive(&link));
      for (size_t i = 0; i < link.coded_bits; i++)
        wrong += (link.frame.soft_output[i] < 0) != gfi_bit(link.codeword, i);
    }
    assert_in_range(wrong, 0, 12 * link.coded_bits / 500); /* the channel gets a tenth wrong */
    link_close(&link);
  }
}

/* Passes the link's symbols through `matrices`, in double precision, and AWGN. */
static float *receive(test_link *link, const float *matrices, double gain, double esn0_db) {
  const size_t transmit = link_value(link, "transmit_antennas"),
               rows = gfec_mode_size(link->mode, GFEC_RECEIVED_SYMBOLS);
  const size_t antennas = link_value(link, "receive_antennas");
  float *received = test_array(&link->arena, 2 * sizeof(float) * rows);
  for (size_t row = 0; row < rows; row++) {
    double complex sum = 0;
    for (size_t t = 0; t < transmit; t++) {
      const float *h = matrices + 2 * (row * transmit + t),
                  *x = link->symbols + 2 * (row / antennas * transmit + t);
      sum += (h[0] + I * h[1]) * (x[0] + I * x[1]);
    }
    received[2 * row] = (float)creal(sum);
    received[2 * row + 1] = (float)cimag(sum);
  }
  add_noise(&link->seed, received, rows, esn0_db);
  for (size_t i = 0; i < 2 * rows; i++)
    received[i] *= (float)gain;
  return received;
}

static void check_antennas(const char *keys) {
  test_link link = link_named(NULL, "turbo-adaptive,k=2048,packets=2,tones=24,%s", keys);
  size_t tones;
  const float *channel = gfec_adaptive_channel(link.mode, &tones);
  const size_t floats = gfec_mode_size(link.mode, GFEC_MATRIX_FLOATS);
  const size_t slot =
      2 * tones * link_value(&link, "transmit_antennas") * link_value(&link, "receive_antennas");
  assert_true(tones == 24 && floats % slot == 0);
  float *matrices = test_array(&link.arena, floats * sizeof(float));
  for (size_t i = 0; i < floats; i++)
    matrices[i] = channel[i % slot];
  link_encode(&link);
  const double planned = gfec_mode_threshold_db(link.mode);
  gfec_frame frame = link_frame(&link, GFEC_CF32, receive(&link, matrices, 0.01, planned + 0.5));
  assert_true(link_recovers(&link, &frame));
  assert_float_equal(frame.used_gain, 0.01, 0.0005);
  frame = link_frame(&link, GFEC_CF32, receive(&link, matrices, 1, planned - 6));
  assert_false(link_recovers(&link, &frame) || frame.ok);

  /* Every second slot arrives turned by a quarter, which only the frame's own matrices tell. */
  for (size_t i = slot; i < floats; i += 2)
    if (i / slot % 2) {
      const float re = matrices[i];
      matrices[i] = -matrices[i + 1];
      matrices[i + 1] = re;
    }
  frame = link_frame(&link, GFEC_CF32, receive(&link, matrices, 3, planned + 0.5));
  assert_false(link_recovers(&link, &frame) || frame.ok);
  frame.matrices = matrices;
  frame.matrix_floats = floats;
  assert_true(link_recovers(&link, &frame));
  frame = link_frame(&link, GFEC_CF32, receive(&link, matrices, 0, planned));
  assert_false(link_recovers(&link, &frame) || frame.ok);
  link_close(&link);
}

static void a_link_that_is_better_than_planned_survives_lost_symbols(void **state) {
  (void)state;
  test_link link = link_named(NULL, "turbo-adaptive,antennas=2x2,snr=12");
  size_t lost = 0;
  for (size_t trial = 0; trial < 40; trial++) {
    link_send(&link, 20);
    for (size_t s = 7; s < link.mode->received_symbols; s += 97)
      link.received[2 * s] = link.received[2 * s + 1] = 1e-3F;
    lost += !link_receive(&link);
  }
  assert_in_range(lost, 0, 16); /* without the second attempt, all are */
  link_close(&link);
}

static void captures_from_several_antennas_decode(void **state) {
  (void)state;
  check_antennas("antennas=2x2,snr=12");
  check_antennas("antennas=4x2,receiver=eigen,snr=6.5,seed=7");
  check_antennas("antennas=2x3,receiver=zf,snr=9");
  check_antennas("antennas=4x4,receiver=mmse,snr=10");
  check_antennas("antennas=1x2,receiver=mmse,snr=14");
  assert_mode_refused("turbo-adaptive,antennas=2x2", "snr=DB");
  assert_mode_refused("turbo-adaptive,antennas=9x2,snr=3", "from 1 to 8");
  assert_mode_refused("turbo-adaptive,antennas=3x2,receiver=zf,snr=3", "as many receive antennas");
  assert_mode_refused("turbo-adaptive,antennas=2x2,snrs=3+4+5", "2 streams");
  assert_mode_refused("turbo-adaptive,antennas=2x2,snr=-40", "no sub-channel");
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(s_random_orders_keep_their_spread),
      cmocka_unit_test(odd_constellations_are_nearly_gray),
      cmocka_unit_test(new_variants_decode_near_their_thresholds),
      cmocka_unit_test(parity_llrs_are_those_of_the_best_codewords),
      cmocka_unit_test(soft_output_corrects_the_parity_too),
      cmocka_unit_test(a_link_that_is_better_than_planned_survives_lost_symbols),
      cmocka_unit_test(captures_from_several_antennas_decode)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
