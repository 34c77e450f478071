/* The turbo modes through the public API: known answers, sameness, and awkward input. */
#include "codes/turbo/turbo.h"
#include "support/support.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_FRAMES = 70 };

/* Random frames of one mode, each in a buffer of exactly its size. */
typedef struct batch {
  gfec_mode *mode;
  gfec_encoder *encoder;
  size_t count, bytes, coded_bits, symbols;
  uint8_t *sent[MAX_FRAMES];
  gfec_frame frames[MAX_FRAMES];
} batch;

static void *exactly(size_t bytes) {
  void *memory = calloc(bytes, 1);
  if (!memory)
    test_abort("calloc", "out of memory");
  return memory;
}

static void open_batch(batch *b, const char *name, size_t count, gfec_format format) {
  *b = (batch){.count = count};
  MUST(gfec_mode_create(&b->mode, name, &error));
  MUST(gfec_encoder_create(&b->encoder, b->mode, NULL, &error));
  const size_t bits = gfec_mode_size(b->mode, GFEC_PAYLOAD_BITS);
  b->bytes = gfi_bytes(bits);
  b->coded_bits = gfec_mode_size(b->mode, GFEC_CODED_BITS);
  b->symbols = gfec_mode_size(b->mode, GFEC_SYMBOLS);
  const size_t input_bytes = format == GFEC_CF32 ? 8 * b->symbols : b->coded_bits;
  uint64_t seed = 11;
  for (size_t i = 0; i < count; i++) {
    random_bits(&seed, b->sent[i] = exactly(b->bytes), bits);
    b->frames[i] = (gfec_frame){.size = sizeof(gfec_frame),
                                .input = exactly(input_bytes),
                                .input_bytes = input_bytes,
                                .payload = exactly(b->bytes),
                                .payload_bytes = b->bytes,
                                .format = format};
  }
}

static void close_batch(batch *b) {
  for (size_t i = 0; i < b->count; i++) {
    free(b->sent[i]);
    free((void *)b->frames[i].input);
    free(b->frames[i].payload);
  }
  gfec_encoder_destroy(b->encoder);
  gfec_mode_destroy(b->mode);
}

static void send_llrs(batch *b, size_t frame, double mean, double deviation, uint64_t *seed) {
  uint8_t *word = exactly(gfi_bytes(b->coded_bits));
  MUST(gfec_encode(b->encoder, b->sent[frame], b->bytes, GFEC_BITS, word, gfi_bytes(b->coded_bits),
                   &error));
  for (size_t i = 0; i < b->coded_bits; i++) {
    const double llr = (gfi_bit(word, i) ? -mean : mean) + deviation * random_normal(seed);
    ((int8_t *)b->frames[frame].input)[i] = (int8_t)lrint(fmax(-128, fmin(llr, 127)));
  }
  free(word);
}

static void decode(batch *b, gfec_options options, size_t at_once) {
  gfec_decoder *decoder;
  options.size = sizeof options;
  MUST(gfec_decoder_create(&decoder, b->mode, &options, &error));
  for (size_t i = 0; i < b->count; i += at_once)
    MUST(gfec_decode(decoder, b->frames + i, GFI_MIN(at_once, b->count - i), &error));
  gfec_decoder_destroy(decoder);
}

static void assert_decoded(const batch *b, size_t frame) {
  assert_true(b->frames[frame].ok);
  assert_memory_equal(b->frames[frame].payload, b->sent[frame], b->bytes);
}

static void check_order(const char *interleaver, size_t k, const char *crc) {
  static int32_t order[GFI_TURBO_MAX_BITS];
  static uint8_t big_endian[2 * GFI_TURBO_MAX_BITS];
  if (!strcmp(interleaver, "lte"))
    MUST(gfi_turbo_lte_order(order, k, &error));
  else
    gfi_turbo_cdma2000_order(order, k);
  for (size_t i = 0; i < 2 * k; i++)
    big_endian[i] = (uint8_t)(order[i / 2] >> (i % 2 ? 0 : 8));
  assert_int_equal(crc32_of(big_endian, 2 * k), strtoul(crc, NULL, 16));
}

