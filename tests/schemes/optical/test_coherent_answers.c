/* The known answers of data/coherent.tsv. Each CRC is zlib's, of one bit or one signed amplitude in
 * each byte, for the first `input_bits` of the usual payload. */
#include "codes/product/ofec.h"
#include "schemes/optical/coherent/cfec.h"
#include "schemes/optical/coherent/wport.h"
#include "support/coherent.h"

#include <math.h>
#include <stdlib.h>

enum { KIND, SETTING, INPUT_BITS, CRC, SYMBOLS_CRC, OTHER };

typedef struct answer {
  gfi_arena *arena;
  const table *row;
  uint8_t *input;
  size_t bits;
} answer;

static void assert_bits(const answer *a, size_t column, const uint8_t *bits, size_t count) {
  uint8_t *bytes = test_array(a->arena, count);
  for (size_t i = 0; i < count; i++)
    bytes[i] = (uint8_t)gfi_bit(bits, i);
  assert_int_equal(crc32_of(bytes, count), cell_hex(a->row, column));
}

static void assert_symbols(const answer *a, const float *values, size_t count, bool is_16qam) {
  int8_t *amplitudes = test_array(a->arena, count);
  float worst = 0;
  for (size_t i = 0; i < count; i++) {
    const float amplitude = values[i] * sqrtf(is_16qam ? 10 : 2);
    amplitudes[i] = (int8_t)lrintf(amplitude);
    worst = GFI_MAX(worst, fabsf(amplitude - (float)amplitudes[i]));
  }
  assert_true(worst < 1e-5);
  assert_int_equal(crc32_of(amplitudes, count), cell_hex(a->row, SYMBOLS_CRC));
}

static void check_stream(const answer *a) {
  const char *mode = a->row->cells[SETTING];
  line_signal line = line_transmit(a->arena, mode, GFEC_STREAM_BITS, a->input, a->bits / 8);
  assert_bits(a, CRC, line.data, 8 * line.bytes);
  if (a->row->cells[SYMBOLS_CRC][0] == '-')
    return;
  line = line_transmit(a->arena, mode, GFEC_STREAM_CF32, a->input, a->bits / 8);
  assert_symbols(a, (const float *)line.data, line.bytes / sizeof(float), strstr(mode, "16"));
}

static gfi_line_checks checks_for(const answer *a, size_t bytes) {
  gfi_line_checks checks;
  MUST(gfi_line_checks_create(&checks, a->arena, bytes, gfi_fastest_isa(), &error));
  return checks;
}

/* Test points TP2 and, unscrambled again, TP1. */
static void check_adapted(const answer *a) {
  const gfi_line_format format =
      gfi_line_format_of(GFI_WPORT, 4, strstr(a->row->cells[SETTING], "16") ? 8 : 4);
  const size_t frames = a->bits / 8 / format.payload_bytes,
               bytes = format.blocks * format.block_payload_bytes;
  const gfi_line_checks checks = checks_for(a, bytes);
  uint8_t *adapted = test_array(a->arena, frames * bytes);
  for (size_t i = 0; i < frames; i++)
    gfi_wport_adapt(&format, &checks, a->input + i * format.payload_bytes, adapted + i * bytes);
  assert_bits(a, CRC, adapted, 8 * frames * bytes);
  for (size_t i = 0; i < frames; i++)
    gfi_xor_bytes(adapted + i * bytes, checks.sequence, bytes);
  assert_bits(a, OTHER, adapted, 8 * frames * bytes);
}

static void check_scrambler(const answer *a) {
  gfi_xor_bytes(a->input, checks_for(a, a->bits / 8).sequence, a->bits / 8);
  assert_bits(a, CRC, a->input, a->bits);
}

static void check_pilots(const answer *a) {
  uint8_t corners[GFI_WPORT_PART_GROUPS];
  int8_t amplitudes[4 * GFI_WPORT_PART_GROUPS];
  gfi_wport_pilots(corners);
  for (size_t i = 0; i < sizeof amplitudes; i++)
    amplitudes[i] = (int8_t)gfi_corner_sign(corners[i / 4], i % 4);
  assert_int_equal(crc32_of(amplitudes, sizeof amplitudes), cell_hex(a->row, CRC));
}

/* Which bit of its encoder's output bit n of two encoders' interleaver block is. */
static size_t encoder_bit(size_t n, size_t *encoder) {
  const size_t at = gfi_ofec_line_source((uint32_t)n, 2, 8), row = at / GFI_OFEC_ROW_BYTES;
  const size_t position = at / GFI_OFEC_LANES % GFI_OFEC_HALF, r = at % 16;
  *encoder = at / 16 % 4;
  return 4096 * (row / 2) + 512 * (position / 16) + 256 * (row % 2) + 16 * r + (position % 16 ^ r);
}

static void check_interleaver(const answer *a) {
  uint8_t *line = test_array(a->arena, a->bits / 8);
  for (size_t n = 0, encoder; n < a->bits; n++) {
    const size_t bit = encoder_bit(n, &encoder);
    gfi_set_bit(line, n, gfi_bit(a->input, encoder * a->bits / 2 + bit));
  }
  assert_bits(a, CRC, line, a->bits);
}

