/* Known answers for every stage of the Wi-Fi transmitter. */
#include "support/link.h"

#include "codes/scrambler/scrambler.h"
#include "modem/constellation.h"
#include "schemes/wifi/vht_order.h"

#include <gigafec/wifi.h>
#include <math.h>
#include <stdlib.h>

#define FOR_EACH_ROW(rows, name)                                                                   \
  for (table rows = table_open(data_path("wifi/" name)); table_next(&(rows));)

enum { MAX_SYMBOL_BITS = 468 * 8 * 8 };

static const char *const rate_names[GFI_WIFI_RATES] = {"1/2", "2/3", "3/4", "5/6"};

static gfi_wifi_rate rate_named(const char *name) {
  return name[0] == '5' ? GFI_WIFI_5_6 : (gfi_wifi_rate)(name[0] - '1');
}

static gfi_vht_width width_of(size_t mhz) { return (gfi_vht_width)__builtin_ctzll(mhz / 20); }

static gfi_vht_rate rate_of(size_t mhz, size_t streams, size_t mcs, bool ldpc) {
  gfi_vht_rate rate;
  MUST(gfi_vht_rate_init(&rate, width_of(mhz), streams, mcs, ldpc, &error));
  return rate;
}

static size_t mcs_with(size_t tone_bits) {
  static const uint8_t first[] = {0, 1, 3, 5, 8};
  return first[tone_bits / 2];
}

/* The mean energy of a square QAM with odd levels, or of BPSK. */
static double energy(size_t bits) { return bits == 1 ? 1 : 2 * (exp2((double)bits) - 1) / 3; }

static uint32_t crc_of_bits(const uint8_t *bits, size_t count) {
  return crc32_of(bits, gfi_bytes(count));
}

static uint32_t crc_of_indices(const int32_t *indices, size_t count) {
  static uint8_t bytes[2 * MAX_SYMBOL_BITS];
  for (size_t i = 0; i < count; i++) {
    bytes[2 * i] = (uint8_t)(indices[i] >> 8);
    bytes[2 * i + 1] = (uint8_t)indices[i];
  }
  return crc32_of(bytes, 2 * count);
}

static void scramble(unsigned seed, uint8_t *bits, size_t count) {
  gfi_wifi_scrambler scrambler;
  gfi_wifi_scrambler_init(&scrambler);
  gfi_wifi_scramble(&scrambler, gfi_wifi_first_byte(seed), bits, gfi_bytes(count));
  gfi_clear_spare_bits(bits, count);
}

static void ldpc_codes(void **state) {
  (void)state;
  FOR_EACH_ROW(rows, "codes.tsv") FOR_EACH_ISA(isa) {
    const gfec_options options = {.size = sizeof options, .backend = gfi_isa_name(isa)};
    test_link s = link_named(&options, "%s", rows.cells[0]);
    link_encode(&s);
    assert_int_equal(crc_of_bits(s.codeword, s.coded_bits), cell_hex(&rows, 1));
    link_close(&s);
  }
}

static void scrambler(void **state) {
  (void)state;
  FOR_EACH_ROW(rows, "scramble.tsv") {
    uint8_t bits[128];
    known_payload(bits, cell_number(&rows, 1));
    scramble((unsigned)cell_number(&rows, 0), bits, cell_number(&rows, 1));
    assert_int_equal(crc_of_bits(bits, cell_number(&rows, 1)), cell_hex(&rows, 2));
  }
}

/* The start of a longer field, scrambled beforehand so that the encoder sees the known bits. */
static void bcc_and_puncturing(void **state) {
  (void)state;
  static const int mcs[GFI_WIFI_RATES] = {0, 5, 2, 7};
  FOR_EACH_ROW(rows, "bcc.tsv") {
    const gfi_wifi_rate rate = rate_named(rows.cells[0]);
    const size_t d = gfi_wifi_denominator(rate), count = (cell_number(&rows, 1) + 6) * d / (d - 1);
    test_link s = link_named(NULL, "vht,mcs=%d,length=200,data=field,seed=5", mcs[rate]);
    memset(s.payload, 0, gfi_bytes(s.payload_bits));
    known_payload(s.payload, cell_number(&rows, 1));
    scramble(5, s.payload, s.payload_bits);
    link_encode(&s);
    gfi_clear_spare_bits(s.codeword, count);
    assert_int_equal(crc_of_bits(s.codeword, count), cell_hex(&rows, 2));
    link_close(&s);
  }
}