static void known_answers_hold(void **state) {
  (void)state;
  size_t count = 0;
  for (table rows = table_open(data_path("turbo-answers.tsv")); table_next(&rows); count++) {
    char name[64], *const *cell = rows.cells;
    const size_t k = strtoul(cell[1], NULL, 10), tail = strlen(cell[6]);
    check_order(cell[0], k, cell[3]);
    if (!strcmp(cell[0], "lte"))
      snprintf(name, sizeof name, "turbo-lte,k=%zu", k);
    else
      snprintf(name, sizeof name, "turbo,k=%zu,parities=%s", k, cell[2]);
    batch b;
    open_batch(&b, name, 1, GFEC_LLR8);
    assert_int_equal(b.coded_bits, strtoul(cell[4], NULL, 10));
    known_payload(b.sent[0], k);
    uint8_t *word = exactly(gfi_bytes(b.coded_bits));
    MUST(gfec_encode(b.encoder, b.sent[0], b.bytes, GFEC_BITS, word, gfi_bytes(b.coded_bits),
                     &error));
    assert_int_equal(crc32_of(word, gfi_bytes(b.coded_bits)), strtoul(cell[5], NULL, 16));
    for (size_t i = 0; i < tail; i++)
      assert_int_equal(gfi_bit(word, b.coded_bits - tail + i), cell[6][i] - '0');
    free(word);
    close_batch(&b);
  }
  assert_int_equal(count, 230);
}

static uint32_t digest_of(const gfec_frame *frame) {
  const uint32_t results[] = {crc32_of(frame->payload, frame->payload_bytes),
                              crc32_of(frame->soft_output, frame->soft_output_bytes), frame->ok,
                              frame->iterations, frame->corrected};
  return crc32_of(results, sizeof results);
}

/* Noise rises from frame to frame, so the blocks of one batch stop at different times or never. */
static void check_sameness(const char *name, size_t count) {
  batch b;
  uint32_t digests[MAX_FRAMES] = {0};
  uint64_t seed = 21;
  open_batch(&b, name, count, GFEC_LLR8);
  int8_t *soft = exactly(count * b.coded_bits);
  for (size_t i = 0; i < count; i++) {
    send_llrs(&b, i, 10, 4 + 16 * (double)i / (double)(count - 1), &seed);
    b.frames[i].soft_output = soft + i * b.coded_bits;
    b.frames[i].soft_output_bytes = b.coded_bits;
  }
  decode(&b, (gfec_options){.iterations = 4}, 1);
  assert_decoded(&b, 0);
  assert_memory_not_equal(b.frames[count - 1].payload, b.sent[count - 1], b.bytes);
  for (size_t i = 0; i < count; i++)
    digests[i] = digest_of(&b.frames[i]);
  FOR_EACH_ISA(isa) for (size_t at_once = 3; at_once <= 96; at_once *= 32) {
    decode(&b, (gfec_options){.backend = gfi_isa_name(isa), .iterations = 4}, at_once);
    for (size_t i = 0; i < count; i++)
      assert_int_equal(digest_of(&b.frames[i]), digests[i]);
  }
  free(soft);
  close_batch(&b);
}

static void results_depend_on_neither_batch_nor_back_end(void **state) {
  (void)state;
  check_sameness("turbo-lte,k=40", MAX_FRAMES);
  check_sameness("turbo-lte,k=1056,crc=24b", 6);
  check_sameness("turbo-lte,k=6144", 3);
  check_sameness("turbo,k=379,rate=1_2", 20);
  check_sameness("turbo,k=186,parities=2", 35);
  check_sameness("turbo,k=4099,crc=24a", 3);
  check_sameness("turbo-adaptive,k=301,snrs=2+0+7,packets=3", 9);
}

