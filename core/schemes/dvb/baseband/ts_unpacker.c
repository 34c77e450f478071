/* BBFRAMEs into transport-stream packets. Each packet is sent as a *unit*, and the units are cut
 * into data fields without regard to their ends:
 *
 *     normal mode:      the previous unit's CRC-8, body
 *     high efficiency:  body
 *     some senders:     body, its own CRC-8 (not standard)
 *
 * The body is the 187 bytes after the sync byte, then any ISSY field (normal mode only), then any
 * count of deleted null packets (DNP). */
#include "schemes/dvb/baseband/check.h"
#include "schemes/dvb/baseband/header.h"

#include <stdlib.h>

enum { PACKET = GFEC_TS_PACKET_BYTES, MAX_ISSY = 3, MAX_UNIT = PACKET + MAX_ISSY + 1 };
enum { TS_HEADER = 4, TRANSPORT_ERROR = 0x80, NO_CRC = -1 };

/* The evidence for trailing CRCs: see weigh_unit. */
enum { STRONG = 2, MAX_EVIDENCE = 2 * STRONG };

typedef struct unit_format {
  size_t bytes;
  bool has_crc, has_dnp;
} unit_format;

struct gfec_ts_unpacker {
  gfi_arena arena;
  gfi_bb_check check;
  int stream;
  unit_format format;
  uint8_t unit[MAX_UNIT]; /* the one that the last frame ended in */
  size_t missing;         /* bits at its end; 0 if there is no such unit */
  int crc_due;            /* that of a unit that ended with its frame, or NO_CRC */
  int evidence;
  uint8_t weighed[MAX_UNIT]; /* the last unit that was weighed */
  uint64_t doubtful; /* packets written the standard way while the evidence leant the other way */
  uint64_t counters[GFEC_TS_TRAILING_CRCS + 1];
};