/* One encoder alone: the second of two, with the interleaver undone. */
static void check_engine(const answer *a) {
  uint8_t *both = test_array(a->arena, a->bits / 4);
  for (size_t i = 0; i < a->bits; i++)
    gfi_set_bit(both, 2 * i + 1, gfi_bit(a->input, i));
  const line_signal line =
      line_transmit(a->arena, "ofec,encoders=2", GFEC_STREAM_BITS, both, a->bits / 4);
  uint8_t *output = test_array(a->arena, line.bytes / 2);
  for (size_t n = 0, encoder; n < 8 * line.bytes; n++) {
    const size_t block = n / GFI_OFEC_INTERLEAVER_BITS;
    const size_t bit = encoder_bit(n % GFI_OFEC_INTERLEAVER_BITS, &encoder);
    if (encoder)
      gfi_set_bit(output, block * GFI_OFEC_INTERLEAVER_BITS / 2 + bit, gfi_bit(line.data, n));
  }
  assert_bits(a, CRC, output, a->bits / 3552 * 4096);
}

/* Bit i of a word that is the input and then the row's parity. */
static unsigned word_bit(const answer *a, size_t i) {
  return i < a->bits ? gfi_bit(a->input, i) : a->row->cells[OTHER][i - a->bits] == '1';
}

/* The decoders' parity checks hold on single words. */
static void check_ebch(const answer *a) {
  const gfi_ofec *code;
  MUST(gfi_ofec_create(&code, a->arena, 2, 4, &error));
  uint32_t s1 = 0, s3 = 0, weight = 0;
  for (size_t i = 0; i < GFI_OFEC_WORD; i++) {
    s1 ^= word_bit(a, i) * code->tables.columns[i].locator;
    s3 ^= word_bit(a, i) * code->tables.columns[i].cube;
    weight += word_bit(a, i);
  }
  assert_true(weight > 0 && (s1 | s3 | weight % 2) == 0);
}

static void check_staircase_word(const answer *a) {
  const gfi_staircase *code;
  MUST(gfi_staircase_create(&code, a->arena, &error));
  uint32_t syndrome = 0, parity = 0;
  for (size_t i = 0; i < a->bits; i++)
    syndrome ^= word_bit(a, i) * (i < 512 ? code->tables.down[i] : code->tables.along[i - 512]);
  for (size_t bit = 0; bit < 32; bit++)
    parity ^= (syndrome >> bit & 1) * code->parity_of_check[bit];
  assert_int_equal(parity, strtoul(a->row->cells[OTHER], NULL, 2));
}

static void check_hamming(const answer *a) {
  gfi_hamming *code = test_array(a->arena, sizeof *code);
  gfi_hamming_init(code);
  const size_t count = a->bits / GFI_HAMMING_MESSAGE_BITS;
  uint8_t *words = test_array(a->arena, count * GFI_HAMMING_BYTES);
  for (size_t i = 0; i < count; i++) {
    gfi_copy_bits(words, i * GFI_HAMMING_BITS, a->input, i * GFI_HAMMING_MESSAGE_BITS,
                  GFI_HAMMING_MESSAGE_BITS);
    gfi_hamming_encode(code, words + i * GFI_HAMMING_BYTES);
  }
  assert_bits(a, CRC, words, count * GFI_HAMMING_BITS);
}

static void check_inner(const answer *a) {
  gfi_cfec_encoder *encoder;
  MUST(gfi_cfec_encoder_create(&encoder, a->arena, gfi_fastest_isa(), &error));
  const size_t bytes = GFI_CFEC_LINE_BITS / 8;
  uint8_t *line = test_array(a->arena, bytes), *words = test_array(a->arena, bytes);
  gfi_cfec_encode_inner(encoder, a->input, line);
  for (size_t i = 0; i < bytes; i++)
    words[i] = line[gfi_cfec_symbol(i / GFI_HAMMING_BYTES, i % GFI_HAMMING_BYTES)];
  assert_bits(a, CRC, words, GFI_CFEC_LINE_BITS);
  const gfi_line_format format = gfi_line_format_of(GFI_CFEC, 0, 0);
  gfi_line_mapper *mapper = test_array(a->arena, sizeof *mapper);
  float *symbols = test_array(a->arena, 4 * bytes * sizeof *symbols);
  gfi_line_mapper_init(mapper, &format);
  gfi_line_map(mapper, line, bytes, symbols);
  assert_symbols(a, symbols, 4 * bytes, true);
}

static void test_known_answers(void **state) {
  (void)state;
  static const struct {
    const char *kind;
    void (*check)(const answer *);
  } kinds[] = {{"stream", check_stream},       {"adapted", check_adapted},
               {"scrambler", check_scrambler}, {"pilots", check_pilots},
               {"ofec_engine", check_engine},  {"ofec_interleaver", check_interleaver},
               {"ebch", check_ebch},           {"sc_word", check_staircase_word},
               {"hamming", check_hamming},     {"zr_inner", check_inner}};
  size_t checked = 0;
  for (table rows = table_open(data_path("coherent.tsv")); table_next(&rows);) {
    gfi_arena arena = {0};
    answer a = {.arena = &arena, .row = &rows, .bits = cell_number(&rows, INPUT_BITS)};
    a.input = test_array(&arena, gfi_bytes(a.bits));
    known_payload(a.input, a.bits);
    for (size_t i = 0; i < GFI_COUNT(kinds); i++)
      if (!strcmp(rows.cells[KIND], kinds[i].kind)) {
        kinds[i].check(&a);
        checked++;
      }
    gfi_arena_free(&arena);
  }
  assert_int_equal(checked, 32);
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(test_known_answers)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
