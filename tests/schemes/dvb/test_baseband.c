/* The BB scrambler, and transport streams in BBFRAMEs. */
#include "support/support.h"

#include "schemes/dvb/baseband/header.h"

#include <stdlib.h>
#include <string.h>

enum { PACKET = GFEC_TS_PACKET_BYTES, PACKETS = 130, STREAM = PACKET * PACKETS, MAX_BYTES = 8100 };

typedef struct loop {
  gfec_ts_packer *packer;
  gfec_ts_unpacker *unpacker;
  uint8_t input[STREAM], output[STREAM + GFEC_TS_MAX_BYTES], frame[MAX_BYTES];
  size_t taken, written;
} loop;

static loop *loop_open(gfec_ts_input_mode input_mode, int stream) {
  loop *self = test_calloc(1, sizeof *self);
  MUST(gfec_ts_packer_create(&self->packer, input_mode, &error));
  MUST(gfec_ts_unpacker_create(&self->unpacker, stream, &error));
  known_payload(self->output, 8 * STREAM);
  for (size_t i = 0; i < PACKETS; i++) {
    self->input[i * PACKET] = 0x47;
    memcpy(self->input + i * PACKET + 1, self->output + i * (PACKET - 1), PACKET - 1);
  }
  return self;
}

static void loop_close(loop *self) {
  gfec_ts_packer_destroy(self->packer);
  gfec_ts_unpacker_destroy(self->unpacker);
  test_free(self);
}

static gfec_status pack(loop *self, uint16_t matype, size_t bits) {
  size_t taken;
  const gfec_status status =
      gfec_ts_pack(self->packer, self->input + self->taken, STREAM - self->taken, &taken, matype,
                   self->frame, bits, NULL);
  self->taken += taken;
  return status;
}

static gfec_status unpack(loop *self, const uint8_t *frame, size_t bits, gfec_error *error) {
  size_t written;
  const gfec_status status =
      gfec_ts_unpack(self->unpacker, frame, bits, self->output + self->written, GFEC_TS_MAX_BYTES,
                     &written, error);
  self->written += written;
  return status;
}

static void frames_match_the_known_answers(void **state) {
  (void)state;
  size_t count = 0;
  for (table row = table_open(data_path("dvb-baseband.tsv")); table_next(&row); count++) {
    const size_t bits = strtoul(row.cells[0], NULL, 10);
    loop *self = loop_open(row.cells[1][0] == 'H' ? GFEC_TS_HIGH_EFFICIENCY : GFEC_TS_NORMAL, 0);
    for (size_t i = 0; i <= strtoul(row.cells[2], NULL, 10); i++)
      assert_int_equal(pack(self, GFEC_TS_MATYPE, bits), GFEC_OK);
    char header[21];
    for (size_t i = 0; i < 10; i++)
      snprintf(header + 2 * i, 3, "%02x", self->frame[i]);
    assert_string_equal(header, row.cells[3]);
    assert_int_equal(crc32_of(self->frame, gfi_bytes(bits)), strtoul(row.cells[4], NULL, 16));
    gfec_bb_scramble(self->frame, bits);
    assert_int_equal(crc32_of(self->frame, gfi_bytes(bits)), strtoul(row.cells[5], NULL, 16));
    loop_close(self);
  }
  assert_int_equal(count, 28);
}

static void the_scrambler_stops_at_the_last_bit(void **state) {
  (void)state;
  uint8_t whole[2100] = {0};
  gfec_bb_scramble(whole, 8 * sizeof whole);
  static const size_t lengths[] = {0, 1, 13, 8191, 8192, 8193, 16384, 16391};
  for (size_t i = 0; i < GFI_COUNT(lengths); i++) {
    uint8_t got[sizeof whole] = {0}, want[sizeof whole] = {0};
    gfec_bb_scramble(got, lengths[i]);
    gfi_copy_bits(want, 0, whole, 0, lengths[i]);
    assert_memory_equal(got, want, sizeof got);
  }
}

static void a_stream_survives_frames_of_changing_size(void **state) {
  (void)state;
  static const size_t sizes[] = {81, 700, 1576, 1584, 2512, 5660, 10620, 32208, 64800};
  for (uint64_t trial = 1, seed = 1; trial <= 40; trial++) {
    loop *self = loop_open((gfec_ts_input_mode)(trial % 2), GFEC_TS_FIRST_STREAM);
    for (;;) {
      const size_t bits = sizes[random_next(&seed) % (trial <= 20 ? 5 : GFI_COUNT(sizes))];
      if (pack(self, GFEC_TS_MATYPE, bits) == GFEC_AGAIN)
        break;
      MUST(unpack(self, self->frame, bits, &error));
    }
    assert_int_equal(self->written, STREAM);
    assert_memory_equal(self->output, self->input, STREAM);
    assert_int_equal(gfec_ts_count(self->unpacker, GFEC_TS_PACKETS), PACKETS);
    loop_close(self);
  }
}

