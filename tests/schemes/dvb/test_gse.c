/* GSE through the library. tests/cli/test_baseband.py has the independent senders. */
#include "support/support.h"

#include "schemes/dvb/baseband/gse.h"

enum { PDUS = 60, MAX_FRAME = 8100 };

typedef struct loop {
  gfec_gse_packer *packer;
  gfec_gse_unpacker *unpacker;
  uint8_t data[GFEC_GSE_MAX_BYTES + PDUS], frame[MAX_FRAME];
} loop;

static int loop_open(void **state) {
  loop *self = *state = test_calloc(1, sizeof *self);
  MUST(gfec_gse_packer_create(&self->packer, &error));
  MUST(gfec_gse_unpacker_create(&self->unpacker, GFEC_TS_FIRST_STREAM, &error));
  known_payload(self->data, 8 * sizeof self->data);
  return 0;
}

static int loop_close(void **state) {
  loop *self = *state;
  gfec_gse_packer_destroy(self->packer);
  gfec_gse_unpacker_destroy(self->unpacker);
  test_free(self);
  return 0;
}

static void the_crc_has_its_catalogue_value(void **state) {
  (void)state;
  gfi_arena arena = {0};
  gfi_bb_check check;
  uint8_t text[] = "123456789";
  assert_true(gfi_bb_check_create(&check, &arena, GFI_GSE_CRC32));
  assert_int_equal(gfi_gse_crc(&check, text, 9), 0x0376E6E7);
  gfi_arena_free(&arena);
}

static void draw_pdus(const loop *self, gfec_gse_pdu *pdus, size_t max_bytes, uint64_t *seed) {
  for (size_t i = 0; i < PDUS; i++) {
    const size_t label_bytes = 3 * (random_next(seed) % 3);
    pdus[i] = (gfec_gse_pdu){.size = sizeof *pdus,
                             .data = self->data + i,
                             .bytes = i % 29 ? random_next(seed) % max_bytes
                                             : GFEC_GSE_MAX_BYTES - label_bytes,
                             .label_bytes = label_bytes,
                             .type = (uint16_t)random_next(seed)};
    memset(pdus[i].label, (int)i + 1, label_bytes);
  }
}

static void assert_same_pdu(const gfec_gse_pdu *got, const gfec_gse_pdu *sent) {
  assert_int_equal(got->type, sent->type);
  assert_int_equal(got->label_bytes, sent->label_bytes);
  assert_memory_equal(got->label, sent->label, sizeof got->label);
  assert_int_equal(got->bytes, sent->bytes);
  assert_memory_equal(got->data, sent->data, got->bytes);
}

static void pdus_survive_frames_of_changing_size(void **state) {
  static const size_t frame_bits[] = {208, 213, 400, 3072, 5660, 32864, 64800};
  static const size_t max_bytes[] = {3, 40, 1500, 9000};
  loop *self = *state;
  for (uint64_t trial = 0, seed = 1; trial < 16; trial++) {
    gfec_gse_pdu sent[PDUS], got = {.size = sizeof got};
    draw_pdus(self, sent, max_bytes[trial % 4], &seed);
    for (size_t put = 0, fetched = 0; fetched < PDUS;) {
      while (put < PDUS && gfec_gse_put(self->packer, &sent[put], NULL) == GFEC_OK)
        put++;
      const size_t bits = frame_bits[random_next(&seed) % (trial < 4 ? 3 : GFI_COUNT(frame_bits))];
      MUST(gfec_gse_pack(self->packer, GFEC_TS_MATYPE, self->frame, bits, &error));
      MUST(gfec_gse_unpack(self->unpacker, self->frame, bits, &error));
      while (fetched < PDUS && gfec_gse_next(self->unpacker, &got, NULL) == GFEC_OK)
        assert_same_pdu(&got, &sent[fetched++]);
    }
    assert_int_equal(gfec_gse_pack(self->packer, 0, self->frame, 3072, NULL), GFEC_AGAIN);
  }
  assert_int_equal(gfec_gse_count(self->unpacker, GFEC_GSE_PDUS), 16 * PDUS);
  for (int which = GFEC_GSE_CRC_ERRORS; which <= GFEC_GSE_WRONG_LENGTHS + 1; which++)
    assert_int_equal(gfec_gse_count(self->unpacker, (gfec_gse_counter)which), 0);
}

