/* The multilevel modes: their frames, their results, and the passes. */
#include "support/link.h"

#include <math.h>

enum { FIRST_LEVEL_BITS = 64800, FIRST_PAYLOAD_BITS = 48408 };

static test_link random_frame(const char *mode_name, gfi_isa isa, uint64_t seed) {
  test_link link = link_open(mode_name, isa);
  random_bits(&seed, link.payload, link.payload_bits);
  link_encode(&link);
  return link;
}

/* The part of the codeword from `word_at` must be what `mode_name` makes of the payload there. */
static void assert_holds_word(const test_link *link, const char *mode_name, size_t payload_at,
                              size_t word_at) {
  test_link part = link_open(mode_name, gfi_fastest_isa());
  gfi_copy_bits(part.payload, 0, link->payload, payload_at, part.payload_bits);
  link_encode(&part);
  for (size_t i = 0; i < part.coded_bits; i++)
    assert_int_equal(gfi_bit(link->codeword, word_at + i), gfi_bit(part.codeword, i));
  link_close(&part);
}

static void frame_is_a_fecframe_and_shortened_kp4(void **state) {
  (void)state;
  test_link link = random_frame("mlc-64qam", gfi_fastest_isa(), 1);
  assert_int_equal(link.symbol_count, 32400);
  assert_int_equal(link.payload_bits, FIRST_PAYLOAD_BITS + 24 * 5100);
  assert_int_equal(gfec_mode_size(link.mode, GFEC_LEVELS), 3);
  assert_holds_word(&link, "s2-normal-qpsk-3_4", 0, 0);
  for (size_t word = 0; word < 24; word += 23)
    assert_holds_word(&link, "rs-kp4,n=540", FIRST_PAYLOAD_BITS + 5100 * word,
                      FIRST_LEVEL_BITS + 5400 * word);

  /* Each amplitude is its three label bits, lowest first; level 2 changes word every 10 bits. */
  int32_t *sources = test_array(&link.arena, link.coded_bits * sizeof *sources);
  MUST(gfec_mode_permutation(link.mode, sources, link.coded_bits, &error));
  for (size_t lane = 0; lane < 2 * link.symbol_count; lane++) {
    const int32_t *label = sources + 3 * lane;
    assert_int_equal(label[0], lane);
    assert_int_equal(label[1],
                     FIRST_LEVEL_BITS + lane / 10 % 12 * 5400 + lane / 120 * 10 + lane % 10);
    int v = 0;
    for (int b = 0; b < 3; b++)
      v |= (int)gfi_bit(link.codeword, (size_t)label[b]) << b;
    assert_true(fabs(link.symbols[lane] - (2 * v - 7) / sqrt(42)) < 1e-6);
  }
  link_close(&link);
}

static void check_link(const char *mode_name, gfi_isa isa, gfec_frame *expected) {
  uint64_t seed = 2;
  test_link link = random_frame(mode_name, isa, seed);
  double energy = 0;
  for (size_t i = 0; i < 2 * link.symbol_count; i++)
    energy += link.symbols[i] * link.symbols[i] / (double)link.symbol_count;
  if (fabs(energy - 1) > 0.05)
    fail_msg("%s has energy %f", mode_name, energy);
  assert_true(link_decode_bits(&link).ok && link_delivered(&link));
  const double esn0_db = gfec_mode_threshold_db(link.mode) + 0.7;
  add_noise(&seed, link.symbols, link.symbol_count, esn0_db);
  const gfec_frame frame = link_decode_symbols(&link, esn0_db);
  if (!frame.ok || !link_delivered(&link))
    fail_msg("%s lost a frame", mode_name);
  assert_true(frame.level_corrected[0] > 100);
  if (isa == GFI_GENERIC)
    *expected = frame;
  assert_memory_equal(frame.level_check, expected->level_check, sizeof frame.level_check);
  assert_int_equal(frame.level_corrected[1], expected->level_corrected[1]);
  link_close(&link);
}