/* Sends each codeword's share of the bare code. Returns the CRC of it all. */
static uint32_t send_words(const gfi_wifi_words *words, const uint8_t *data, uint32_t *last_crc) {
  test_link s = link_named(NULL, "wifi-%zu-%s", words->length, rate_names[words->rate]);
  uint8_t *sent = test_array(&s.arena, gfi_bytes(words->sent_bits));
  size_t taken = 0, count = 0;
  for (size_t w = 0; w < words->count; w++) {
    const gfi_wifi_word word = gfi_wifi_word_at(words, w);
    memset(s.payload, 0, gfi_bytes(s.payload_bits));
    gfi_copy_bits(s.payload, 0, data, taken, word.data);
    taken += word.data;
    link_encode(&s);
    for (size_t i = 0; i < word.data + word.parity + word.repeated; i++) {
      const size_t at = i % (word.data + word.parity);
      gfi_set_bit(sent, count++,
                  gfi_bit(s.codeword, at < word.data ? at : at - word.data + s.payload_bits));
    }
  }
  assert_int_equal(count, words->sent_bits);
  *last_crc = crc_of_bits(s.codeword, s.coded_bits);
  const uint32_t crc = crc_of_bits(sent, count);
  link_close(&s);
  return crc;
}

/* The cells from `first` on are N_CW, L, N_shrt, N_punc and N_rep. */
static void assert_words(const gfi_wifi_words *words, const table *rows, size_t first) {
  const size_t sizes[] = {words->count, words->length, words->shortened, words->punctured,
                          words->repeated};
  for (size_t i = 0; i < GFI_COUNT(sizes); i++)
    assert_int_equal(sizes[i], cell_number(rows, first + i));
}

static void example_of_the_standard(void **state) {
  (void)state;
  FOR_EACH_ROW(rows, "annex.tsv") {
    uint8_t data[102];
    for (size_t i = 0; i < sizeof data; i++)
      data[i] =
          (uint8_t)strtoul((char[]){rows.cells[0][2 * i], rows.cells[0][2 * i + 1], 0}, NULL, 16);
    scramble(93, data, cell_number(&rows, 1));
    assert_int_equal(crc32_of(data, sizeof data), cell_hex(&rows, 9));
    const gfi_wifi_words words = gfi_wifi_words_for(cell_number(&rows, 1), 208, GFI_WIFI_3_4);
    assert_words(&words, &rows, 2);
    assert_int_equal(words.sent_bits, 208 * cell_number(&rows, 7));
    uint32_t codeword;
    assert_int_equal(send_words(&words, data, &codeword), cell_hex(&rows, 11));
    assert_int_equal(codeword, cell_hex(&rows, 10));
  }
}

/* Undoes the order inside each OFDM symbol of an LDPC packet. */
static uint32_t crc_before_parsing(test_link *s, const gfi_vht_rate *rate) {
  static int32_t order[MAX_SYMBOL_BITS];
  MUST(gfi_vht_order(order, rate, GFI_PARSER_STANDARD, &error));
  uint8_t *bits = test_array(&s->arena, gfi_bytes(s->sent_bits));
  for (size_t i = 0; i < s->sent_bits; i++)
    gfi_set_bit(bits, i - i % rate->coded_bits + (size_t)order[i % rate->coded_bits],
                gfi_bit(s->sent, i));
  return crc_of_bits(bits, s->sent_bits);
}

