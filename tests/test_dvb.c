/* The DVB modes against GNU Radio's known answers. */
#include "support/support.h"

#include "schemes/scheme.h"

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
  const gfec_options options = {.size = sizeof options, .backend = gfec_backend_name(isa)};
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
    gfec_mode *mode;
    MUST(gfec_mode_create(&mode, row.cells[NAME], &error));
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

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(every_mode_gives_its_known_answer),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