static void every_kind_of_level_carries_its_payload(void **state) {
  (void)state;
  static const char *const modes[] = {"mlc-16qam,ldpc=s2-short-qpsk-3_4",
                                      "mlc-32qam",
                                      "mlc-16qam,ldpc=pon-50g,second=rs+432+12",
                                      "mlc-32qam,ldpc=s2-short-qpsk-4_5,second=bch+2699+12,top=rs8",
                                      "mlc-64qam,ldpc=s2-short-qpsk-2_3,top=uncoded,passes=2",
                                      "mlc-64qam,ldpc=s2-short-qpsk-5_6,second=bch",
                                      "mlc-256qam,ldpc=s2-short-qpsk-3_4,top=rs+1023+3",
                                      "mlc-1024qam,ldpc=s2-short-qpsk-3_4",
                                      "mlc-64qam,ldpc=turbo"};
  for (size_t i = 0; i < GFI_COUNT(modes); i++) {
    gfec_frame expected = {0};
    FOR_EACH_ISA(isa) { check_link(modes[i], isa, &expected); }
  }
}

static void each_level_reports_for_itself(void **state) {
  (void)state;
  test_link link = random_frame("mlc-256qam", gfi_fastest_isa(), 3);
  for (size_t level = 0; level < 4; level++)
    for (size_t i = 0; i < (level == 2 ? 16 : 3 + level); i++)
      gfi_flip_bit(link.codeword, level * FIRST_LEVEL_BITS + 10 * i);
  const gfec_frame frame = link_decode_bits(&link);
  const gfec_check checks[] = {GFEC_CHECK_PASSED, GFEC_CHECK_PASSED, GFEC_CHECK_FAILED,
                               GFEC_CHECK_PASSED};
  assert_memory_equal(frame.level_check, checks, sizeof checks);
  assert_memory_equal(frame.level_corrected, ((uint32_t[]){3, 4, 0, 6}), 4 * sizeof(uint32_t));
  assert_true(frame.converged && !frame.ok && frame.outer == GFEC_CHECK_FAILED);
  link_close(&link);

  link = random_frame("mlc-64qam,top=uncoded", gfi_fastest_isa(), 3);
  assert_int_equal(link_decode_symbols(&link, 60).level_check[2], GFEC_CHECK_NONE);
  assert_true(link_delivered(&link));
  link_close(&link);
}

static bool delivered_with(const char *mode_name, const test_link *sent, double esn0_db,
                           gfec_frame *frame) {
  test_link link = link_open(mode_name, gfi_fastest_isa());
  memcpy(link.payload, sent->payload, gfi_bytes(link.payload_bits));
  memcpy(link.symbols, sent->symbols, 8 * link.symbol_count);
  *frame = link_decode_symbols(&link, esn0_db);
  const bool delivered = link_delivered(&link);
  assert_int_equal(frame->ok, delivered);
  link_close(&link);
  return delivered;
}

/* Noise that carries a symbol from amplitude 2 or 6 nearer to 4 or 0 flips levels 2 and 3. Level 3
 * has the stronger code here, and what it corrects rules the wrong point out. */
static void a_second_pass_corrects_level_2(void **state) {
  (void)state;
  test_link link = random_frame("mlc-64qam,top=rs+540+30", gfi_fastest_isa(), 4);
  const float spacing = 1 / sqrtf(10.5F);
  size_t moved = 0;
  for (size_t lane = 0; moved < 20; lane += 120)
    for (size_t i = lane; i < lane + 10; i++)
      if (fabsf(link.symbols[i] + 1.5F * spacing) < 0.01F) {
        link.symbols[i] += 1.2F * spacing;
        moved++;
        break;
      }
  gfec_frame frame;
  assert_false(delivered_with("mlc-64qam,top=rs+540+30", &link, 19, &frame));
  assert_int_equal(frame.level_check[1], GFEC_CHECK_FAILED);
  assert_int_equal(frame.level_corrected[2], moved);
  assert_true(delivered_with("mlc-64qam,top=rs+540+30,passes=2", &link, 19, &frame));
  link_close(&link);
}