/* Runs a row through the first mode that has its N_CBPS and code rate. */
static void check_words_in_a_mode(const table *rows) {
  for (size_t i = 0; i < 320; i++) {
    const size_t mhz = (size_t)20 << i % 4, streams = i / 40 + 1, mcs = i / 4 % 10;
    gfi_vht_rate rate;
    if (gfi_vht_rate_init(&rate, width_of(mhz), streams, mcs, true, NULL) != GFEC_OK ||
        rate.coded_bits != cell_number(rows, 2) || rate.code_rate != rate_named(rows->cells[3]))
      continue;
    test_link s =
        link_named(NULL, "vht,fec=ldpc,data=field,bw=%zu,nss=%zu,mcs=%zu,length=%s,stbc=%zu", mhz,
                   streams, mcs, rows->cells[1], cell_number(rows, 4) - 1);
    assert_int_equal(s.payload_bits, cell_number(rows, 5));
    assert_int_equal(link_value(&s, "ofdm_symbols"), cell_number(rows, 12));
    scramble(93, s.payload, s.payload_bits);
    link_encode(&s);
    assert_int_equal(crc_before_parsing(&s, &rate), cell_hex(rows, 14));
    link_close(&s);
    return;
  }
  fail_msg("no rate has N_CBPS = %s", rows->cells[2]);
}

static void shortening_puncturing_and_repetition(void **state) {
  (void)state;
  FOR_EACH_ROW(rows, "codewords.tsv") {
    const size_t bits = cell_number(&rows, 5);
    const gfi_wifi_words words = gfi_wifi_words_for(
        bits, cell_number(&rows, 2) * cell_number(&rows, 4), rate_named(rows.cells[3]));
    assert_words(&words, &rows, 6);
    assert_int_equal(words.extra_symbol, cell_number(&rows, 11));
    assert_int_equal(words.sent_bits, cell_number(&rows, 13));
    gfi_arena arena = {0};
    uint8_t *data = test_array(&arena, gfi_bytes(bits));
    known_payload(data, bits);
    uint32_t codeword;
    assert_int_equal(send_words(&words, data, &codeword), cell_hex(&rows, 14));
    gfi_arena_free(&arena);
    if (!strcmp(rows.cells[0], "vht"))
      check_words_in_a_mode(&rows);
  }
}

static void rates(void **state) {
  (void)state;
  size_t valid = 0;
  FOR_EACH_ROW(rows, "rates.tsv") {
    gfi_vht_rate rate;
    const gfec_status status =
        gfi_vht_rate_init(&rate, width_of(cell_number(&rows, 0)), cell_number(&rows, 1),
                          cell_number(&rows, 2), false, NULL);
    assert_int_equal(status, cell_number(&rows, 3) ? GFEC_OK : GFEC_ERROR_MODE);
    if (status != GFEC_OK)
      continue;
    assert_int_equal(rate.coded_bits, cell_number(&rows, 4));
    assert_int_equal(rate.data_bits, cell_number(&rows, 5));
    assert_int_equal(rate.encoders, cell_number(&rows, 6));
    valid++;
  }
  assert_int_equal(valid, 310);
}

static void stream_parser(void **state) {
  (void)state;
  static int32_t list[MAX_SYMBOL_BITS];
  FOR_EACH_ROW(rows, "stream_parser.tsv") {
    const gfi_vht_rate rate =
        rate_of(cell_number(&rows, 0), cell_number(&rows, 1), cell_number(&rows, 2), false);
    const size_t each = rate.coded_bits / rate.streams;
    for (size_t i = 0; i < rate.coded_bits; i++)
      list[i] = (int32_t)gfi_vht_stream_source(&rate, i / each, i % each);
    assert_int_equal(crc_of_indices(list, rate.coded_bits), cell_hex(&rows, 3));
    assert_int_equal(rate.encoders, cell_number(&rows, 4));
  }
}

static void segment_parser(void **state) {
  (void)state;
  static int32_t list[MAX_SYMBOL_BITS];
  FOR_EACH_ROW(rows, "segment_parser.tsv") {
    const gfi_vht_rate rate = rate_of(160, cell_number(&rows, 0), cell_number(&rows, 1), false);
    const size_t count = rate.coded_bits / rate.streams, s = rate.axis_bits;
    MUST(gfec_segment_parser(list, count, 2, s * rate.encoders, s, &error));
    assert_int_equal(crc_of_indices(list, count), cell_hex(&rows, 2));
    assert_int_equal(rate.encoders, cell_number(&rows, 3));
  }
}

