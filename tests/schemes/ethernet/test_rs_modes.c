/* The rs-* modes: known answers, interleaving, every input format, and silence. */
#include "kernels/rs.h"
#include "support/link.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Between the two bit orders of 10-bit symbols. */
static void reverse_symbols(uint8_t *bits, size_t count) {
  for (size_t i = 0; i < count; i++)
    rs_set_symbol(bits, 10, i, gfi_rs_reverse(rs_symbol(bits, 10, i), 10));
}

static void check_answer(const table *row, gfi_isa isa) {
  test_link link = link_open(row->cells[0], isa);
  const char *message = row->cells[1];
  const unsigned width = strcmp(row->cells[0], "rs-g709") ? 10 : 8;
  const size_t k = link.payload_bits / width, n = link.coded_bits / width;
  const bool reversed = width == 10 && !strcmp(message, "msb");
  known_payload(link.payload, link.payload_bits);
  if (reversed)
    reverse_symbols(link.payload, k);
  for (size_t i = 0; i < k; i++) {
    if (!strcmp(message, "countdown"))
      rs_set_symbol(link.payload, width, i, (1U << width) - 1 - (unsigned)i);
    if (!strcmp(message, "last256"))
      rs_set_symbol(link.payload, width, i, i == k - 1 ? 256 : 0);
  }
  link_encode(&link);
  char *parity = row->cells[3];
  for (size_t i = k; i < n; i++, parity++)
    assert_int_equal(rs_symbol(link.codeword, width, i), strtoul(parity, &parity, 10));
  if (reversed)
    reverse_symbols(link.codeword, n);
  assert_int_equal(crc32_of(link.codeword, link.coded_bits / 8), strtoul(row->cells[2], NULL, 16));
  link_close(&link);
}

static void reed_solomon_known_answers(void **state) {
  (void)state;
  size_t count = 0;
  for (table rows = table_open(data_path("rs-answers.tsv")); table_next(&rows); count++)
    FOR_EACH_ISA(isa) { check_answer(&rows, isa); }
  assert_int_equal(count, 10);
}

static void frames_known_answers(void **state) {
  (void)state;
  check_known_codeword("rs-kp4-400g", 10880, 0x2ca5f457);
  check_known_codeword("rs-g709,interleave=16", 32640, 0x60fc7a63);
}

static uint32_t lane_crc(const uint8_t *block, size_t lane) {
  uint8_t bits[85] = {0};
  for (size_t round = 0; round < 68; round++)
    rs_set_symbol(bits, 10, round, rs_symbol(block, 10, 16 * round + lane));
  return crc32_of(bits, sizeof bits);
}

static void lanes_of_400g_known_answers(void **state) {
  (void)state;
  test_link link = link_open("rs-kp4-400g", GFI_GENERIC);
  known_payload(link.payload, link.payload_bits);
  link_encode(&link);
  assert_int_equal(lane_crc(link.codeword, 0), 0xfbc8b8d8);
  assert_int_equal(lane_crc(link.codeword, 15), 0x03af953f);
  link_close(&link);
}

static void interleaving_spreads_a_burst(void **state) {
  (void)state;
  uint64_t seed = 2;
  FOR_EACH_ISA(isa) {
    test_link link = link_open("rs-kp4,interleave=3", isa);
    random_bits(&seed, link.payload, link.payload_bits);
    link_encode(&link);
    for (size_t bit = 1000; bit < 1450; bit++)
      gfi_flip_bit(link.codeword, bit);
    gfec_frame frame = link_decode_bits(&link);
    assert_true(frame.ok && link_delivered(&link));
    assert_int_equal(frame.outer_corrected, 450);

    /* One more loses the word that holds symbols 100, 103, ..., and only that one. */
    gfi_flip_bit(link.codeword, 1450);
    frame = link_decode_bits(&link);
    assert_false(frame.ok);
    assert_int_equal(frame.outer, GFEC_CHECK_FAILED);
    for (size_t i = 0; i < link.payload_bits / 10; i++)
      assert_int_equal(rs_symbol(link.decoded, 10, i),
                       rs_symbol(i % 3 == 1 ? link.codeword : link.payload, 10, i));
    link_close(&link);
  }
}

static void silence_is_no_codeword(void **state) {
  (void)state;
  static const char *const modes[] = {"rs-kp4", "rs-g709"};
  for (size_t i = 0; i < GFI_COUNT(modes); i++)
    FOR_EACH_ISA(isa) {
      test_link link = link_open(modes[i], isa);
      assert_false(link_decode_symbols(&link, 10).ok);
      const gfec_frame zeros = {
          .format = GFEC_LLR8, .input = link.symbols, .input_bytes = link.coded_bits};
      assert_false(link_decode(&link, zeros).ok);
      assert_true(link_decode_bits(&link).ok);
      link_close(&link);
    }
}