static void odd_input_fails_or_decodes_cleanly(void **state) {
  (void)state;
  FOR_EACH_ISA(isa) {
    test_link link = random_frame("mlc-32qam,ldpc=s2-short-qpsk-3_4,passes=2", isa, 5);
    const gfec_frame blind = {.input = link.symbols, .input_bytes = 8 * link.symbol_count};
    assert_true(link_decode(&link, blind).ok && link_delivered(&link));
    link.symbols[10] = link.symbols[5001] = NAN;
    link.symbols[77] = INFINITY;
    gfec_frame frame = link_decode_symbols(&link, 17);
    assert_true(frame.ok && link_delivered(&link));
    assert_int_equal(frame.erased, 2);
    assert_true(frame.clipped > 0);

    memset(link.symbols, 0, 8 * link.symbol_count);
    assert_false(link_decode(&link, blind).ok);
    assert_false(link_decode_symbols(&link, 17).ok);
    frame =
        (gfec_frame){.format = GFEC_LLR8, .input = link.symbols, .input_bytes = link.coded_bits};
    assert_false(link_decode(&link, frame).ok);
    memset(link.symbols, 20, 16200);
    frame = link_decode(&link, frame);
    assert_true(frame.converged && !frame.ok);
    link_close(&link);
  }
}

static void gain_and_noise_may_vary_or_be_unknown(void **state) {
  (void)state;
  uint64_t seed = 6;
  test_link link = random_frame("mlc-256qam", gfi_fastest_isa(), seed);
  const size_t count = link.symbol_count;
  add_noise(&seed, link.symbols, count, 25.4);
  for (size_t i = 0; i < 2 * count; i++)
    link.symbols[i] *= 300;
  gfec_frame frame = {.input = link.symbols, .input_bytes = 8 * count};
  assert_true(link_decode(&link, frame).ok && link_delivered(&link));

  float *gains = test_array(&link.arena, 4 * count), *snrs = test_array(&link.arena, 4 * count);
  for (size_t s = 0; s < count; s++) {
    const float fade = s % 1000 ? (float)(1 + s % 7) : 0;
    link.symbols[2 * s] *= fade;
    link.symbols[2 * s + 1] *= fade;
    gains[s] = 300 * fade;
    snrs[s] = fade > 0 ? 347 : 0;
  }
  frame.symbol_gain = gains;
  frame.symbol_count = count;
  assert_true(link_decode(&link, frame).ok && link_delivered(&link));
  frame.symbol_snr = snrs;
  assert_true(link_decode(&link, frame).ok && link_delivered(&link));
  link_close(&link);
}

static void soft_output_covers_every_level(void **state) {
  (void)state;
  uint64_t seed = 7;
  test_link link = random_frame("mlc-32qam", gfi_fastest_isa(), seed);
  add_noise(&seed, link.symbols, link.symbol_count, 15.8);
  int8_t *soft = test_array(&link.arena, link.coded_bits);
  const gfec_frame frame = link_decode(&link, (gfec_frame){.input = link.symbols,
                                                           .input_bytes = 8 * link.symbol_count,
                                                           .soft_output = soft,
                                                           .soft_output_bytes = link.coded_bits});
  size_t wrong = 0;
  for (size_t i = 0; i < link.coded_bits; i++)
    wrong += (soft[i] < 0) != gfi_bit(link.codeword, i);
  assert_true(frame.ok && frame.outer_corrected > 0);
  assert_in_range(wrong, frame.outer_corrected - 1, frame.outer_corrected + 1);
  const gfec_frame again = {.format = GFEC_LLR8, .input = soft, .input_bytes = link.coded_bits};
  assert_true(link_decode(&link, again).ok && link_delivered(&link));
  link_close(&link);
}

