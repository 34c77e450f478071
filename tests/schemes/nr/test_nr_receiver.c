/* Decoding NR transport blocks: rate recovery, HARQ, input formats and failures. */
#include "support/link.h"

#include <math.h>

static void attach_buffer(test_link *s, gfec_frame *frame, int8_t *buffer) {
  frame->soft_buffer_bytes = gfec_mode_size(s->mode, GFEC_SOFT_BUFFER_BYTES);
  frame->soft_buffer = buffer ? buffer : test_array(&s->arena, frame->soft_buffer_bytes);
}

static void attach_soft_output(test_link *s, gfec_frame *frame) {
  frame->soft_output = test_array(&s->arena, s->coded_bits);
  frame->soft_output_bytes = s->coded_bits;
}

static void blocks_of_all_kinds_pass_through_noise(void **state) {
  (void)state;
  static const struct {
    const char *keys;
    double esn0_db;
  } cases[] = {{"a=1,g=120", 0},
               {"a=24,r1024=30,g=1440,rv=2", -9},
               {"a=32,g=133,qm=1,pi2=1,nid=7", 1},
               {"a=293,r1024=800,g=420,qm=6", 19},
               {"a=1032,r1024=120,g=24000,rnti=9", -9},
               {"a=3840,r1024=256,g=15400,rv=3", 2},
               {"a=8424,r1024=948,g=9120,qm=8,rnti=65535", 26},
               {"a=8457,r1024=193,qm=4,layers=3", 3},
               {"a=25104,r1024=658,g=120008,qm=4,rv=2,nref=12552", 7},
               {"a=25104,r1024=658,g=39120,qm=10,layers=2,q=1", 24}};
  uint64_t seed = 1;
  for (size_t i = 0; i < GFI_COUNT(cases); i++) {
    test_link s = link_named(NULL, "nr,%s", cases[i].keys);
    const double levels[] = {cases[i].esn0_db, 60};
    for (size_t l = 0; l < GFI_COUNT(levels); l++) {
      random_bits(&seed, s.payload, s.payload_bits);
      gfec_frame frame = link_noisy_frame(&s, levels[l], &seed);
      if (!link_recovers(&s, &frame) || frame.outer != GFEC_CHECK_PASSED)
        fail_msg("%s fails at %g dB", cases[i].keys, levels[l]);
    }
    link_close(&s);
  }
}

/* A block of a=40 has Z = 10, fillers from 36 to 79 and 500 bits in all. Walks the buffer a bit at
 * a time, as TS 38.212 does, and expects those bits sent and those sums received. */
static void check_rate_matching(const uint8_t *d, size_t e, unsigned rv, size_t ncb) {
  static const size_t start[] = {0, 13, 25, 43};
  const gfec_options options = {.size = sizeof options, .iterations = 1};
  test_link s = link_named(&options, "nr,a=40,r1024=200,qm=1,g=%zu,rv=%u,nref=%zu", e, rv, ncb);
  link_encode(&s);
  gfec_frame frame = link_frame(&s, GFEC_SENT_LLR8, link_llrs(&s, s.sent, e, 3));
  attach_buffer(&s, &frame, NULL);
  MUST(gfec_decode(s.decoder, &frame, 1, &error));
  int sums[500] = {0};
  for (size_t k = 0, j = start[rv] * ncb / 500 * 10; k < e; j = (j + 1) % ncb) {
    if (j >= 36 && j < 80)
      continue;
    const unsigned bit = gfi_bit(d, j < 36 ? j : j - 44);
    assert_int_equal(gfi_bit(s.sent, k++), bit);
    sums[j] += bit ? -3 : 3;
  }
  size_t distinct = 0;
  for (size_t j = 0; j < ncb; j++) {
    distinct += sums[j] != 0;
    if (j < 36 || j >= 80)
      assert_int_equal(((int8_t *)frame.soft_buffer)[j], GFI_MAX(-127, GFI_MIN(sums[j], 127)));
  }
  assert_int_equal(s.coded_bits, distinct);
  link_close(&s);
}

static void every_length_version_and_buffer(void **state) {
  (void)state;
  static const size_t lengths[] = {1, 20, 35, 36, 37, 79, 81, 200, 455, 456, 457, 1500};
  static const size_t buffers[] = {1, 30, 36, 50, 80, 81, 125, 333, 500};
  test_link whole = link_named(NULL, "nr,a=40,r1024=200,qm=1,g=456");
  link_encode(&whole);
  for (size_t e = 0; e < GFI_COUNT(lengths); e++)
    for (size_t b = 0; b < GFI_COUNT(buffers); b++)
      for (unsigned rv = 0; rv < 4; rv++)
        check_rate_matching(whole.sent, lengths[e], rv, buffers[b]);
  link_close(&whole);
}

