/* BBFRAMEs into transport-stream packets. */
#include "schemes/dvb/baseband/header.h"

#include <string.h>

enum { SINGLE_STREAM = 0x2000, ISSY = 0x0800, NULLS_DELETED = 0x0400, TRANSPORT_ERROR = 0x80 };

struct gfec_ts_unpacker {
  gfi_arena arena;
  gfi_bb_check check;
  int stream;
  bool high_efficiency;
  uint8_t packet[GFEC_TS_PACKET_BYTES]; /* the one that the last frame ended in */
  size_t missing;                       /* bits at its end; 0 if there is no such packet */
  uint64_t counters[GFEC_TS_OTHER_FRAMES + 1];
};

gfec_status gfec_ts_unpacker_create(gfec_ts_unpacker **unpacker, int stream, gfec_error *error) {
  if (!unpacker)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_ts_unpacker_create was given a null pointer");
  *unpacker = NULL;
  if (stream < GFEC_TS_FIRST_STREAM || stream > UINT8_MAX)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "stream %d is not from 0 to 255", stream);
  gfi_arena arena = {0};
  gfec_ts_unpacker *made = GFI_NEW(&arena, gfec_ts_unpacker, 1);
  if (!made || gfi_bb_check_create(&made->check, &arena, error) != GFEC_OK) {
    gfi_arena_free(&arena);
    return gfi_no_memory(error);
  }
  made->arena = arena;
  made->stream = stream;
  *unpacker = made;
  return GFEC_OK;
}

void gfec_ts_unpacker_destroy(gfec_ts_unpacker *unpacker) {
  if (unpacker)
    gfi_arena_free(&unpacker->arena);
}

uint64_t gfec_ts_count(const gfec_ts_unpacker *unpacker, gfec_ts_counter which) {
  return unpacker && (size_t)which < GFI_COUNT(unpacker->counters) ? unpacker->counters[which] : 0;
}

/* NULL for a plain transport stream. */
static const char *unsupported_content(const gfi_bb_header *header) {
  static const char *const formats[] = {"a generic packetised stream",
                                        "a generic continuous stream", "GSE packets", NULL};
  if (formats[header->matype >> 14])
    return formats[header->matype >> 14];
  if (header->matype & ISSY)
    return "ISSY time stamps";
  return header->matype & NULLS_DELETED ? "a stream whose null packets were deleted" : NULL;
}

static gfec_status check_header(const gfi_bb_header *header, size_t frame_bits, gfec_error *error) {
  const char *content = unsupported_content(header);
  if (content)
    return gfi_fail(error, GFEC_ERROR_UNSUPPORTED,
                    "the BBFRAME carries %s; only plain transport streams are unpacked", content);
  if (!header->high_efficiency && header->packet_bits != GFI_TS_PACKET_BITS)
    return gfi_fail(error, GFEC_ERROR_INPUT, "the BBHEADER gives packets of %u bits, not %d",
                    header->packet_bits, GFI_TS_PACKET_BITS);
  if (header->data_bits > frame_bits - GFI_BB_HEADER_BITS)
    return gfi_fail(error, GFEC_ERROR_INPUT, "the BBHEADER gives %u bits of data, but only %zu fit",
                    header->data_bits, frame_bits - GFI_BB_HEADER_BITS);
  if (header->first_start != GFI_BB_NO_START && header->first_start >= GFI_TS_PACKET_BITS)
    return gfi_fail(error, GFEC_ERROR_INPUT,
                    "the BBHEADER puts the first packet at bit %u, more than a packet away",
                    header->first_start);
  return GFEC_OK;
}

/* GFEC_TS_FIRST_STREAM passes over streams that could not be unpacked anyway. */
static bool is_other_stream(gfec_ts_unpacker *unpacker, const gfi_bb_header *header) {
  if (header->matype & SINGLE_STREAM)
    return false;
  if (unpacker->stream == GFEC_TS_FIRST_STREAM && !unsupported_content(header))
    unpacker->stream = header->matype & UINT8_MAX;
  return unpacker->stream != GFEC_TS_FIRST_STREAM &&
         unpacker->stream != (header->matype & UINT8_MAX);
}

