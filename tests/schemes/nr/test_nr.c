/* Known answers for every stage of the NR transmitter. */
#include "support/link.h"

#include "codes/crc/crc.h"
#include "codes/scrambler/scrambler.h"

#include <math.h>
#include <stdlib.h>

#define FOR_EACH_ROW(rows, name)                                                                   \
  for (table rows = table_open(data_path("nr/" name)); table_next(&(rows));)

static double energy(size_t qm) { return qm == 1 ? 2 : 2 * (exp2((double)qm) - 1) / 3; }

/* The labels of noiseless symbols, by unfolding each axis: TS 38.211 clause 5.1. */
static uint32_t crc_of_labels(test_link *s) {
  const size_t qm = s->sent_bits / s->symbol_count;
  uint8_t *bits = test_array(&s->arena, gfi_bytes(s->sent_bits));
  for (size_t i = 0; i < 2 * s->symbol_count; i++) {
    double level = sqrt(energy(qm)) * s->symbols[i];
    for (size_t b = i % 2; b < qm; b += 2) {
      gfi_set_bit(bits, i / 2 * qm + b, level < 0);
      level = (1 << qm / 2 >> (b / 2 + 1)) - fabs(level);
    }
  }
  return crc32_of(bits, gfi_bytes(s->sent_bits));
}

static void crcs(void **state) {
  (void)state;
  FOR_EACH_ROW(rows, "crc.tsv") {
    const char *name = rows.cells[0];
    gfi_arena arena = {0};
    const gfi_crc *crc;
    MUST(gfi_crc_create(&crc, &arena,
                        !name[2]         ? GFI_CRC16
                        : name[2] == 'A' ? GFI_CRC24A
                                         : GFI_CRC24B,
                        &error));
    uint8_t *bits = test_array(&arena, gfi_bytes(cell_number(&rows, 1)));
    known_payload(bits, cell_number(&rows, 1));
    FOR_EACH_ISA(isa) {
      assert_int_equal(gfi_crc_compute(crc, isa, bits, cell_number(&rows, 1)), cell_hex(&rows, 2));
    }
    gfi_arena_free(&arena);
  }
}

static void every_lifting_size(void **state) {
  (void)state;
  FOR_EACH_ROW(rows, "codes.tsv") FOR_EACH_ISA(isa) {
    const gfec_options options = {.size = sizeof options, .backend = gfi_isa_name(isa)};
    test_link s = link_named(&options, "%s", rows.cells[0]);
    link_encode(&s);
    assert_int_equal(crc32_of(s.codeword, gfi_bytes(s.coded_bits)), cell_hex(&rows, 1));
    gfec_frame frame = link_frame(&s, GFEC_BITS, s.codeword);
    assert_true(link_recovers(&s, &frame));
    link_close(&s);
  }
}

/* Fewer rows cut the codeword short, and fillers are zeros that it leaves out. */
static void rows_and_fillers(void **state) {
  (void)state;
  test_link whole = link_named(NULL, "nr-bg2,z=52");
  test_link part = link_named(NULL, "nr-bg2,z=52,rows=7,fillers=100");
  assert_int_equal(part.payload_bits, 420);
  assert_int_equal(part.coded_bits, 15 * 52 - 100);
  memset(whole.payload, 0, gfi_bytes(whole.payload_bits));
  gfi_copy_bits(whole.payload, 0, part.payload, 0, part.payload_bits);
  link_encode(&whole);
  link_encode(&part);
  for (size_t i = 0; i < part.coded_bits; i++)
    assert_int_equal(gfi_bit(part.codeword, i), gfi_bit(whole.codeword, i < 316 ? i : i + 100));
  link_close(&whole);
  link_close(&part);
}

static void transport_blocks(void **state) {
  (void)state;
  static const char *const keys[] = {"base_graph", "code_blocks", "lifting_size",
                                     "block_bits", "fillers",     "buffer_bits",
                                     "k0",         "e_first",     "e_last"};
  FOR_EACH_ROW(rows, "transport_blocks.tsv") {
    test_link s = link_named(NULL, "%s", rows.cells[0]);
    for (size_t i = 0; i < GFI_COUNT(keys); i++)
      assert_int_equal(link_value(&s, keys[i]), cell_number(&rows, i + 1));
    link_encode(&s);
    assert_int_equal(crc32_of(s.sent, gfi_bytes(s.sent_bits)), cell_hex(&rows, 10));
    assert_int_equal(crc_of_labels(&s), cell_hex(&rows, 10));
    link_close(&s);
  }
}

