/* The DVB modes against GNU Radio's known answers, and their decoders under awkward input. */
#include "support/link.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { NAME, STANDARD, PLS, PAYLOAD_BITS, SYMBOLS, CRC_BCH, CRC_CODEWORD, CRC_LABELS, FIRST };
enum { MAX_BYTES = 8100 };

static void expect(const table *row, size_t column, unsigned long value) {
  if (value != strtoul(row->cells[column], NULL, column >= CRC_BCH ? 16 : 10))
    fail_msg("%s: column %zu is %lu (0x%lx), not %s", row->cells[NAME], column, value, value,
             row->cells[column]);
}

static uint32_t crc_of_bch_word(const gfec_mode *mode, const uint8_t *codeword) {
  const size_t bits = strtoul(gfec_mode_value(mode, "outer_code") + strlen("BCH("), NULL, 10);
  uint8_t word[MAX_BYTES] = {0};
  gfi_copy_bits(word, 0, codeword, 0, bits);
  return crc32_of(word, gfi_bytes(bits));
}

static uint32_t crc_of_labels(gfi_arena *arena, const gfec_mode *mode, const uint8_t *codeword) {
  const size_t label_bits = mode->sent_bits / mode->symbols;
  uint8_t *bytes = test_array(arena, 2 * mode->symbols);
  for (size_t i = 0; i < mode->symbols; i++) {
    unsigned label = 0;
    for (size_t j = 0; j < label_bits; j++) {
      const int32_t source = gfi_mode_source(mode, i * label_bits + j);
      label = label << 1 | (source < 0 ? source != -1 : gfi_bit(codeword, (size_t)source));
    }
    bytes[2 * i] = (uint8_t)label;
    bytes[2 * i + 1] = (uint8_t)(label >> 8);
  }
  return crc32_of(bytes, 2 * mode->symbols);
}

static void check_encoder(const table *row, const gfec_mode *mode, gfi_isa isa) {
  gfi_arena arena = {0};
  gfec_encoder *encoder;
  const gfec_options options = {.size = sizeof options, .backend = gfi_isa_name(isa)};
  MUST(gfec_encoder_create(&encoder, mode, &options, &error));
  uint8_t payload[MAX_BYTES], codeword[MAX_BYTES];
  const size_t bytes = gfi_bytes(mode->payload_bits), coded = gfi_bytes(mode->coded_bits);
  known_payload(payload, mode->payload_bits);
  MUST(gfec_encode(encoder, payload, bytes, GFEC_BITS, codeword, coded, &error));
  expect(row, CRC_BCH, crc_of_bch_word(mode, codeword));
  expect(row, CRC_CODEWORD, crc32_of(codeword, coded));
  if (isa == GFI_GENERIC)
    expect(row, CRC_LABELS, crc_of_labels(&arena, mode, codeword));

  float *symbols = test_array(&arena, 8 * mode->symbols);
  MUST(gfec_encode(encoder, payload, bytes, GFEC_CF32, symbols, 8 * mode->symbols, &error));
  char *next = row->cells[FIRST];
  for (size_t i = 0; i < 8; i++)
    if (!(fabs(symbols[i] - strtod(next, &next)) < 1e-5))
      fail_msg("%s: value %zu is %f", row->cells[NAME], i, (double)symbols[i]);
  gfec_encoder_destroy(encoder);
  gfi_arena_free(&arena);
}

static void every_mode_gives_its_known_answer(void **state) {
  (void)state;
  size_t count = 0;
  for (table row = table_open(data_path("dvb-modes.tsv")); table_next(&row); count++) {
    gfec_mode *mode = mode_named(row.cells[NAME]);
    const char *pls_code = gfec_mode_value(mode, "pls_code");
    assert_string_equal(gfec_mode_value(mode, "standard"), row.cells[STANDARD]);
    assert_string_equal(pls_code ? pls_code : "-", row.cells[PLS]);
    expect(&row, PAYLOAD_BITS, gfec_mode_size(mode, GFEC_PAYLOAD_BITS));
    expect(&row, SYMBOLS, gfec_mode_size(mode, GFEC_SYMBOLS));
    FOR_EACH_ISA(isa) { check_encoder(&row, mode, isa); }
    gfec_mode_destroy(mode);
  }
  assert_int_equal(count, 256);
}