static void segment_parser_variants(void **state) {
  (void)state;
  int32_t list[21];
  const int32_t three_segments[] = {0,  1,  2,  3, 12, 13, 18, 4,  5,  6, 7,
                                    14, 15, 19, 8, 9,  10, 11, 16, 17, 20};
  MUST(gfec_segment_parser(list, 21, 3, 4, 2, &error));
  assert_memory_equal(list, three_segments, sizeof three_segments);
  const int32_t bitwise[] = {0, 2, 4, 1, 3, 5};
  MUST(gfec_segment_parser(list, 6, 2, 1, 3, &error));
  assert_memory_equal(list, bitwise, sizeof bitwise);
  assert_int_equal(gfec_segment_parser(list, 20, 3, 4, 2, NULL), GFEC_ERROR_ARGUMENT);
  assert_int_equal(gfec_segment_parser(list, 20, 0, 4, 2, NULL), GFEC_ERROR_ARGUMENT);
  assert_int_equal(gfec_segment_parser(list, 20, 2, 4, 0, NULL), GFEC_ERROR_ARGUMENT);
  assert_int_equal(gfec_segment_parser(NULL, 20, 2, 4, 2, NULL), GFEC_ERROR_ARGUMENT);
}

static uint32_t crc_of_interleaver(gfi_vht_rate rate) {
  static int32_t list[MAX_SYMBOL_BITS];
  const size_t each = rate.coded_bits / rate.streams;
  for (size_t i = 0; i < rate.coded_bits; i++)
    list[i] = (int32_t)gfi_vht_interleave(&rate, 1, i / each, i % each);
  return crc_of_indices(list, rate.coded_bits);
}

static void interleaver_and_tone_mapper(void **state) {
  (void)state;
  FOR_EACH_ROW(rows, "interleaver.tsv") {
    const size_t mcs = mcs_with(cell_number(&rows, 2));
    const gfi_vht_rate rate = rate_of(cell_number(&rows, 0), cell_number(&rows, 1), mcs, false);
    assert_int_equal(crc_of_interleaver(rate), cell_hex(&rows, 3));
  }
  FOR_EACH_ROW(rows, "tone_map.tsv") {
    assert_int_equal(crc_of_interleaver(rate_of(cell_number(&rows, 0), 1, 0, true)),
                     cell_hex(&rows, 1));
  }
}

/* No VHT rate has 1024-QAM, so its points come straight from the table. */
static uint32_t crc_of_1024qam(void) {
  gfi_arena arena = {0};
  const gfi_constellation *qam;
  MUST(gfi_constellation_qam(&qam, &arena, 10, GFI_QAM_WIFI, &error));
  int8_t points[2048];
  for (size_t i = 0; i < sizeof points; i++)
    points[i] = (int8_t)lround(sqrt(energy(10)) * gfi_constellation_points(qam)[i]);
  gfi_arena_free(&arena);
  return crc32_of(points, sizeof points);
}

static void mapper(void **state) {
  (void)state;
  FOR_EACH_ROW(rows, "mapper.tsv") {
    const size_t bits = cell_number(&rows, 0);
    if (bits == 10) {
      assert_int_equal(crc_of_1024qam(), cell_hex(&rows, 1));
      continue;
    }
    test_link s = link_named(NULL, "vht,mcs=%zu,length=3000", mcs_with(bits));
    assert_int_equal(link_mapper_crc(&s, sqrt(energy(bits))), cell_hex(&rows, 1));
    link_close(&s);
  }
}

/* The known answers list a packet stream after stream, and a frame holds it symbol after symbol. */
static size_t in_stream_order(const gfi_vht_rate *rate, size_t symbols, size_t unit, size_t i) {
  const size_t block = i / unit;
  return (block % rate->streams * symbols + block / rate->streams) * unit + i % unit;
}