static void read_example(test_link *s, const char *name) {
  char wanted[32];
  snprintf(wanted, sizeof wanted, "%s.input", name);
  for (table rows = table_open(shared_path("vectors/nr/examples.tsv")); table_next(&rows);)
    for (size_t i = 0; !strcmp(rows.cells[0], wanted) && i < gfi_bytes(s->payload_bits); i++)
      s->payload[i] =
          (uint8_t)strtoul((char[]){rows.cells[2][2 * i], rows.cells[2][2 * i + 1], 0}, NULL, 16);
}

static void scrambled_examples(void **state) {
  (void)state;
  (void)shared_path("vectors/nr"); /* skips before anything is open */
  FOR_EACH_ROW(rows, "examples.tsv") {
    test_link s = link_named(NULL, "%s%s", rows.cells[1], rows.cells[2]);
    read_example(&s, rows.cells[0]);
    link_encode(&s);
    assert_int_equal(crc32_of(s.sent, gfi_bytes(s.sent_bits)), cell_hex(&rows, 3));
    assert_int_equal(crc_of_labels(&s), cell_hex(&rows, 4));
    link_close(&s);
  }
}

static void gold_sequence(void **state) {
  (void)state;
  FOR_EACH_ROW(rows, "gold.tsv") {
    uint8_t bits[256];
    gfi_gold gold = {0};
    gfi_gold_seed(&gold, (uint32_t)cell_number(&rows, 0));
    gfi_gold_read(&gold, bits, 0, cell_number(&rows, 1));
    gfi_clear_spare_bits(bits, cell_number(&rows, 1));
    assert_int_equal(crc32_of(bits, gfi_bytes(cell_number(&rows, 1))), cell_hex(&rows, 2));
    assert_int_equal(gfi_load_word(bits) >> 32, cell_hex(&rows, 3));
  }
  test_link s = link_named(NULL, "nr,a=24,g=288,rnti=65519,q=1,nid=1023");
  assert_int_equal(link_value(&s, "c_init"), 2146943999);
  link_close(&s);
}

static void mapper(void **state) {
  (void)state;
  FOR_EACH_ROW(rows, "mapper.tsv") {
    const size_t qm = cell_number(&rows, 0);
    test_link s = link_named(NULL, "nr,a=50184,r1024=300,qm=%zu", qm);
    assert_int_equal(link_mapper_crc(&s, sqrt(energy(qm))), cell_hex(&rows, 1));
    link_close(&s);
  }
}

static void half_pi_bpsk_turns_odd_symbols(void **state) {
  (void)state;
  test_link plain = link_named(NULL, "nr,a=32,g=133,qm=1");
  test_link turned = link_named(NULL, "nr,a=32,g=133,qm=1,pi2=1");
  link_encode(&plain);
  link_encode(&turned);
  for (size_t i = 0; i < plain.symbol_count; i++) {
    const float *point = plain.symbols + 2 * i;
    assert_float_equal(turned.symbols[2 * i], (i % 2 ? -point[1] : point[0]), 1e-6);
    assert_float_equal(turned.symbols[2 * i + 1], (i % 2 ? point[0] : point[1]), 1e-6);
  }
  link_close(&plain);
  link_close(&turned);
}

static void bad_modes_name_their_cause(void **state) {
  (void)state;
  assert_mode_refused("nr", "needs the block size");
  assert_mode_refused("nr,a=100", "r1024=");
  assert_mode_refused("nr,a=8457,r1024=600", "the next that does is 8458");
  assert_mode_refused("nr,a=100,g=301", "multiple of layers times qm");
  assert_mode_refused("nr,a=25104,g=4", "3 code blocks");
  assert_mode_refused("nr,a=100,g=300,qm=3", "qm=3");
  assert_mode_refused("nr,a=100,g=300,rv=4", "rv=4");
  assert_mode_refused("nr,a=100,g=300,pi2=1", "qm=1");
  assert_mode_refused("nr,a=100,g=300,nref=500,tbs_lbrm=500", "contradicts");
  assert_mode_refused("nr,a=1278001,r1024=1", "limit");
  assert_mode_refused("nr-bg1,z=17", "the next is 18");
  assert_mode_refused("nr-bg2,rows=43", "4 to 42");
  assert_mode_refused("nr-bg3", "nr-bg1");
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(crcs),
                                     cmocka_unit_test(every_lifting_size),
                                     cmocka_unit_test(rows_and_fillers),
                                     cmocka_unit_test(transport_blocks),
                                     cmocka_unit_test(scrambled_examples),
                                     cmocka_unit_test(gold_sequence),
                                     cmocka_unit_test(mapper),
                                     cmocka_unit_test(half_pi_bpsk_turns_odd_symbols),
                                     cmocka_unit_test(bad_modes_name_their_cause)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