static void only_the_rows_that_were_sent_are_decoded(void **state) {
  (void)state;
  static const struct {
    const char *keys;
    size_t rows;
  } cases[] = {
      {"g=9120", 4},       {"g=9216", 4},       {"g=9218", 5},         {"g=25344", 46},
      {"g=9120,rv=3", 14}, {"g=3840,rv=2", 14}, {"g=9600,rv=0+3", 15}, {"g=30000,nref=12000", 12}};
  for (size_t i = 0; i < GFI_COUNT(cases); i++) {
    test_link s = link_named(NULL, "nr,a=8424,r1024=900,%s", cases[i].keys);
    assert_int_equal(link_value(&s, "rows"), cases[i].rows);
    link_close(&s);
  }
}

/* Each transmission fails alone, and may have another length and modulation. */
static void check_harq(const char *block, const char *const *sent, size_t count, double esn0_db) {
  uint64_t seed = 2;
  gfi_arena arena = {0};
  int8_t *buffer = test_array(&arena, 3 * 25344 + sizeof(float));
  for (size_t t = 0; t < count; t++) {
    test_link s = link_named(NULL, "%s,%s", block, sent[t]);
    gfec_frame frame = link_noisy_frame(&s, esn0_db, &seed);
    assert_false(link_recovers(&s, &frame));
    assert_int_equal(frame.outer, GFEC_CHECK_FAILED);
    attach_buffer(&s, &frame, buffer);
    attach_soft_output(&s, &frame);
    assert_int_equal(link_recovers(&s, &frame), t + 1 == count);
    link_encode(&s);
    size_t wrong = 0;
    for (size_t i = 0; i < s.coded_bits; i++)
      wrong += (frame.soft_output[i] < 0) != gfi_bit(s.codeword, i);
    assert_true(!frame.ok || wrong < s.coded_bits / 100);
    link_close(&s);
  }
  gfi_arena_free(&arena);
}

static void a_block_that_fails_decodes_after_combining(void **state) {
  (void)state;
  const char *large = "nr,a=25104,r1024=658,rnti=5";
  check_harq(large, (const char *[]){"g=39112,rv=0", "g=39112,rv=2"}, 2, 0);
  check_harq(large, (const char *[]){"g=39112,rv=0", "g=39112,rv=0"}, 2, 1);
  check_harq(large, (const char *[]){"g=30000,rv=0", "g=20004,rv=2,qm=4,layers=3"}, 2, 3.5);
  check_harq("nr,a=8424,r1024=948,g=9120", (const char *[]){"rv=0", "rv=2", "rv=3", "rv=1"}, 4, -2);
  check_harq("nr,a=1032,r1024=680,g=1572,nref=3000", (const char *[]){"rv=0", "rv=2"}, 2, 0.5);
}

/* QPSK's true LLRs times `factor`, with the scale left to the decoder. NaN dB stands for silence.
 */
static bool float_transmissions_decode(const char *keys, const double *esn0_db, size_t count,
                                       float factor) {
  static const unsigned versions[] = {0, 2, 3, 1};
  uint64_t seed = 5;
  gfi_arena arena = {0};
  int8_t *buffer = test_array(&arena, 25344 + sizeof(float));
  bool ok = false;
  for (size_t t = 0; t < count; t++) {
    test_link s = link_named(NULL, "nr,%s,rv=%u", keys, versions[t]);
    const bool silent = isnan(esn0_db[t]);
    float *llr = (float *)link_noisy_frame(&s, silent ? 0 : esn0_db[t], &seed).input;
    const float gain = silent ? 0 : factor * (float)(sqrt(8) * pow(10, esn0_db[t] / 10));
    for (size_t i = 0; i < s.sent_bits; i++)
      llr[i] *= gain;
    gfec_frame frame = link_frame(&s, GFEC_SENT_LLR32, llr);
    attach_buffer(&s, &frame, buffer);
    ok = link_recovers(&s, &frame);
    link_close(&s);
  }
  gfi_arena_free(&arena);
  return ok;
}

