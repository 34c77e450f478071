/* Hard decisions going into a decoder, and soft values coming out of it. */
#include "support/link.h"

#include <math.h>
#include <stdlib.h>

static const char *const soft_modes[] = {"s2-short-8psk-3_5", "wifi-648-1_2",
                                         "nr-bg2,z=64",       "nr,a=1032,g=3000",
                                         "turbo-lte,k=512",   "vht,mcs=3,fec=ldpc,length=100"};

static gfec_frame decode_softly(test_link *link, const int8_t *llr) {
  gfec_frame frame = link_frame(link, GFEC_LLR8, llr);
  frame.soft_output = test_array(&link->arena, link->coded_bits);
  frame.soft_output_bytes = link->coded_bits;
  assert_true(link_recovers(link, &frame));
  return frame;
}

/* Inputs of one magnitude count as hard decisions, and those of `magnitude` - `spread` do not. */
static void check_soft_output(const char *name, bool extrinsic, int8_t magnitude, int spread) {
  const gfec_options options = {.size = sizeof options, .extrinsic = extrinsic};
  test_link link = link_named(&options, "%s", name);
  link_encode(&link);
  int8_t *llr = link_llrs(&link, link.codeword, link.coded_bits, magnitude);
  llr[1] = (int8_t)(llr[1] < 0 ? spread - magnitude : magnitude - spread);
  llr[7] = (int8_t)(extrinsic ? llr[7] : -llr[7]); /* a clean frame needs an iteration too */
  const gfec_frame frame = decode_softly(&link, llr);
  size_t opposed = 0, supported = 0;
  for (size_t i = 0; i < link.coded_bits; i++) {
    const int sign = gfi_bit(link.codeword, i) ? -1 : 1;
    const int gained = sign * (frame.soft_output[i] - (extrinsic ? 0 : llr[i]));
    assert_true(sign * frame.soft_output[i] >= 0);
    opposed += gained < 0;
    supported += gained > 0;
  }
  /* Only the wrong bit's neighbours hear anything against them. */
  assert_in_range(opposed, 0, extrinsic ? 0 : link.coded_bits / 20);
  assert_in_range(supported, extrinsic ? link.coded_bits / 2 : 1, link.coded_bits);
  link_close(&link);
}

static void soft_output_adds_to_the_input(void **state) {
  (void)state;
  for (size_t i = 0; i < 4 * GFI_COUNT(soft_modes); i++) {
    check_soft_output(soft_modes[i / 4], i & 1, 100, i & 2);
    check_soft_output(soft_modes[i / 4], i & 1, 127, i & 2);
  }
}

/* In a clean frame one input of 0 or of 30 changes that bit's a posteriori LLR, but hardly what the
 * other bits say of it. */
static void extrinsic_output_leaves_out_the_input(void **state) {
  (void)state;
  const gfec_options options = {
      .size = sizeof options, .iterations = 1, .no_early_stop = 1, .extrinsic = 1};
  for (size_t m = 0; m < GFI_COUNT(soft_modes); m++) {
    test_link link = link_named(&options, "%s", soft_modes[m]);
    link_encode(&link);
    int8_t *llr = link_llrs(&link, link.codeword, link.coded_bits, 10);
    const size_t bit = link.coded_bits - 40;
    llr[bit] = (int8_t)(3 * llr[bit]);
    const int8_t with_input = decode_softly(&link, llr).soft_output[bit];
    llr[bit] = 0;
    assert_in_range(abs(decode_softly(&link, llr).soft_output[bit] - with_input), 0, 10);
    link_close(&link);
  }
}

static void extrinsic_output_is_refused_where_there_is_none(void **state) {
  (void)state;
  gfec_options options = {.size = sizeof options, .extrinsic = 1};
  test_link link = link_named(&options, "mlc-16qam");
  link_encode(&link);
  gfec_frame frame = link_frame(&link, GFEC_BITS, link.codeword);
  assert_true(link_recovers(&link, &frame));
  frame.soft_output = test_array(&link.arena, link.coded_bits);
  frame.soft_output_bytes = link.coded_bits;
  assert_int_equal(gfec_decode(link.decoder, &frame, 1, NULL), GFEC_ERROR_UNSUPPORTED);
  gfec_decoder *decoder;
  options.last_stage = GFEC_STAGE_DEMAP;
  assert_int_equal(gfec_decoder_create(&decoder, link.mode, &options, NULL), GFEC_ERROR_ARGUMENT);
  link_close(&link);
}

/* `flips` is in the code's waterfall, where a wrong magnitude shows. */
static void check_hard_decisions(const char *name, double flips, size_t frames) {
  test_link link = link_named(NULL, "%s", name);
  link_encode(&link);
  uint8_t *bits = test_array(&link.arena, gfi_bytes(link.coded_bits));
  const int8_t true_llr = (int8_t)lround(4 * log((1 - flips) / flips));
  size_t as_true_llrs = 0, as_bits = 0, as_127 = 0;
  uint64_t seed = 1;
  for (size_t f = 0; f < frames; f++) {
    for (size_t i = 0; i < link.coded_bits; i++)
      gfi_set_bit(bits, i,
                  gfi_bit(link.codeword, i) ^
                      ((double)(random_next(&seed) % 65536) < flips * 65536));
    gfec_frame frame = link_frame(&link, GFEC_BITS, bits);
    as_bits += !link_recovers(&link, &frame);
    frame = link_frame(&link, GFEC_LLR8, link_llrs(&link, bits, link.coded_bits, 127));
    as_127 += !link_recovers(&link, &frame);
    frame = link_frame(&link, GFEC_LLR8, link_llrs(&link, bits, link.coded_bits, true_llr));
    as_true_llrs += !link_recovers(&link, &frame);
  }
  print_message("%s: %zu failures, and %zu with true LLRs\n", name, as_bits, as_true_llrs);
  assert_int_equal(as_127, as_bits);
  assert_in_range(as_true_llrs, 1, frames * 3 / 4);
  assert_in_range(as_bits, 0, as_true_llrs + as_true_llrs / 4 + 1);
  link_close(&link);
}

static void hard_decisions_are_as_good_as_true_llrs(void **state) {
  (void)state;
  check_hard_decisions("s2-short-qpsk-1_4", 0.215, 20);
  check_hard_decisions("s2-short-qpsk-8_9", 0.0084, 20);
  check_hard_decisions("wifi-648-1_2", 0.078, 100);
  check_hard_decisions("nr-bg2,z=64", 0.215, 40);
  check_hard_decisions("turbo-lte,k=512", 0.15, 40);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(soft_output_adds_to_the_input),
      cmocka_unit_test(extrinsic_output_leaves_out_the_input),
      cmocka_unit_test(extrinsic_output_is_refused_where_there_is_none),
      cmocka_unit_test(hard_decisions_are_as_good_as_true_llrs)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