/* The payload has one nonzero symbol, so without its parity the word is nearly the all-zero one. */
static void erasures_do_not_give_another_codeword(void **state) {
  (void)state;
  static const char *const modes[] = {"rs-kp4", "rs-kp4-400g", "rs-kr4", "rs-g709,interleave=11"};
  for (size_t m = 0; m < GFI_COUNT(modes); m++)
    FOR_EACH_ISA(isa) {
      test_link link = link_open(modes[m], isa);
      memset(link.payload, 0, gfi_bytes(link.payload_bits));
      gfi_flip_bit(link.payload, 3);
      link_encode(&link);
      const size_t parity = link.coded_bits - link.payload_bits;
      for (size_t gap = 0; gap <= parity + 40; gap += 4) {
        int8_t *llr = link_llrs(&link, link.codeword, link.coded_bits, 20);
        memset(llr + link.coded_bits - gap, 0, gap);
        gfec_frame frame = link_frame(&link, GFEC_LLR8, llr);
        const bool right = link_recovers(&link, &frame);
        assert_int_equal(frame.ok, right);
        assert_true(right || gap > parity / 3);
        for (size_t i = link.coded_bits - gap; i < link.coded_bits; i++)
          link.symbols[i] = m % 2 ? NAN : 0;
        frame = link_frame(&link, GFEC_CF32, link.symbols);
        assert_int_equal(link_recovers(&link, &frame), right);
        assert_int_equal(frame.ok, right);
        assert_int_equal(frame.erased, m % 2 * gap);
      }
      link_close(&link);
    }
}

/* Good, hopeless and partly erased frames in one call. */
static void results_do_not_depend_on_the_batch(void **state) {
  (void)state;
  enum { FRAMES = 37 };
  static const char *const modes[] = {"rs-kp4", "rs-kp4-400g", "rs-g709,interleave=3"};
  uint64_t seed = 5;
  for (size_t m = 0; m < GFI_COUNT(modes); m++) {
    test_link link = link_named(NULL, "%s", modes[m]);
    gfec_frame frames[FRAMES];
    for (size_t i = 0; i < FRAMES; i++) {
      random_bits(&seed, link.payload, link.payload_bits);
      link_encode(&link);
      frames[i] = link_noisy_frame(&link, i % 5 ? 11 : 7, &seed);
      if (i % 3 == 0)
        memset((void *)frames[i].input, 0, (i % 2 ? 20 : 2000) * sizeof(float));
    }
    MUST(gfec_decode(link.decoder, frames, FRAMES, &error));
    for (size_t i = 0; i < FRAMES; i++) {
      assert_int_equal(frames[i].ok, i % 5 && i % 6);
      const gfec_frame alone = link_decode(
          &link, (gfec_frame){.input = frames[i].input, .input_bytes = frames[i].input_bytes});
      assert_int_equal(alone.ok, frames[i].ok);
      assert_int_equal(alone.outer_corrected, frames[i].outer_corrected);
      assert_memory_equal(link.decoded, frames[i].payload, frames[i].payload_bytes);
    }
    link_close(&link);
  }
}

static void gain_and_snr_are_estimated(void **state) {
  (void)state;
  static const float gains[] = {1, 1e-25F, 3000, 1e25F};
  FOR_EACH_ISA(isa) {
    test_link link = link_open("rs-kp4", isa);
    for (size_t trial = 0; trial < 24; trial++) {
      const double esn0_db = 5 + 2 * (double)trial;
      const float gain = gains[trial % GFI_COUNT(gains)];
      link_send(&link, esn0_db);
      if (trial % 3 == 0) /* an impulse, in a symbol that the estimate samples */
        link.received[trial % 2] *= 30;
      for (size_t i = 0; i < link.coded_bits; i++)
        link.received[i] *= gain;
      assert_true(link_receive(&link) || esn0_db < 11);
      assert_true(fabsf(link.frame.used_gain / gain - 1) < 0.04F);
      assert_true(fabs(10 * log10((double)link.frame.used_snr) - esn0_db) < 0.7);
    }
    link_close(&link);
  }
}

static void impossible_sizes_are_refused(void **state) {
  (void)state;
  assert_mode_refused("rs-kp5", "rs-kp4");
  assert_mode_refused("rs-g709,n=256", "255");
  assert_mode_refused("rs-g709,k=240", "at most 255");
  assert_mode_refused("rs-kp4,n=30", "31");
  assert_mode_refused("rs-kp4,n=1000,k=500", "1 to 128 parity symbols");
  assert_mode_refused("rs-kp4-400g,interleave=4", "takes no key");
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(reed_solomon_known_answers),
                                     cmocka_unit_test(frames_known_answers),
                                     cmocka_unit_test(lanes_of_400g_known_answers),
                                     cmocka_unit_test(interleaving_spreads_a_burst),
                                     cmocka_unit_test(silence_is_no_codeword),
                                     cmocka_unit_test(erasures_do_not_give_another_codeword),
                                     cmocka_unit_test(results_do_not_depend_on_the_batch),
                                     cmocka_unit_test(gain_and_snr_are_estimated),
                                     cmocka_unit_test(impossible_sizes_are_refused)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