/* Writes the packet that ended at bit `at`. In normal mode its CRC is the next byte. */
static void emit(gfec_ts_unpacker *unpacker, const uint8_t *data, size_t at, size_t data_bits,
                 uint8_t *packet) {
  memcpy(packet, unpacker->packet, GFEC_TS_PACKET_BYTES);
  packet[0] = GFI_TS_SYNC;
  unpacker->counters[GFEC_TS_PACKETS]++;
  if (unpacker->high_efficiency || at + 8 > data_bits)
    return;
  uint8_t crc = 0;
  gfi_copy_bits(&crc, 0, data, at, 8);
  if (crc != gfi_bb_packet_crc(&unpacker->check, packet)) {
    packet[1] |= TRANSPORT_ERROR;
    unpacker->counters[GFEC_TS_CRC_ERRORS]++;
  }
}

/* Whether the header agrees that the packet in hand goes on in this frame. */
static bool continues(const gfec_ts_unpacker *unpacker, const gfi_bb_header *header) {
  if (!unpacker->missing || unpacker->high_efficiency != header->high_efficiency)
    return false;
  return header->first_start == GFI_BB_NO_START ? unpacker->missing >= header->data_bits
                                                : unpacker->missing == header->first_start;
}

static size_t unpack_data(gfec_ts_unpacker *unpacker, const gfi_bb_header *header,
                          const uint8_t *data, uint8_t *packets) {
  const size_t unit = GFI_TS_PACKET_BITS - (header->high_efficiency ? 8 : 0);
  size_t at = 0, written = 0;
  if (header->data_bits && !continues(unpacker, header)) {
    at = header->first_start;
    unpacker->missing = 0;
    unpacker->high_efficiency = header->high_efficiency;
  }
  while (at < header->data_bits) {
    const size_t missing = unpacker->missing ? unpacker->missing : unit;
    const size_t count = GFI_MIN(missing, header->data_bits - at);
    gfi_copy_bits(unpacker->packet, GFI_TS_PACKET_BITS - missing, data, at, count);
    at += count;
    unpacker->missing = missing - count;
    if (!unpacker->missing) {
      emit(unpacker, data, at, header->data_bits, packets + written);
      written += GFEC_TS_PACKET_BYTES;
    }
  }
  return written;
}

static gfec_status unpack_frame(gfec_ts_unpacker *unpacker, const uint8_t *frame, size_t frame_bits,
                                uint8_t *packets, size_t *written, gfec_error *error) {
  gfi_bb_header header;
  if (!gfi_bb_header_read(&unpacker->check, frame, &header))
    return gfi_fail(error, GFEC_ERROR_INPUT, "the BBHEADER fails its CRC");
  if (is_other_stream(unpacker, &header)) {
    unpacker->counters[GFEC_TS_OTHER_FRAMES]++;
    return GFEC_OK;
  }
  GFI_TRY(check_header(&header, frame_bits, error));
  *written = unpack_data(unpacker, &header, frame + GFI_BB_HEADER_BITS / 8, packets);
  return GFEC_OK;
}

gfec_status gfec_ts_unpack(gfec_ts_unpacker *unpacker, const void *frame, size_t frame_bits,
                           void *packets, size_t capacity, size_t *written, gfec_error *error) {
  if (!unpacker || !written || (frame && !packets))
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_ts_unpack was given a null pointer");
  *written = 0;
  gfec_status status = GFEC_OK;
  if (frame) {
    GFI_TRY(gfi_bb_check_frame_bits(frame_bits, error));
    const size_t needed =
        GFI_MIN(frame_bits / 8 + 2 * GFEC_TS_PACKET_BYTES, (size_t)GFEC_TS_MAX_BYTES);
    if (capacity < needed)
      return gfi_fail(error, GFEC_ERROR_ARGUMENT, "the packets need room for %zu bytes, not %zu",
                      needed, capacity);
    status = unpack_frame(unpacker, frame, frame_bits, packets, written, error);
  }
  if (!frame || status != GFEC_OK)
    unpacker->missing = 0;
  return status;
}
