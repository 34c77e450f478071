/* Code blocks through gigafec/nr.h. test_bbdev.c has outside known answers for both directions. */
#include "grants.h"
#include "support/link.h"

static size_t block_bits(const gfec_nr_code *code) {
  return (code->base_graph == 1 ? 22 : 10) * code->lifting_size - code->fillers;
}

static uint8_t *encoded_block(gfec_nr *nr, gfi_arena *arena, const gfec_nr_code *code,
                              const uint8_t *data) {
  uint8_t *sent = test_array(arena, gfi_bytes(code->sent_bits));
  MUST(gfec_nr_encode_block(nr, code, data, gfi_bytes(block_bits(code)), sent,
                            gfi_bytes(code->sent_bits), &error));
  return sent;
}

static gfec_nr_block new_block(gfi_arena *arena, const gfec_nr_code *code, const int8_t *llrs) {
  return (gfec_nr_block){.size = sizeof(gfec_nr_block),
                         .code = *code,
                         .llrs = llrs,
                         .data = test_array(arena, gfi_bytes(block_bits(code))),
                         .data_capacity = gfi_bytes(block_bits(code))};
}

/* With qm = 1 and rv 0 the whole buffer is the codeword of the known answers. Every code is then
 * decoded with all its rows and a full batch, which is the most that the workspace must hold. */
static void one_workspace_serves_every_code(void **state) {
  (void)state;
  enum { MAX_BATCH = 64 };
  gfec_nr *nr = workspace_with(NULL);
  uint64_t seed = 1;
  for (table rows = table_open(data_path("nr/codes.tsv")); table_next(&rows);) {
    test_link s = link_named(NULL, "%s", rows.cells[0]);
    const uint32_t graph = rows.cells[0][5] == '1' ? 1 : 2;
    const gfec_nr_code code = {graph, (uint32_t)s.payload_bits / (graph == 1 ? 22 : 10),
                               .sent_bits = (uint32_t)s.coded_bits, .qm = 1};
    const uint8_t *sent = encoded_block(nr, &s.arena, &code, s.payload);
    assert_int_equal(crc32_of(sent, gfi_bytes(s.coded_bits)), cell_hex(&rows, 1));
    const int8_t *llr = noisy_llrs(&s.arena, &seed, sent, s.coded_bits, 5);
    gfec_nr_block blocks[MAX_BATCH], *pointers[MAX_BATCH];
    const size_t count = GFI_MIN(gfec_mode_batch(s.mode, NULL), MAX_BATCH);
    for (size_t i = 0; i < count; i++) {
      blocks[i] = new_block(&s.arena, &code, llr);
      pointers[i] = &blocks[i];
    }
    MUST(gfec_nr_decode_blocks(nr, pointers, count, NULL, &error));
    for (size_t i = 0; i < count; i++) {
      assert_int_equal(blocks[i].outcome, GFEC_NR_PASSED);
      assert_memory_equal(blocks[i].data, s.payload, gfi_bytes(s.payload_bits));
    }
    link_close(&s);
  }
  gfec_nr_destroy(nr);
}

/* A grant's blocks, taken one by one, leave the same sums as the mode does in its soft buffer. */
static void segments_combine_as_the_mode_does(void **state) {
  (void)state;
  enum { BLOCKS = 3, PIECE_BYTES = 1047 };
  gfec_nr *nr = workspace_with(NULL);
  gfi_arena arena = {0};
  uint64_t seed = 2;
  const uint8_t *payload = random_payload(&arena, &seed, 25104);
  int8_t *sums = test_array(&arena, BLOCKS * 20000 + 4), *harq = test_array(&arena, BLOCKS * 20000);
  memset(harq, 0x55, BLOCKS * 20000);
  for (uint32_t rv = 0; rv <= 2; rv += 2) {
    const gfec_nr_grant grant = {sizeof grant, 25104, 1, 20000, 36006, 6, .rv = rv};
    const int8_t *llr = noisy_llrs(&arena, &seed, encoded(nr, &arena, &grant, payload), 36006, 1.5);
    test_link s = link_named(NULL, "nr,a=25104,g=36006,qm=6,nref=20000,rv=%u", rv);
    gfec_frame frame = link_frame(&s, GFEC_SENT_LLR8, llr);
    frame.soft_buffer = sums;
    frame.soft_buffer_bytes = gfec_mode_size(s.mode, GFEC_SOFT_BUFFER_BYTES);
    MUST(gfec_decode(s.decoder, &frame, 1, &error));
    for (size_t i = 0; i < BLOCKS; i++) {
      gfec_nr_code code;
      size_t first;
      MUST(gfec_nr_segment(&grant, i, &code, &first, NULL, &error));
      int16_t *words = test_array(&arena, 2 * (size_t)code.sent_bits);
      for (size_t bit = 0; bit < code.sent_bits; bit++)
        words[bit] = (int16_t)(16 * llr[first + bit]);
      gfec_nr_block block = new_block(&arena, &code, NULL);
      block.llrs16 = words;
      block.llr_scale = 1.0F / 64;
      block.harq = harq + i * code.buffer_bits;
      block.harq_capacity = code.buffer_bits;
      block.new_data = !rv;
      MUST(gfec_nr_decode_blocks(nr, (gfec_nr_block *[]){&block}, 1, NULL, &error));
      assert_int_equal(block.outcome, rv ? GFEC_NR_PASSED : GFEC_NR_FAILED);
      if (rv)
        assert_memory_equal(block.data, payload + i * PIECE_BYTES, PIECE_BYTES - 3);
    }
    assert_memory_equal(harq, sums, BLOCKS * 20000);
    link_close(&s);
  }
  gfi_arena_free(&arena);
  gfec_nr_destroy(nr);
}

