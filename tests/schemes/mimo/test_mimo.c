/* The mimo-* modes, end to end. */
#include "support/link.h"

#include <math.h>
#include <string.h>

/* The level of a Gray axis whose bits are every other one of the sent bits from `first` on. */
static double level_of(const test_link *link, size_t first, unsigned bits) {
  double level = 0;
  for (size_t i = bits; i--;) {
    const int32_t index = link->mode->permutation[first + 2 * i];
    const bool one = index >= 0 && gfi_bit(link->codeword, (size_t)index);
    level = (one ? -1 : 1) * ((1 << (bits - 1 - i)) + level);
  }
  return level / sqrt(2 * ((1 << 2 * bits) - 1) / 3.0);
}

/* 16,200 bits leave the last use of 14 partly empty. */
static void symbols_follow_the_permutation_and_the_precoder(void **state) {
  (void)state;
  static const unsigned bits[] = {3, 3, 1}, offsets[] = {0, 6, 12};
  test_link plain = link_named(NULL, "mimo-short-1_2,qam=64+64+4");
  test_link precoded = link_named(NULL, "mimo-short-1_2,qam=64+64+4,precoding=dct,span=4");
  assert_int_equal(plain.mode->symbols, 3 * 1158);
  assert_int_equal(precoded.mode->symbols, 3 * 1160);
  link_send(&plain, 10);
  link_send(&precoded, 10);
  for (size_t i = 0; i < 2 * plain.mode->symbols; i++) {
    const size_t antenna = i / 2 % 3, first = i / 6 * 14 + offsets[antenna] + i % 2;
    assert_true(fabs(plain.symbols[i] - level_of(&plain, first, bits[antenna])) < 1e-6);
  }
  for (size_t i = 0; i < 24 * 289; i++) {
    double sum = 0;
    for (size_t j = 0; j < 24; j++)
      sum += cos(GFI_PI / 96 * (double)((2 * (i % 24) + 1) * (2 * j + 1))) *
             plain.symbols[i - i % 24 + j];
    assert_true(fabs(precoded.symbols[i] - sum / sqrt(12)) < 1e-5);
  }
  link_close(&plain);
  link_close(&precoded);
}

/* Parity bit r of this code is bit r div 25 of block 20 + r mod 25. */
static void dvb_blocks_are_those_after_the_parity_interleaver(void **state) {
  (void)state;
  gfec_mode *mode = mode_named("mimo-short-1_2,qam=4+4");
  assert_memory_equal(mode->permutation + 20 * 360,
                      ((int32_t[]){7200, 7225, 7201, 7226, 7250, 7275}), 6 * sizeof(int32_t));
  gfec_mode_destroy(mode);
  mode = mode_named("mimo-short-1_2,qam=4+4,order=none");
  assert_memory_equal(mode->permutation + 20 * 360, ((int32_t[]){7200, 7202, 7201, 7203}),
                      4 * sizeof(int32_t));
  gfec_mode_destroy(mode);
}

static void scale_input(test_link *link, float gain) {
  for (size_t i = 0; i < 2 * link->mode->received_symbols; i++)
    link->received[i] *= gain;
}

static void check_link(test_link *link) {
  const double esn0_db = link->mode->threshold_db + 2;
  if (link->mode->received_symbols < link->mode->symbols)
    link->frame.snr = (float)pow(10, esn0_db / 10);
  link_send(link, esn0_db);
  scale_input(link, 300);
  link->received[5] = NAN;
  link->received[100] = -INFINITY;
  link->matrices[999] = NAN;
  const bool ok = link_receive(link);
  const double snr_db = 10 * log10f(link->frame.used_snr);
  if (!ok || fabsf(link->frame.used_gain / 300 - 1) > 0.05 || fabs(snr_db - esn0_db) > 1)
    fail_msg("%s at %.1f dB: ok %d, gain %g, %.1f dB", link->mode->name, esn0_db, ok,
             (double)link->frame.used_gain, snr_db);
  assert_int_equal(link->frame.erased, 1);
  memset(link->received, 0, link->frame.input_bytes);
  assert_false(link_receive(link));
  link_send(link, INFINITY);
  assert_true(link_receive(link));
  memset(link->matrices, 0, sizeof(float) * link->mode->matrix_floats);
  assert_false(link_receive(link));
}