/* One mode of each kind of permutation, mapping and codeword. */
static const char *const sample_modes[] = {"s2-short-qpsk-1_4",     "s2-short-8psk-3_5",
                                           "s2-short-32apsk-8_9",   "s2x-normal-128apsk-3_4",
                                           "s2x-medium-bpsk-1_5",   "s2x-short-bpsks-1_5",
                                           "t2-short-qpsk-1_3-rot", "t2-short-256qam-3_5-rot",
                                           "c2-short-4096qam-5_6",  "cable-short-1024qam-3_4"};

static gfec_options options_on(gfi_isa isa) {
  return (gfec_options){.size = sizeof(gfec_options), .backend = gfi_isa_name(isa)};
}

static void for_sample_modes(void (*check)(test_link *link)) {
  for (size_t i = 0; i < GFI_COUNT(sample_modes); i++)
    FOR_EACH_ISA(isa) {
      const gfec_options options = options_on(isa);
      test_link link = link_named(&options, "%s", sample_modes[i]);
      check(&link);
      link_close(&link);
    }
}

static void must_decode(test_link *link, const char *what) {
  if (!link_receive(link))
    fail_msg("%s failed on %s, at gain %g and SNR %g", link->mode->name, what,
             (double)link->frame.used_gain, (double)link->frame.used_snr);
}

static void check_symbols(test_link *link) {
  link_send(link, link->mode->threshold_db + 1.5);
  must_decode(link, "noise");
  link->received[10] = link->received[333] = NAN;
  link->received[77] = INFINITY;
  must_decode(link, "NaN and infinity");
  assert_int_equal(link->frame.erased, 2);
  memset(link->received, 0, link->frame.input_bytes);
  assert_false(link_receive(link));
  link_send(link, INFINITY);
  must_decode(link, "noiseless symbols");
  assert_int_equal(link->frame.outer, GFEC_CHECK_PASSED);
}

static void symbols_decode_and_silence_fails(void **state) {
  (void)state;
  for_sample_modes(check_symbols);
}

static int8_t *use_llrs(test_link *link, int8_t zero, int8_t one) {
  int8_t *llr = test_array(&link->arena, link->mode->coded_bits);
  for (size_t i = 0; i < link->mode->coded_bits; i++)
    llr[i] = gfi_bit(link->codeword, i) ? one : zero;
  link->frame.format = GFEC_LLR8;
  link->frame.input = llr;
  link->frame.input_bytes = link->mode->coded_bits;
  return llr;
}

static void check_llrs(test_link *link) {
  const size_t count = link->mode->coded_bits;
  link_send(link, INFINITY);
  use_llrs(link, 127, -128);
  must_decode(link, "extreme LLRs");
  use_llrs(link, 0, 0);
  assert_false(link_receive(link));

  int8_t *llr = use_llrs(link, 12, -12);
  for (size_t i = 0; i < count; i += 397)
    llr[i] = (int8_t)-llr[i];
  link->frame.soft_output = test_array(&link->arena, count);
  link->frame.soft_output_bytes = count;
  must_decode(link, "wrong LLRs");
  assert_true(link->frame.converged && link->frame.corrected > 0);
  for (size_t i = 0; i < count; i++)
    assert_int_equal(link->frame.soft_output[i] < 0, gfi_bit(link->codeword, i));
}

static void llrs_decode_and_give_soft_output(void **state) {
  (void)state;
  for_sample_modes(check_llrs);
}

static void inverted_llrs_and_wrong_modes_fail(void **state) {
  (void)state;
  test_link link = link_named(NULL, "s2-short-qpsk-2_3");
  test_link other = link_named(NULL, "s2-short-qpsk-3_4");
  link_send(&link, 20);
  other.frame.input = link.received;
  assert_false(link_receive(&other));
  use_llrs(&link, -20, 20);
  assert_false(link_receive(&link));
  assert_int_equal(link.frame.outer, GFEC_CHECK_FAILED);
  link_close(&link);
  link_close(&other);
}