static void float_llrs_of_unknown_scale_add_up_rightly(void **state) {
  (void)state;
  const char *usual = "a=8424,g=14000", *high_rate = "a=8424,g=9120";
  for (int decades = -2; decades <= 2; decades += 2) {
    const float factor = powf(10, (float)decades);
    assert_false(float_transmissions_decode(usual, (double[]){1.5}, 1, factor));
    assert_true(float_transmissions_decode(usual, (double[]){1.5, -5}, 2, factor));
    assert_true(float_transmissions_decode(usual, (double[]){-5, -5, 2}, 3, factor));
    assert_true(float_transmissions_decode(usual, (double[]){NAN, 0, 0}, 3, factor));
    assert_true(
        float_transmissions_decode(high_rate, (double[]){-2.5, -2.5, -2.5, -2.5}, 4, factor));
  }
}

static void several_versions_in_one_frame(void **state) {
  (void)state;
  const char *block = "nr,a=8456,r1024=616,g=14068,qm=4,rnti=3";
  test_link both = link_named(NULL, "%s,rv=0+2", block);
  link_encode(&both);
  for (size_t t = 0; t < 2; t++) {
    test_link one = link_named(NULL, "%s,rv=%zu", block, 2 * t);
    link_encode(&one);
    assert_memory_equal(both.symbols + 2 * t * one.symbol_count, one.symbols, 8 * one.symbol_count);
    link_close(&one);
  }
  uint64_t seed = 3;
  gfec_frame frame = link_noisy_frame(&both, 4.5, &seed);
  assert_true(link_recovers(&both, &frame));
  link_close(&both);
}

/* LLRs in the demapper's order are still scrambled, and those of the codeword are not. */
static void every_input_format(void **state) {
  (void)state;
  test_link s = link_named(NULL, "nr,a=8456,r1024=616,g=14062,rnti=77");
  link_encode(&s);
  float *floats = test_array(&s.arena, 4 * s.sent_bits);
  int8_t *bytes = test_array(&s.arena, s.sent_bits);
  for (size_t i = 0; i < s.sent_bits; i++) {
    floats[i] = 1000 * s.symbols[i];
    bytes[i] = s.symbols[i] < 0 ? INT8_MIN : INT8_MAX;
  }
  int8_t *sent = test_array(&s.arena, s.sent_bits);
  MUST(gfec_encode(s.encoder, s.payload, s.payload_bits / 8, GFEC_SENT_LLR8, sent, s.sent_bits,
                   &error));
  for (size_t i = 0; i < s.sent_bits; i++)
    assert_int_equal(sent[i], GFI_MAX(bytes[i], -127));
  gfec_frame frames[] = {link_frame(&s, GFEC_CF32, floats), link_frame(&s, GFEC_SENT_LLR32, floats),
                         link_frame(&s, GFEC_SENT_LLR8, bytes),
                         link_frame(&s, GFEC_BITS, s.codeword),
                         link_frame(&s, GFEC_LLR8, link_llrs(&s, s.codeword, s.coded_bits, 9))};
  for (size_t i = 0; i < GFI_COUNT(frames); i++)
    assert_true(link_recovers(&s, &frames[i]));
  link_close(&s);
}

/* The all-zero word passes every CRC, so these must fail for another reason. */
static void silence_and_parity_alone_fail(void **state) {
  (void)state;
  static const char *const keys[] = {"a=24,g=288", "a=8456,g=14068", "a=8424,g=9120,rv=2"};
  for (size_t i = 0; i < GFI_COUNT(keys); i++) {
    test_link s = link_named(NULL, "nr,%s", keys[i]);
    gfec_frame frames[] = {link_frame(&s, GFEC_CF32, s.symbols),
                           link_frame(&s, GFEC_LLR8, test_array(&s.arena, s.coded_bits))};
    MUST(gfec_decode(s.decoder, frames, 2, &error));
    assert_false(frames[0].ok || frames[1].ok);
    link_encode(&s);
    MUST(gfec_decode(s.decoder, frames, 1, &error));
    assert_int_equal(frames[0].ok, i < 2);
    link_close(&s);
  }
}

/* Each block is a good one, so only the transport block's CRC can tell. */
static void blocks_of_two_payloads_fail(void **state) {
  (void)state;
  test_link s = link_named(NULL, "nr,a=8456,g=14068");
  link_encode(&s);
  int8_t *llr = link_llrs(&s, s.codeword, s.coded_bits, 20);
  s.payload[0] ^= 1;
  link_encode(&s);
  memcpy(llr, link_llrs(&s, s.codeword, s.coded_bits, 20), s.coded_bits / 2);
  gfec_frame frame = link_frame(&s, GFEC_LLR8, llr);
  MUST(gfec_decode(s.decoder, &frame, 1, &error));
  assert_true(frame.converged);
  assert_false(frame.ok);
  assert_int_equal(frame.outer, GFEC_CHECK_FAILED);
  link_close(&s);
}