static void rayleigh_frames_decode_with_estimated_gain_and_noise(void **state) {
  (void)state;
  static const char *const names[] = {"mimo-short-2_3,qam=64+16",
                                      "mimo-short-1_3,qam=4+4,detector=joint",
                                      "mimo-short-5_6,qam=4096+1024,rx=3,order=degree",
                                      "mimo-short-3_4,qam=16+4,precoding=dct,detector=joint",
                                      "mimo-short-3_5,qam=256+16+64,precoding=dct,span=2",
                                      "mimo-short-1_2,qam=4+4+4,rx=2,detector=joint",
                                      "mimo-short-3_4,qam=16+16+16+16+64+64+4+4,order=none",
                                      "mimo-s2x-short-qpsk-32_45,qam=16+16"};
  for (size_t i = 0; i < GFI_COUNT(names); i++)
    FOR_EACH_ISA(isa) {
      const gfec_options options = {.size = sizeof options, .backend = gfi_isa_name(isa)};
      test_link link = link_named(&options, "%s", names[i]);
      check_link(&link);
      link_close(&link);
    }
}

static void matrices_default_to_the_identity_where_there_is_one(void **state) {
  (void)state;
  test_link link = link_named(NULL, "mimo-short-2_3,qam=256+16,precoding=dct");
  link_send(&link, INFINITY);
  link.frame.input = link.symbols;
  link.frame.matrices = NULL;
  assert_true(link_receive(&link));
  link_close(&link);

  link = link_named(NULL, "mimo-short-2_3,rx=1");
  assert_int_equal(gfec_decode(link.decoder, &link.frame, 1, NULL), GFEC_ERROR_UNSUPPORTED);
  link.frame.snr = 10;
  link.frame.matrices = NULL;
  assert_int_equal(gfec_decode(link.decoder, &link.frame, 1, NULL), GFEC_ERROR_ARGUMENT);
  link_close(&link);
}

static void impossible_configurations_are_refused_with_the_reason(void **state) {
  (void)state;
  static const char *const cases[][2] = {
      {"mimo-short-1_2,qam=16", "from 2 to 8"},
      {"mimo-short-1_2,qam=4+4+4+4+4+4+4+4+4", "from 2 to 8"},
      {"mimo-short-1_2,qam=16+32", "square"},
      {"mimo-short-1_2,qam=16+0", "square"},
      {"mimo-short-1_2,qam=16+16384", "square"},
      {"mimo-short-1_2,rx=9", "rx"},
      {"mimo-short-9_10", "8_9"},
      {"mimo-medium-1_2", "unknown mode"},
      {"mimo-mimo-short-1_2", "unknown mode"},
      {"mimo-short-1_2,order=0+1", "not 45"},
      {"mimo-short-1_2,bit_order=0+1", "not 360"},
      {"mimo-short-1_2,span=2", "precoding=dct"},
      {"mimo-short-1_2,qam=4+4+4,precoding=dct,span=16", "up to 64"},
      {"mimo-short-1_2,qam=4+4,precoding=dct,span=5,detector=joint", "size 16"},
      {"mimo-short-1_2,qam=64+64+64+64,detector=joint", "2^18"},
      {"mimo-s2x-short-bpsk-1_3", "whole cyclic blocks"},
      {"mimo-s2-short-qpsk-1_2,colour=red", "colour"},
      {"mimo-wifi-1944-1_2", "even"}};
  for (size_t i = 0; i < GFI_COUNT(cases); i++)
    assert_mode_refused(cases[i][0], cases[i][1]);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(symbols_follow_the_permutation_and_the_precoder),
      cmocka_unit_test(dvb_blocks_are_those_after_the_parity_interleaver),
      cmocka_unit_test(rayleigh_frames_decode_with_estimated_gain_and_noise),
      cmocka_unit_test(matrices_default_to_the_identity_where_there_is_one),
      cmocka_unit_test(impossible_configurations_are_refused_with_the_reason),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