/* Frames of 3.5 packets: the second holds parts of packets 3 to 6, the third of 7 to 10. */
static void a_lost_frame_costs_only_the_packets_it_touches(void **state) {
  (void)state;
  const size_t bits = 80 + 7 * 752;
  enum { ANNOUNCED, SKIPPED, DAMAGED, TWO_ANNOUNCED };
  for (int how = ANNOUNCED; how <= TWO_ANNOUNCED; how++) {
    loop *self = loop_open(GFEC_TS_NORMAL, GFEC_TS_FIRST_STREAM);
    for (size_t i = 0; pack(self, GFEC_TS_MATYPE, bits) == GFEC_OK; i++) {
      const bool lost = i == 1 || (i == 2 && how == TWO_ANNOUNCED);
      self->frame[5] ^= lost;
      if (lost && how == DAMAGED)
        assert_int_equal(unpack(self, self->frame, bits, NULL), GFEC_ERROR_INPUT);
      else if (!lost || how != SKIPPED)
        MUST(unpack(self, lost ? NULL : self->frame, bits, &error));
    }
    const size_t resumed = (how == TWO_ANNOUNCED ? 11 : 7) * PACKET;
    assert_int_equal(self->written, 3 * PACKET + STREAM - resumed);
    assert_memory_equal(self->output, self->input, 3 * PACKET);
    assert_memory_equal(self->output + 3 * PACKET, self->input + resumed, STREAM - resumed);
    loop_close(self);
  }
}

static void a_packet_with_a_wrong_crc_is_marked(void **state) {
  (void)state;
  loop *self = loop_open(GFEC_TS_NORMAL, GFEC_TS_FIRST_STREAM);
  self->input[PACKET + 1] = 0x01;
  assert_int_equal(pack(self, GFEC_TS_MATYPE, 7032), GFEC_OK);
  self->frame[10 + PACKET + 50] ^= 4;
  MUST(unpack(self, self->frame, 7032, &error));
  assert_int_equal(self->output[PACKET + 1], 0x81);
  assert_int_equal(gfec_ts_count(self->unpacker, GFEC_TS_CRC_ERRORS), 1);
  loop_close(self);
}

static void one_of_several_streams_is_kept(void **state) {
  (void)state;
  for (int stream = GFEC_TS_FIRST_STREAM; stream <= 5; stream += 6) {
    loop *kept = loop_open(GFEC_TS_NORMAL, stream), *other = loop_open(GFEC_TS_NORMAL, 0);
    size_t frames = 0;
    for (; pack(kept, 0xC005, 7032) == GFEC_OK; frames++) {
      MUST(unpack(kept, kept->frame, 7032, &error));
      assert_int_equal(pack(other, frames % 2 ? 0xC009 : 0x4001, 3072), GFEC_OK);
      MUST(unpack(kept, other->frame, 3072, &error));
    }
    assert_int_equal(kept->written, STREAM);
    assert_memory_equal(kept->output, kept->input, STREAM);
    assert_int_equal(gfec_ts_count(kept->unpacker, GFEC_TS_OTHER_FRAMES), frames);
    loop_close(kept);
    loop_close(other);
  }
}

static void unusable_headers_are_refused_by_name(void **state) {
  (void)state;
  static const struct {
    gfi_bb_header header;
    gfec_status status;
    const char *word;
  } cases[] = {{{false, 0x3000, 1504, 800, 0, 0}, GFEC_ERROR_UNSUPPORTED, "generic packetised"},
               {{false, 0x7000, 0, 800, 0, 0}, GFEC_ERROR_UNSUPPORTED, "generic continuous"},
               {{true, 0xB000, 0, 800, 0, 0}, GFEC_ERROR_UNSUPPORTED, "GSE"},
               {{false, 0xF800, 1536, 800, 0, 0}, GFEC_ERROR_INPUT, "1536"},
               {{true, 0xF400, 0, 800, 0, 0}, GFEC_ERROR_UNSUPPORTED, "null packets"},
               {{false, 0xF000, 1632, 800, 0, 0}, GFEC_ERROR_INPUT, "1632"},
               {{false, 0xF000, 1504, 2993, 0, 0}, GFEC_ERROR_INPUT, "2993"},
               {{false, 0xF000, 1504, 2992, 1504, 0}, GFEC_ERROR_INPUT, "first packet"}};
  loop *self = loop_open(GFEC_TS_NORMAL, GFEC_TS_FIRST_STREAM);
  for (size_t i = 0; i < GFI_COUNT(cases); i++) {
    gfec_error error;
    gfi_bb_header_write(&cases[i].header, self->frame);
    assert_int_equal(unpack(self, self->frame, 3072, &error), cases[i].status);
    assert_non_null(strstr(error.message, cases[i].word));
  }
  assert_int_equal(self->written, 0);
  loop_close(self);
}

static void bad_packets_and_sizes_are_refused(void **state) {
  (void)state;
  loop *self = loop_open(GFEC_TS_NORMAL, GFEC_TS_FIRST_STREAM);
  self->input[2 * PACKET] = 0;
  assert_int_equal(pack(self, GFEC_TS_MATYPE, 7032), GFEC_ERROR_INPUT);
  assert_int_equal(pack(self, GFEC_TS_MATYPE, 80), GFEC_ERROR_ARGUMENT);
  assert_int_equal(pack(self, GFEC_TS_MATYPE, 64808), GFEC_ERROR_ARGUMENT);
  assert_int_equal(self->taken, 0);
  size_t written;
  assert_int_equal(
      gfec_ts_unpack(self->unpacker, self->frame, 7032, self->output, 879, &written, NULL),
      GFEC_ERROR_ARGUMENT);
  loop_close(self);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(frames_match_the_known_answers),
      cmocka_unit_test(the_scrambler_stops_at_the_last_bit),
      cmocka_unit_test(a_stream_survives_frames_of_changing_size),
      cmocka_unit_test(a_lost_frame_costs_only_the_packets_it_touches),
      cmocka_unit_test(a_packet_with_a_wrong_crc_is_marked),
      cmocka_unit_test(one_of_several_streams_is_kept),
      cmocka_unit_test(unusable_headers_are_refused_by_name),
      cmocka_unit_test(bad_packets_and_sizes_are_refused),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