static void fragments_without_end_are_dropped_at_the_limit(void **state) {
  loop *self = *state;
  gfec_gse_pdu got = {.size = sizeof got};
  for (size_t i = 0; i < 40; i++) {
    gfi_store_pair(self->frame + GFEC_BB_HEADER_BYTES, (i ? 0x3000 : 0xA000) | GSE_MAX_LENGTH);
    MUST(gfec_bb_wrap(self->frame, 64800, 8 * (GSE_HEADER + GSE_MAX_LENGTH), 0, &error));
    MUST(gfec_gse_unpack(self->unpacker, self->frame, 64800, &error));
    assert_int_equal(gfec_gse_next(self->unpacker, &got, NULL), GFEC_AGAIN);
  }
  assert_int_equal(gfec_gse_count(self->unpacker, GFEC_GSE_MALFORMED), 1);
}

static void a_header_is_inspected(void **state) {
  loop *self = *state;
  gfec_bb_info info = {.size = sizeof info};
  memset(self->frame, 0xFF, 20);
  MUST(gfec_bb_wrap(self->frame, 160, 13, 0xC0AB, &error));
  assert_memory_equal(self->frame + GFEC_BB_HEADER_BYTES, "\xFF\xF8\0\0", 4);
  MUST(gfec_bb_inspect(self->frame, 160, &info, &error));
  assert_int_equal(info.content, GFEC_BB_GENERIC_CONTINUOUS);
  assert_int_equal(info.stream, 0xAB);
  assert_int_equal(info.data_bits, 13);
  assert_int_equal(gfec_bb_inspect(self->frame, 92, &info, NULL), GFEC_ERROR_INPUT);
  self->frame[1] ^= 1;
  assert_int_equal(gfec_bb_inspect(self->frame, 160, &info, NULL), GFEC_ERROR_INPUT);
}

static void bad_arguments_are_refused(void **state) {
  loop *self = *state;
  gfec_gse_pdu pdu = {.size = sizeof pdu, .data = self->data, .label_bytes = 4};
  assert_int_equal(gfec_gse_put(self->packer, &pdu, NULL), GFEC_ERROR_ARGUMENT);
  pdu.label_bytes = 3;
  pdu.bytes = GFEC_GSE_MAX_BYTES - 2;
  assert_int_equal(gfec_gse_put(self->packer, &pdu, NULL), GFEC_ERROR_INPUT);
  assert_int_equal(gfec_gse_waiting(self->packer), 0);
  assert_int_equal(gfec_gse_pack(self->packer, 0, self->frame, 207, NULL), GFEC_ERROR_ARGUMENT);
  assert_int_equal(gfec_bb_wrap(self->frame, 160, 81, 0, NULL), GFEC_ERROR_ARGUMENT);
  assert_int_equal(gfec_gse_unpack(self->unpacker, self->frame, 64808, NULL), GFEC_ERROR_ARGUMENT);
  assert_int_equal(gfec_gse_next(self->unpacker, &(gfec_gse_pdu){0}, NULL), GFEC_ERROR_ARGUMENT);
  gfec_gse_unpacker *unpacker;
  assert_int_equal(gfec_gse_unpacker_create(&unpacker, 256, NULL), GFEC_ERROR_ARGUMENT);
}

#define LOOP_TEST(name) cmocka_unit_test_setup_teardown(name, loop_open, loop_close)

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(the_crc_has_its_catalogue_value),
      LOOP_TEST(pdus_survive_frames_of_changing_size),
      LOOP_TEST(fragments_without_end_are_dropped_at_the_limit),
      LOOP_TEST(a_header_is_inspected),
      LOOP_TEST(bad_arguments_are_refused),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