/* Without its parity bits, LDPC can mend nothing. */
static void bch_mends_what_ldpc_leaves(void **state) {
  (void)state;
  const gfec_options options = {.size = sizeof options, .iterations = 1};
  test_link link = link_adopt(mode_named("s2-short-qpsk-8_9"), &options);
  link_send(&link, INFINITY);
  for (uint32_t errors = 12; errors <= 13; errors++) {
    int8_t *llr = use_llrs(&link, 16, -16);
    memset(llr + 14400, 0, 1800);
    for (size_t i = 0; i < errors; i++)
      llr[5000 + 701 * i] = (int8_t)-llr[5000 + 701 * i];
    assert_int_equal(link_receive(&link), errors == 12);
    assert_false(link.frame.converged);
    assert_int_equal(link.frame.outer_corrected, errors == 12 ? 12 : 0);
  }
  link_close(&link);
}

static void cable_permutations_read_the_stated_columns(void **state) {
  (void)state;
  static const char *const cases[][2] = {
      {"cable-normal-1024qam-3_4", "8 19 13 6 4 15 17 2 0 11 10 9 7 12 14 5 1 16 18 3"},
      {"cable-short-1024qam-1_4,demux=b", "19 8 6 13 15 4 2 17 11 0 9 10 12 7 5 14 16 1 3 18"},
      {"cable-short-1024qam-8_9,demux=c", "9 10 12 7 5 14 16 1 3 18 19 8 6 13 15 4 2 17 11 0"},
      {"cable-short-1024qam-2/3,demux=D", "10 9 7 12 14 5 1 16 18 3 8 19 13 6 4 15 17 2 0 11"},
      {"cable-short-1024qam-2_3,demux=none", "0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19"},
      {"cable-short-1024qam-2_3,demux=1+0+2+3+4+5+6+7+8+9+10+11+12+13+14+15+16+19+18+17",
       "1 0 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 19 18 17"},
      {"cable-normal-4096qam-9_10,demux=a",
       "10 23 15 8 6 17 19 4 2 21 13 0 11 12 14 9 7 16 18 5 1 20 22 3"},
      {"cable-short-4096qam-1_2,demux=b",
       "23 10 8 15 17 6 4 19 21 2 0 13 12 11 9 14 16 7 5 18 20 1 3 22"},
      {"cable-short-4096qam-1_2,demux=c",
       "11 12 14 9 7 16 18 5 1 20 22 3 10 23 15 8 6 17 19 4 2 21 13 0"},
      {"cable-short-4096qam-1_2,demux=d",
       "12 11 9 14 16 7 5 18 20 1 3 22 23 10 8 15 17 6 4 19 21 2 0 13"}};
  for (size_t i = 0; i < GFI_COUNT(cases); i++) {
    gfec_mode *mode = mode_named(cases[i][0]);
    const size_t columns = 2 * mode->sent_bits / mode->symbols, rows = mode->sent_bits / columns;
    char *next = (char *)cases[i][1];
    for (size_t bit = 0; bit < columns; bit++) {
      const size_t column = strtoul(next, &next, 10);
      for (size_t row = 0; row < rows; row++)
        assert_int_equal(mode->permutation[row * columns + bit], column * rows + row);
    }
    gfec_mode_destroy(mode);
  }
}

static void wrong_names_are_explained(void **state) {
  (void)state;
  static const char *const cases[][2] = {
      {"s2-normal-8psk-3_6", "s2-normal-8psk-3_5"},
      {"8psk-3_5", "nearest are s2-normal-8psk-3_5"},
      {"kp4", "nearest are rs-kp4"},
      {"t2-normal-256qam-2_3,rot=1", "no key 'rot'"},
      {"cable-short-1024qam-9_10", "nearest"},
      {"cable-short-1024qam-3_4,demux=e", "none"},
      {"cable-short-1024qam-3_4,demux=0+1+2", "has 20"},
      {"cable-short-1024qam-3_4,demux=0+1+2+3+4+5+6+7+8+9+10+11+12+13+14+15+16+17+18+7",
       "7 twice"}};
  for (size_t i = 0; i < GFI_COUNT(cases); i++)
    assert_mode_refused(cases[i][0], cases[i][1]);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(every_mode_gives_its_known_answer),
      cmocka_unit_test(symbols_decode_and_silence_fails),
      cmocka_unit_test(llrs_decode_and_give_soft_output),
      cmocka_unit_test(inverted_llrs_and_wrong_modes_fail),
      cmocka_unit_test(bch_mends_what_ldpc_leaves),
      cmocka_unit_test(cable_permutations_read_the_stated_columns),
      cmocka_unit_test(wrong_names_are_explained),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