static const char *const MODES[] = {"turbo-lte,k=40",
                                    "turbo-lte,k=2112,crc=24a",
                                    "turbo,k=16,qam=64",
                                    "turbo,k=1024,qam=16,rate=5_8,order=interleave-first",
                                    "turbo,k=4097,qam=4096,rate=5_6",
                                    "turbo,k=512,qam=256,rate=1_5,interleaver=lte",
                                    "turbo,k=777,rate=1_4,spare=zeros",
                                    "turbo-adaptive,k=1024,snrs=-3+2+5+9+13+18",
                                    "turbo-adaptive,k=999,snrs=18+3+11,packets=5,puncture=common"};

static void strong_llrs_decode_with_early_stop_off(void **state) {
  (void)state;
  uint64_t seed = 31;
  for (size_t m = 0; m < GFI_COUNT(MODES); m++) {
    batch b;
    open_batch(&b, MODES[m], 4, GFEC_LLR8);
    send_llrs(&b, 0, 200, 0, &seed); /* 127 and -128 */
    send_llrs(&b, 1, 100, 25, &seed);
    send_llrs(&b, 2, 1, 0, &seed);
    send_llrs(&b, 3, 127, 0, &seed);
    ((int8_t *)b.frames[3].input)[b.coded_bits / 2] *= -1;
    decode(&b, (gfec_options){.no_early_stop = 1}, 4);
    for (size_t i = 0; i < b.count; i++) {
      assert_decoded(&b, i);
      assert_int_equal(b.frames[i].iterations, 25);
    }
    close_batch(&b);
  }
}

/* Frame 0 is clean at another scale, 1 is silence, 2 has a NaN and an infinity, 3 is noisy. */
static void symbols_decode_at_any_scale_and_silence_does_not(void **state) {
  (void)state;
  uint64_t seed = 41;
  for (size_t m = 1; m < GFI_COUNT(MODES); m += 1 + (m == 1)) {
    batch b;
    float *symbols[4];
    open_batch(&b, MODES[m], 4, GFEC_CF32);
    for (size_t i = 0; i < 4; i++) {
      symbols[i] = (float *)b.frames[i].input;
      MUST(
          gfec_encode(b.encoder, b.sent[i], b.bytes, GFEC_CF32, symbols[i], 8 * b.symbols, &error));
    }
    for (size_t i = 0; i < 2 * b.symbols; i++) {
      symbols[0][i] *= 300;
      symbols[1][i] = 0;
    }
    symbols[2][4] = NAN;
    symbols[2][9] = INFINITY;
    add_noise(&seed, symbols[3], b.symbols, gfec_mode_threshold_db(b.mode) + 10);
    decode(&b, (gfec_options){0}, 4);
    assert_decoded(&b, 0);
    assert_false(b.frames[1].ok);
    assert_decoded(&b, 2);
    assert_int_equal(b.frames[2].erased, 1);
    assert_decoded(&b, 3);
    close_batch(&b);
  }
}

/* At a high rate, a few bits of a block may change sign from one iteration to the next. */
static void a_higher_limit_loses_no_block(void **state) {
  (void)state;
  static const char *const names[] = {"turbo,k=378,rate=3_4", "turbo,k=378,rate=3_4,crc=24a"};
  for (size_t m = 0; m < GFI_COUNT(names); m++) {
    batch b;
    uint64_t seed = 5;
    size_t late = 0;
    open_batch(&b, names[m], MAX_FRAMES, GFEC_LLR8);
    for (size_t round = 0; round < 4; round++) {
      bool was_ok[MAX_FRAMES] = {false};
      for (size_t i = 0; i < b.count; i++)
        send_llrs(&b, i, 21, 13, &seed);
      for (uint32_t limit = 5; limit <= 14; limit++) {
        decode(&b, (gfec_options){.iterations = limit, .no_early_stop = limit % 2}, b.count);
        for (size_t i = 0; i < b.count; i++) {
          assert_true(b.frames[i].ok || !was_ok[i]);
          late += limit > 5 && b.frames[i].ok && !was_ok[i];
          was_ok[i] = b.frames[i].ok;
        }
      }
    }
    assert_true(late > 0);
    close_batch(&b);
  }
}