static void a_fifth_level_has_results_of_its_own(void **state) {
  (void)state;
  test_link link = random_frame("mlc-1024qam", gfi_fastest_isa(), 8);
  assert_int_equal(link.payload_bits, FIRST_PAYLOAD_BITS + 48 * 5100);
  for (size_t lane = 0; lane < FIRST_LEVEL_BITS; lane++) {
    int v = 0;
    for (size_t b = 0; b < 5; b++)
      v |= (int)gfi_bit(link.sent, 5 * lane + b) << b;
    assert_true(fabs(link.symbols[lane] - (2 * v - 31) / sqrt(682)) < 1e-6);
  }
  for (size_t errors = 15; errors <= 16; errors++) {
    link_encode(&link);
    for (size_t i = 0; i < errors; i++)
      gfi_flip_bit(link.codeword, 4 * FIRST_LEVEL_BITS + 10 * i);
    const gfec_frame frame = link_decode_bits(&link);
    assert_int_equal(frame.ok, errors == 15);
    assert_int_equal(frame.level_check[3], GFEC_CHECK_PASSED);
    assert_int_equal(frame.more_level_check[0],
                     errors == 15 ? GFEC_CHECK_PASSED : GFEC_CHECK_FAILED);
    assert_int_equal(frame.more_level_corrected[0], errors == 15 ? 15 : 0);
  }
  link_close(&link);
}

static void erased_symbols_fail_an_uncoded_level(void **state) {
  (void)state;
  for (int damage = 0; damage < 3; damage++) {
    test_link link = random_frame("mlc-64qam,top=uncoded", gfi_fastest_isa(), 9);
    if (damage == 1)
      link.symbols[100] = NAN;
    if (damage == 2)
      memset(link.symbols + 100, 0, 16 * sizeof(float));
    const gfec_frame frame = link_decode_symbols(&link, 25);
    assert_int_equal(frame.level_check[1], GFEC_CHECK_PASSED);
    assert_int_equal(frame.ok, !damage);
    link_close(&link);
  }
}

/* The gap covers whole columns of the code, and with them a codeword. */
static void a_second_pass_makes_nothing_of_a_gap(void **state) {
  (void)state;
  test_link link = link_named(NULL, "mlc-16qam,ldpc=pon-50g,second=rs,top=rs,passes=2");
  memset(link.payload, 0, gfi_bytes(link.payload_bits));
  for (size_t gap = 1400; gap < 2400; gap += 25) {
    link_send_payload(&link, 20);
    memset(link.received, 0, 2 * gap * sizeof(float));
    assert_true(!link_receive(&link) || link_delivered(&link));
  }
  link_close(&link);
}

static void bad_keys_are_refused(void **state) {
  (void)state;
  assert_mode_refused("mlc-128qam", "mlc-16qam");
  assert_mode_refused("mlc-16qam,ldpc=7_8", "s2-normal-qpsk-7_8");
  assert_mode_refused("mlc-16qam,ldpc=rs-kp4", "soft output");
  assert_mode_refused("mlc-16qam,passes=0", "passes");
  assert_mode_refused("mlc-64qam,top=golay", "rs, rs8, bch or uncoded");
  assert_mode_refused("mlc-64qam,top=rs+540", "rs+540+15");
  assert_mode_refused("mlc-64qam,top=rs8+300+8", "at most 255");
  assert_mode_refused("mlc-32qam,ldpc=s2-short-qpsk-3_4,second=rs+1000+8", "does not fit");
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(frame_is_a_fecframe_and_shortened_kp4),
                                     cmocka_unit_test(every_kind_of_level_carries_its_payload),
                                     cmocka_unit_test(each_level_reports_for_itself),
                                     cmocka_unit_test(a_second_pass_corrects_level_2),
                                     cmocka_unit_test(odd_input_fails_or_decodes_cleanly),
                                     cmocka_unit_test(gain_and_noise_may_vary_or_be_unknown),
                                     cmocka_unit_test(soft_output_covers_every_level),
                                     cmocka_unit_test(a_fifth_level_has_results_of_its_own),
                                     cmocka_unit_test(erased_symbols_fail_an_uncoded_level),
                                     cmocka_unit_test(a_second_pass_makes_nothing_of_a_gap),
                                     cmocka_unit_test(bad_keys_are_refused)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