/* A parity bit that is wrong and certain keeps one check violated until the others outgrow it. */
static void the_crc_stops_the_decoder(void **state) {
  (void)state;
  static const char *const keys[] = {"a=1032,g=3000", "a=8424,g=20000", "a=8456,g=20000"};
  for (size_t i = 0; i < GFI_COUNT(keys); i++) {
    test_link s = link_named(NULL, "nr,%s", keys[i]);
    link_encode(&s);
    int8_t *llr = link_llrs(&s, s.codeword, s.coded_bits, 10);
    llr[s.coded_bits - 1] = llr[s.coded_bits - 1] < 0 ? 127 : -127;
    gfec_frame frame = link_frame(&s, GFEC_LLR8, llr);
    assert_true(link_recovers(&s, &frame));
    assert_in_range(frame.iterations, i ? 1 : 2, 4); /* a CRC of 16 bits has to pass twice */
    link_close(&s);
  }
}

/* Small blocks share the vector lanes, though their soft buffers may call for different rows. */
static void batches_and_back_ends_agree(void **state) {
  (void)state;
  enum { FRAMES = 21 };
  uint64_t seed = 4;
  test_link first = link_named(NULL, "nr,a=176,r1024=600,g=320,rv=0");
  test_link second = link_named(NULL, "nr,a=176,r1024=600,g=320,rv=3");
  const size_t bytes = gfec_mode_size(first.mode, GFEC_SOFT_BUFFER_BYTES);
  gfec_frame earlier[FRAMES], expected[FRAMES], frames[FRAMES];
  size_t good = 0;
  for (size_t f = 0; f < FRAMES; f++) {
    earlier[f] = link_noisy_frame(&first, 1, &seed);
    attach_buffer(&first, &earlier[f], NULL);
    if (f % 5)
      MUST(gfec_decode(first.decoder, &earlier[f], 1, &error));
    int8_t *llr = test_array(&second.arena, second.sent_bits);
    const float *symbols = link_noisy_frame(&second, 1, &seed).input;
    for (size_t i = 0; i < second.sent_bits; i++)
      llr[i] = (int8_t)lroundf(14 * symbols[i]);
    expected[f] = link_frame(&second, GFEC_SENT_LLR8, llr);
    attach_buffer(&second, &expected[f], NULL);
    attach_soft_output(&second, &expected[f]);
    memcpy(expected[f].soft_buffer, earlier[f].soft_buffer, bytes);
    good += link_recovers(&second, &expected[f]);
  }
  assert_in_range(good, 10, FRAMES - 1);
  FOR_EACH_ISA(isa) {
    const gfec_options options = {.size = sizeof options, .backend = gfi_isa_name(isa)};
    test_link s = link_named(&options, "%s", gfec_mode_name(second.mode));
    for (size_t f = 0; f < FRAMES; f++) {
      frames[f] = link_frame(&s, GFEC_SENT_LLR8, expected[f].input);
      attach_buffer(&s, &frames[f], NULL);
      attach_soft_output(&s, &frames[f]);
      memcpy(frames[f].soft_buffer, earlier[f].soft_buffer, bytes);
    }
    MUST(gfec_decode(s.decoder, frames, FRAMES, &error));
    for (size_t f = 0; f < FRAMES; f++) {
      assert_int_equal(frames[f].ok, expected[f].ok);
      assert_int_equal(frames[f].iterations, expected[f].iterations);
      assert_memory_equal(frames[f].payload, expected[f].payload, frames[f].payload_bytes);
      assert_memory_equal(frames[f].soft_buffer, expected[f].soft_buffer, bytes);
      assert_memory_equal(frames[f].soft_output, expected[f].soft_output, s.coded_bits);
    }
    link_close(&s);
  }
  link_close(&first);
  link_close(&second);
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(blocks_of_all_kinds_pass_through_noise),
                                     cmocka_unit_test(every_length_version_and_buffer),
                                     cmocka_unit_test(only_the_rows_that_were_sent_are_decoded),
                                     cmocka_unit_test(a_block_that_fails_decodes_after_combining),
                                     cmocka_unit_test(float_llrs_of_unknown_scale_add_up_rightly),
                                     cmocka_unit_test(several_versions_in_one_frame),
                                     cmocka_unit_test(every_input_format),
                                     cmocka_unit_test(silence_and_parity_alone_fail),
                                     cmocka_unit_test(blocks_of_two_payloads_fail),
                                     cmocka_unit_test(the_crc_stops_the_decoder),
                                     cmocka_unit_test(batches_and_back_ends_agree)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