static void llrs_of_one_step_decode(void **state) {
  (void)state;
  batch b;
  uint64_t seed = 5;
  open_batch(&b, "turbo,k=378,rate=3_4", 1, GFEC_LLR8);
  send_llrs(&b, 0, 1, 0, &seed);
  for (uint32_t limit = 1; limit <= 25; limit *= 5) {
    decode(&b, (gfec_options){.iterations = limit}, 1);
    assert_decoded(&b, 0);
  }
  close_batch(&b);
}

static void erased_and_inverted_words_fail(void **state) {
  (void)state;
  uint64_t seed = 51;
  for (size_t m = 0; m < GFI_COUNT(MODES); m++) {
    batch b;
    open_batch(&b, MODES[m], 2, GFEC_LLR8);
    send_llrs(&b, 1, -20, 5, &seed);
    decode(&b, (gfec_options){0}, 2);
    assert_false(b.frames[0].ok);
    if (b.frames[1].outer != GFEC_CHECK_NONE)
      assert_true(!b.frames[1].ok && b.frames[1].outer == GFEC_CHECK_FAILED);
    close_batch(&b);
  }
}

static void corrected_counts_the_changed_data_bits(void **state) {
  (void)state;
  batch b;
  uint64_t seed = 61;
  open_batch(&b, "turbo,k=1001", 1, GFEC_LLR8);
  send_llrs(&b, 0, 12, 0, &seed);
  for (size_t i = 0; i < 3003; i += 100)
    ((int8_t *)b.frames[0].input)[i] *= -1;
  decode(&b, (gfec_options){0}, 1);
  assert_decoded(&b, 0);
  assert_int_equal(b.frames[0].corrected, 11);
  close_batch(&b);
}

static void bad_modes_are_refused_with_the_cause(void **state) {
  (void)state;
  static const char *const cases[][2] = {{"turbo-lte,k=1000", "992 and 1008"},
                                         {"turbo-lte,k=8192", "40 to 6144"},
                                         {"turbo-lte,qam=16", "no key 'qam'"},
                                         {"turbo-let", "turbo-lte"},
                                         {"turbo,k=24,crc=24a", "no payload"},
                                         {"turbo,qam=512", "64, 128, 256"},
                                         {"turbo,rate=1_1", "fraction"},
                                         {"turbo,rate=0.5", "fraction"},
                                         {"turbo,rate=1/2,parities=2", "no rate"},
                                         {"turbo,interleaver=No-Such-File", "No-Such-File"},
                                         {"turbo-adaptive,snrs=0+1.4", "first row, 1.5 dB"},
                                         {"turbo-adaptive,packets=2", "snrs=FILE"}};
  for (size_t i = 0; i < GFI_COUNT(cases); i++) {
    gfec_mode *mode;
    gfec_error error;
    assert_int_not_equal(gfec_mode_create(&mode, cases[i][0], &error), GFEC_OK);
    if (!strstr(error.message, cases[i][1]))
      test_abort(cases[i][0], error.message);
  }
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(known_answers_hold),
      cmocka_unit_test(results_depend_on_neither_batch_nor_back_end),
      cmocka_unit_test(strong_llrs_decode_with_early_stop_off),
      cmocka_unit_test(symbols_decode_at_any_scale_and_silence_does_not),
      cmocka_unit_test(a_higher_limit_loses_no_block),
      cmocka_unit_test(llrs_of_one_step_decode),
      cmocka_unit_test(erased_and_inverted_words_fail),
      cmocka_unit_test(corrected_counts_the_changed_data_bits),
      cmocka_unit_test(bad_modes_are_refused_with_the_cause)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