static void each_crc_is_appended_and_checked(void **state) {
  (void)state;
  gfec_nr *nr = workspace_with(NULL);
  gfi_arena arena = {0};
  uint64_t seed = 3;
  const uint8_t *data = random_payload(&arena, &seed, 520);
  for (uint32_t sent_crc = 0; sent_crc <= GFEC_NR_CRC_24B; sent_crc++) {
    gfec_nr_code code = {2, 52, .fillers = 19, .sent_bits = 1200, .qm = 4, .crc = sent_crc};
    const int8_t *llr = noisy_llrs(&arena, &seed, encoded_block(nr, &arena, &code, data), 1200, 6);
    for (code.crc = 0; code.crc <= GFEC_NR_CRC_24B; code.crc++) {
      gfec_nr_block block = new_block(&arena, &code, llr);
      MUST(gfec_nr_decode_blocks(nr, (gfec_nr_block *[]){&block}, 1, NULL, &error));
      assert_true(block.converged);
      assert_int_equal(block.outcome,
                       !code.crc || code.crc == sent_crc ? GFEC_NR_PASSED : GFEC_NR_FAILED);
    }
  }
  gfi_arena_free(&arena);
  gfec_nr_destroy(nr);
}

static void bad_unsent_and_late_blocks_leave_the_others_alone(void **state) {
  (void)state;
  static const struct {
    gfec_nr_code code;
    const char *words;
  } cases[] = {{{3, 16, 0, 0, 400, 2, 0, 0}, "base_graph"},
               {{2, 17, 0, 0, 400, 2, 0, 0}, "lifting_size"},
               {{2, 0, 0, 0, 400, 2, 0, 0}, "lifting_size"},
               {{2, 16, 128, 0, 400, 2, 0, 0}, "fillers"},
               {{2, 16, UINT32_MAX, 0, 400, 2, 0, 0}, "fillers"},
               {{2, 2, 0, 0, 400, 2, 0, GFEC_NR_CRC_24A}, "data and CRC"},
               {{2, 16, 0, 801, 400, 2, 0, 0}, "buffer_bits"},
               {{2, 16, 0, 0, 399, 2, 0, 0}, "multiple"},
               {{2, 16, 0, 0, 400, 0, 0, 0}, "qm"},
               {{2, 16, 0, 0, 400, 2, 4, 0}, "rv"},
               {{2, 16, 0, 0, 400, 2, 0, 4}, "crc"},
               {{2, 18, 0, 0, 400, 2, 0, 0}, "data has a capacity"}};
  gfec_nr *nr = workspace_with(NULL);
  gfi_arena arena = {0};
  uint64_t seed = 4;
  const gfec_nr_code code = {2, 16, .sent_bits = 400, .qm = 2};
  uint8_t *data = random_payload(&arena, &seed, 160), sent[50];
  const int8_t *llr = noisy_llrs(&arena, &seed, encoded_block(nr, &arena, &code, data), 400, 6);
  gfec_nr_block good = new_block(&arena, &code, llr), bad = good, unsent = good;
  unsent.code.sent_bits = 0;
  for (size_t i = 0; i < GFI_COUNT(cases); i++) {
    gfec_error error;
    bad.code = cases[i].code;
    good.outcome = unsent.outcome = 9;
    assert_int_equal(
        gfec_nr_decode_blocks(nr, (gfec_nr_block *[]){&unsent, &bad, NULL, &good}, 4, NULL, &error),
        GFEC_ERROR_ARGUMENT);
    if (!strstr(error.message, cases[i].words) || !strstr(error.message, "block 1: "))
      fail_msg("'%s' lacks '%s'", error.message, cases[i].words);
    assert_true(bad.outcome == GFEC_NR_REFUSED && good.outcome == GFEC_NR_PASSED);
    assert_int_equal(unsent.outcome, GFEC_NR_PENDING);
    assert_int_equal(gfec_nr_encode_block(nr, &bad.code, data, 20, sent, sizeof sent, NULL),
                     GFEC_ERROR_ARGUMENT);
  }
  int8_t harq[800];
  good.harq = harq;
  good.harq_capacity = sizeof harq;
  good.new_data = 1;
  const gfec_nr_limits late = {sizeof late, .deadline_ns = 1};
  MUST(gfec_nr_decode_blocks(nr, (gfec_nr_block *[]){&good}, 1, &late, &error));
  assert_true(good.outcome == GFEC_NR_PENDING && harq[0] == llr[0] && harq[200] == llr[1]);
  gfi_arena_free(&arena);
  gfec_nr_destroy(nr);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(one_workspace_serves_every_code),
      cmocka_unit_test(segments_combine_as_the_mode_does),
      cmocka_unit_test(each_crc_is_appended_and_checked),
      cmocka_unit_test(bad_unsent_and_late_blocks_leave_the_others_alone)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