static void check_bits_of_packet(test_link *s, const gfi_vht_rate *rate, const table *rows) {
  const size_t bits = rate->tones * rate->tone_bits, symbols = cell_number(rows, 1);
  const size_t segments = rate->width == GFI_VHT_160 ? 2 : 1, each = bits / segments;
  int32_t *source = test_array(&s->arena, bits * sizeof *source);
  MUST(gfec_segment_parser(source, bits, segments, rate->axis_bits * rate->encoders,
                           rate->axis_bits, &error));
  uint8_t *parsed = test_array(&s->arena, gfi_bytes(s->sent_bits));
  uint8_t *mapper_in = test_array(&s->arena, gfi_bytes(s->sent_bits));
  for (size_t i = 0; i < s->sent_bits; i++) {
    const size_t k = i % bits, at = in_stream_order(rate, symbols, bits, i);
    const size_t place = gfi_vht_interleave(rate, segments, i / bits % rate->streams, k % each);
    const unsigned bit = gfi_bit(s->sent, i - k % each + place);
    gfi_set_bit(parsed, at - k + (size_t)source[k], bit);
    gfi_set_bit(mapper_in, at, rate->ldpc ? bit : gfi_bit(s->sent, i));
  }
  assert_int_equal(rate->ldpc ? crc_before_parsing(s, rate)
                              : crc_of_bits(s->codeword, s->coded_bits),
                   cell_hex(rows, 2));
  assert_int_equal(crc_of_bits(parsed, s->sent_bits), cell_hex(rows, 3));
  assert_int_equal(crc_of_bits(mapper_in, s->sent_bits), cell_hex(rows, 4));
}

static size_t key_in(const char *mode, const char *key) {
  return strtoul(strstr(mode, key) + strlen(key), NULL, 10);
}

static void whole_packets(void **state) {
  (void)state;
  FOR_EACH_ROW(rows, "packets.tsv") {
    const char *name = rows.cells[0];
    const gfi_vht_rate rate = rate_of(key_in(name, "bw="), key_in(name, "nss="),
                                      key_in(name, "mcs="), strstr(name, "ldpc"));
    test_link s = link_named(NULL, "%s,data=field", name);
    link_encode(&s);
    assert_int_equal(link_value(&s, "ofdm_symbols"), cell_number(&rows, 1));
    check_bits_of_packet(&s, &rate, &rows);
    const double scale = sqrt(energy(rate.tone_bits));
    int8_t *points = test_array(&s.arena, 2 * s.symbol_count);
    for (size_t i = 0; i < 2 * s.symbol_count; i++)
      points[in_stream_order(&rate, cell_number(&rows, 1), 2 * rate.tones, i)] =
          (int8_t)lround(scale * s.symbols[i]);
    assert_int_equal(crc32_of(points, 2 * s.symbol_count), cell_hex(&rows, 5));
    link_close(&s);
  }
}

/* A packet is SERVICE, its octets lowest bit first, and zeros. */
static void service_and_octet_order(void **state) {
  (void)state;
  FOR_EACH_ROW(rows, "service.tsv") {
    test_link packet = link_named(NULL, "%s", rows.cells[0]);
    test_link field = link_named(NULL, "%s,data=field", rows.cells[0]);
    memset(field.payload, 0, gfi_bytes(field.payload_bits));
    field.payload[1] = (uint8_t)cell_hex(&rows, 1);
    for (size_t i = 0; i < packet.payload_bits; i++)
      gfi_set_bit(field.payload, 16 + i, packet.payload[i / 8] >> i % 8 & 1);
    link_encode(&packet);
    link_encode(&field);
    assert_memory_equal(packet.codeword, field.codeword, gfi_bytes(field.coded_bits));
    link_close(&packet);
    link_close(&field);
  }
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(ldpc_codes),
                                     cmocka_unit_test(scrambler),
                                     cmocka_unit_test(bcc_and_puncturing),
                                     cmocka_unit_test(example_of_the_standard),
                                     cmocka_unit_test(shortening_puncturing_and_repetition),
                                     cmocka_unit_test(rates),
                                     cmocka_unit_test(stream_parser),
                                     cmocka_unit_test(segment_parser),
                                     cmocka_unit_test(segment_parser_variants),
                                     cmocka_unit_test(interleaver_and_tone_mapper),
                                     cmocka_unit_test(mapper),
                                     cmocka_unit_test(whole_packets),
                                     cmocka_unit_test(service_and_octet_order)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