gfec_status gfec_ts_unpacker_create(gfec_ts_unpacker **unpacker, int stream, gfec_error *error) {
  if (!unpacker)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_ts_unpacker_create was given a null pointer");
  *unpacker = NULL;
  GFI_TRY(gfi_bb_check_stream(stream, error));
  gfi_arena arena = {0};
  gfec_ts_unpacker *made = GFI_NEW(&arena, gfec_ts_unpacker, 1);
  if (!made || !gfi_bb_check_create(&made->check, &arena, GFI_BB_CRC8)) {
    gfi_arena_free(&arena);
    return gfi_no_memory(error);
  }
  made->arena = arena;
  made->stream = stream;
  made->crc_due = NO_CRC;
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

static gfec_status check_content(const gfi_bb_header *header, size_t capacity, gfec_error *error) {
  if (gfi_bb_content(header) != GFEC_BB_TS)
    return gfi_fail(error, GFEC_ERROR_UNSUPPORTED, "the BBFRAME carries %s, not a transport stream",
                    gfi_bb_content_name(header));
  if (header->matype & GFI_BB_NULLS_DELETED && capacity < GFEC_TS_MAX_RESTORED_BYTES)
    return gfi_fail(error, GFEC_ERROR_UNSUPPORTED,
                    "restoring deleted null packets needs room for %d bytes, not %zu",
                    GFEC_TS_MAX_RESTORED_BYTES, capacity);
  return GFEC_OK;
}

/* In normal mode UPL counts the whole unit, and so gives the size of ISSY. */
static gfec_status read_format(const gfi_bb_header *header, unit_format *format,
                               gfec_error *error) {
  const bool has_dnp = header->matype & GFI_BB_NULLS_DELETED, has_crc = !header->high_efficiency;
  const size_t min = PACKET - 1U + has_crc + has_dnp;
  const size_t max = min + (header->matype & GFI_BB_ISSY ? MAX_ISSY : 0);
  *format = (unit_format){has_crc ? header->packet_bits / 8U : min, has_crc, has_dnp};
  if (has_crc && (header->packet_bits % 8 || format->bytes < min || format->bytes > max))
    return gfi_fail(error, GFEC_ERROR_INPUT, "the BBHEADER gives packets of %u bits, not %s%zu",
                    header->packet_bits, max > min ? "whole bytes up to " : "", 8 * max);
  if (header->first_start != GFI_BB_NO_START && header->first_start >= 8 * format->bytes)
    return gfi_fail(error, GFEC_ERROR_INPUT,
                    "the BBHEADER puts the first packet at bit %u, more than a packet away",
                    header->first_start);
  return GFEC_OK;
}

static bool is_zero(const uint8_t *bytes, size_t count) {
  static const uint8_t zeros[MAX_UNIT];
  return !memcmp(bytes, zeros, count);
}

/* How much a unit, with `after` bytes that follow it, speaks for a trailing CRC. One that is a
 * codeword by itself does so strongly if the standard's check fails, or if padding follows. Both
 * checks pass if the first byte of each unit is 0, as for PIDs below 256; then each new codeword is
 * weak evidence, because a standard sender makes one only once in 256 times. */
static int weigh_unit(gfec_ts_unpacker *unpacker, const uint8_t *unit, size_t after) {
  const size_t bytes = unpacker->format.bytes;
  if (gfi_bb_crc(&unpacker->check, unit, bytes))
    return -STRONG;
  if (after && gfi_bb_crc(&unpacker->check, unit + 1, bytes))
    return STRONG;
  if (!memcmp(unit, unpacker->weighed, bytes) || is_zero(unit, bytes))
    return 0;
  memcpy(unpacker->weighed, unit, bytes);
  return after == TS_HEADER && is_zero(unit + bytes, after) ? STRONG : 1;
}

/* Looks ahead at a frame's first units, so that even its first packet is read the right way. */
static void weigh_frame(gfec_ts_unpacker *unpacker, const gfi_bb_header *header,
                        const uint8_t *data) {
  const size_t bits = 8 * unpacker->format.bytes;
  int sum = 0;
  for (size_t at = header->first_start;
       at + bits <= header->data_bits && abs(sum) < 2 * MAX_EVIDENCE; at += bits) {
    uint8_t unit[MAX_UNIT + TS_HEADER] = {0};
    const size_t after = GFI_MIN((header->data_bits - at - bits) / 8, (size_t)TS_HEADER);
    gfi_copy_bits(unit, 0, data, at, bits + 8 * after);
    sum += weigh_unit(unpacker, unit, after);
  }
  unpacker->evidence = GFI_MAX(GFI_MIN(unpacker->evidence + sum, MAX_EVIDENCE), -MAX_EVIDENCE);
  if (unpacker->evidence >= STRONG) {
    unpacker->counters[GFEC_TS_CRC_ERRORS] += unpacker->doubtful;
    unpacker->crc_due = NO_CRC;
  }
  if (unpacker->evidence >= STRONG || unpacker->evidence <= 0)
    unpacker->doubtful = 0;
}

static int byte_at(const uint8_t *data, size_t bit) {
  uint8_t byte = 0;
  gfi_copy_bits(&byte, 0, data, bit, 8);
  return byte;
}

static uint8_t *write_nulls(uint8_t *packets, size_t count) {
  static const uint8_t header[TS_HEADER] = {GFI_TS_SYNC, 0x1F, 0xFF, 0x10};
  memset(packets, 0xFF, count * PACKET);
  for (size_t i = 0; i < count; i++)
    memcpy(packets + i * PACKET, header, sizeof header);
  return packets + count * PACKET;
}

/* Writes the packets of the completed unit, and returns their end. `next` is the byte after the
 * unit, or NO_CRC if the frame ends first. */
static uint8_t *write_unit(gfec_ts_unpacker *unpacker, int next, uint8_t *packets) {
  const unit_format format = unpacker->format;
  const bool trailing = format.has_crc && unpacker->evidence >= STRONG;
  const uint8_t *body = unpacker->unit + (format.has_crc && !trailing);
  const size_t body_bytes = format.bytes - format.has_crc;
  /* Such senders also count their padding as part of the data field. */
  if (trailing && is_zero(body, format.bytes))
    return packets;
  const size_t nulls = format.has_dnp ? body[body_bytes - 1] : 0;
  uint8_t *packet = write_nulls(packets, nulls);
  packet[0] = GFI_TS_SYNC;
  memcpy(packet + 1, body, PACKET - 1);
  unpacker->counters[GFEC_TS_PACKETS] += nulls + 1;
  unpacker->counters[GFEC_TS_TRAILING_CRCS] += trailing;
  if (!format.has_crc)
    return packet + PACKET;
  const int crc = (int)gfi_bb_crc(&unpacker->check, body, body_bytes);
  const int sent = trailing ? body[body_bytes] : next;
  unpacker->crc_due = sent == NO_CRC ? crc : NO_CRC;
  if (sent != NO_CRC && sent != crc) {
    packet[1] |= TRANSPORT_ERROR;
    unpacker->counters[GFEC_TS_CRC_ERRORS]++;
  } else {
    unpacker->doubtful += !trailing && unpacker->evidence > 0;
  }
  return packet + PACKET;
}

/* Counts a wrong CRC for a packet that has been written already. A sender that starts afresh has no
 * previous packet, and sends 0. */
static void check_late_crc(gfec_ts_unpacker *unpacker, const gfi_bb_header *header,
                           const uint8_t *data) {
  if (unpacker->crc_due != NO_CRC && !unpacker->missing && !header->first_start &&
      header->data_bits >= 8)
    unpacker->counters[GFEC_TS_CRC_ERRORS] += data[0] && data[0] != unpacker->crc_due;
  unpacker->crc_due = NO_CRC;
}

/* Whether the header agrees that the unit in hand goes on in this frame. */
static bool continues(const gfec_ts_unpacker *unpacker, const gfi_bb_header *header) {
  return unpacker->missing &&
         (header->first_start == GFI_BB_NO_START ? unpacker->missing >= header->data_bits
                                                 : unpacker->missing == header->first_start);
}

static void lose_place(gfec_ts_unpacker *unpacker) {
  unpacker->missing = 0;
  unpacker->crc_due = NO_CRC;
}

static uint8_t *unpack_data(gfec_ts_unpacker *unpacker, const gfi_bb_header *header,
                            const uint8_t *data, uint8_t *packets) {
  const size_t unit_bits = 8 * unpacker->format.bytes;
  size_t at = 0;
  if (!continues(unpacker, header)) {
    at = header->first_start;
    unpacker->missing = 0;
  }
  while (at < header->data_bits) {
    const size_t missing = unpacker->missing ? unpacker->missing : unit_bits;
    const size_t count = GFI_MIN(missing, header->data_bits - at);
    gfi_copy_bits(unpacker->unit, unit_bits - missing, data, at, count);
    at += count;
    unpacker->missing = missing - count;
    if (!unpacker->missing)
      packets =
          write_unit(unpacker, at + 8 <= header->data_bits ? byte_at(data, at) : NO_CRC, packets);
  }
  return packets;
}

static gfec_status unpack_frame(gfec_ts_unpacker *unpacker, const uint8_t *frame, size_t frame_bits,
                                uint8_t *packets, size_t capacity, size_t *written,
                                gfec_error *error) {
  const uint8_t *data = frame + GFEC_BB_HEADER_BYTES;
  gfi_bb_header header;
  unit_format format;
  GFI_TRY(gfi_bb_header_read(frame, frame_bits, &header, error));
  if (gfi_bb_is_other_stream(&unpacker->stream, &header, !check_content(&header, capacity, NULL))) {
    unpacker->counters[GFEC_TS_OTHER_FRAMES]++;
    return GFEC_OK;
  }
  GFI_TRY(check_content(&header, capacity, error));
  if (!header.data_bits)
    return GFEC_OK;
  GFI_TRY(read_format(&header, &format, error));
  if (format.bytes != unpacker->format.bytes || format.has_crc != unpacker->format.has_crc ||
      format.has_dnp != unpacker->format.has_dnp)
    lose_place(unpacker);
  unpacker->format = format;
  if (format.has_crc) {
    weigh_frame(unpacker, &header, data);
    check_late_crc(unpacker, &header, data);
  }
  *written = (size_t)(unpack_data(unpacker, &header, data, packets) - packets);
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
    const size_t needed = GFI_MIN(frame_bits / 8 + 2 * PACKET, (size_t)GFEC_TS_MAX_BYTES);
    if (capacity < needed)
      return gfi_fail(error, GFEC_ERROR_ARGUMENT, "the packets need room for %zu bytes, not %zu",
                      needed, capacity);
    status = unpack_frame(unpacker, frame, frame_bits, packets, capacity, written, error);
  }
  if (!frame || status != GFEC_OK)
    lose_place(unpacker);
  return status;
}
