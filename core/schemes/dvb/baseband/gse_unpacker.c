/* BBFRAMEs into GSE packets, and those into PDUs. */
#include "base/structs.h"
#include "schemes/dvb/baseband/gse.h"

enum {
  IDS = 256,
  SYNC_FIELD_CRC = 1 /* a SYNC byte that says: the data field ends in a CRC-32 of its own */
};

typedef struct label {
  size_t bytes;
  uint8_t address[GSE_MAX_LABEL];
} label;

/* The PDU of one fragment ID. */
typedef struct reassembly {
  bool was_used;
  bool label_reused; /* so it is not in the message */
  label to;
  size_t bytes; /* of the message so far; 0 if there is none */
  /* The message begins at GSE_MAX_LABEL, which leaves room to insert a label. */
  uint8_t buffer[GSE_MAX_LABEL + GSE_MAX_MESSAGE];
} reassembly;

struct gfec_gse_unpacker {
  gfi_arena arena;
  gfi_bb_check check;
  int stream;
  bool sliced;  /* GSE-HEM: packets cross frames */
  bool in_step; /* a packet has begun since the start, or since the last lost frame */
  label last;   /* for re-use */
  uint64_t counters[GFEC_GSE_WRONG_LENGTHS + 1];
  size_t at, end; /* the unread part of `field` */
  /* The data field, after the start of a packet that the last frame ended in. */
  uint8_t field[GSE_HEADER + GSE_MAX_LENGTH + GFI_BB_MAX_FRAME_BITS / 8];
  reassembly open[IDS];
};

gfec_status gfec_gse_unpacker_create(gfec_gse_unpacker **unpacker, int stream, gfec_error *error) {
  if (!unpacker)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT,
                    "gfec_gse_unpacker_create was given a null pointer");
  *unpacker = NULL;
  GFI_TRY(gfi_bb_check_stream(stream, error));
  gfi_arena arena = {0};
  gfec_gse_unpacker *made = GFI_NEW(&arena, gfec_gse_unpacker, 1);
  if (!made || !gfi_bb_check_create(&made->check, &arena, GFI_GSE_CRC32)) {
    gfi_arena_free(&arena);
    return gfi_no_memory(error);
  }
  made->arena = arena;
  made->stream = stream;
  *unpacker = made;
  return GFEC_OK;
}

void gfec_gse_unpacker_destroy(gfec_gse_unpacker *unpacker) {
  if (unpacker)
    gfi_arena_free(&unpacker->arena);
}

uint64_t gfec_gse_count(const gfec_gse_unpacker *unpacker, gfec_gse_counter which) {
  return unpacker && (size_t)which < GFI_COUNT(unpacker->counters) ? unpacker->counters[which] : 0;
}

/* ---- Packets. A function that takes `pdu` returns whether it has completed one. ---- */

static bool drop(gfec_gse_unpacker *unpacker, gfec_gse_counter reason) {
  unpacker->counters[reason]++;
  return false;
}

/* `body` is the type, `skipped` bytes of label, and the PDU. */
static bool deliver(gfec_gse_unpacker *unpacker, const uint8_t *body, size_t bytes, size_t skipped,
                    const label *to, gfec_gse_pdu *pdu) {
  *pdu = (gfec_gse_pdu){.data = body + GSE_TYPE + skipped,
                        .bytes = bytes - GSE_TYPE - skipped,
                        .label_bytes = to->bytes,
                        .type = (uint16_t)gfi_load_pair(body)};
  memcpy(pdu->label, to->address, to->bytes);
  unpacker->counters[GFEC_GSE_PDUS]++;
  return true;
}

static label read_label(gfec_gse_unpacker *unpacker, unsigned label_type, const uint8_t *address) {
  if (label_type == GSE_LABEL_REUSED)
    return unpacker->last;
  label found = {.bytes = gfi_gse_label_bytes(label_type)};
  memcpy(found.address, address, found.bytes);
  if (found.bytes)
    unpacker->last = found;
  return found;
}

/* The CRC decides, since some senders' total length is wrong. Senders also disagree on whether a
 * re-used label is part of the message, so both ways are tried. */
static bool finish_message(gfec_gse_unpacker *unpacker, reassembly *slot, gfec_gse_pdu *pdu) {
  uint8_t *message = slot->buffer + GSE_MAX_LABEL;
  size_t bytes = slot->bytes, label_bytes = slot->label_reused ? 0 : slot->to.bytes;
  slot->bytes = 0;
  bool passed = !gfi_gse_crc(&unpacker->check, message, bytes);
  if (!passed && slot->label_reused) {
    label_bytes = slot->to.bytes;
    message = memmove(message - label_bytes, message, GSE_TOTAL + GSE_TYPE);
    memcpy(message + GSE_TOTAL + GSE_TYPE, slot->to.address, label_bytes);
    bytes += label_bytes;
    passed = !gfi_gse_crc(&unpacker->check, message, bytes);
  }
  if (!passed || bytes < GSE_TOTAL + GSE_TYPE + label_bytes + GSE_CRC)
    return drop(unpacker, GFEC_GSE_CRC_ERRORS);
  const size_t total = bytes - GSE_TOTAL - GSE_CRC;
  unpacker->counters[GFEC_GSE_WRONG_LENGTHS] += total != gfi_load_pair(message);
  return deliver(unpacker, message + GSE_TOTAL, total, label_bytes, &slot->to, pdu);
}

static bool take_fragment(gfec_gse_unpacker *unpacker, unsigned flags, const uint8_t *body,
                          size_t length, gfec_gse_pdu *pdu) {
  reassembly *slot = &unpacker->open[body[0]];
  const uint8_t *part = body + GSE_ID;
  const size_t count = length - GSE_ID;
  if (flags & GSE_START) {
    const unsigned label_type = flags >> GSE_LABEL_SHIFT & 3;
    unpacker->counters[GFEC_GSE_INCOMPLETE] += slot->bytes > 0;
    slot->bytes = 0;
    slot->was_used = true;
    slot->label_reused = label_type == GSE_LABEL_REUSED;
    slot->to = read_label(unpacker, label_type, part + GSE_TOTAL + GSE_TYPE);
  } else if (!slot->bytes) {
    /* Under an ID that is new, the PDU may have begun before the input did. */
    return flags & GSE_END && slot->was_used ? drop(unpacker, GFEC_GSE_INCOMPLETE) : false;
  }
  if (slot->bytes + count > GSE_MAX_MESSAGE) {
    slot->bytes = 0;
    return drop(unpacker, GFEC_GSE_MALFORMED);
  }
  memcpy(slot->buffer + GSE_MAX_LABEL + slot->bytes, part, count);
  slot->bytes += count;
  return flags & GSE_END && finish_message(unpacker, slot, pdu);
}

static size_t packet_bytes(const uint8_t *packet) {
  return GSE_HEADER + (gfi_load_pair(packet) & GSE_MAX_LENGTH);
}

static bool take_packet(gfec_gse_unpacker *unpacker, const uint8_t *packet, gfec_gse_pdu *pdu) {
  const unsigned flags = gfi_load_pair(packet), label_type = flags >> GSE_LABEL_SHIFT & 3;
  const size_t length = flags & GSE_MAX_LENGTH, label_bytes = gfi_gse_label_bytes(label_type);
  const uint8_t *body = packet + GSE_HEADER;
  const bool whole = flags & GSE_START && flags & GSE_END;
  const size_t min_length = whole               ? GSE_TYPE + label_bytes
                            : flags & GSE_START ? GSE_ID + GSE_TOTAL + GSE_TYPE + label_bytes
                                                : GSE_ID;
  if (length < min_length)
    return drop(unpacker, GFEC_GSE_MALFORMED);
  if (!whole)
    return take_fragment(unpacker, flags, body, length, pdu);
  const label to = read_label(unpacker, label_type, body + GSE_TYPE);
  return deliver(unpacker, body, length, label_bytes, &to, pdu);
}

/* Afterwards, what is unread is the start of a GSE-HEM packet. */
static bool next_pdu(gfec_gse_unpacker *unpacker, gfec_gse_pdu *pdu) {
  while (unpacker->at < unpacker->end) {
    const uint8_t *packet = unpacker->field + unpacker->at;
    const size_t left = unpacker->end - unpacker->at;
    const bool is_padding = packet[0] >> 4 == 0;
    if (is_padding || left < GSE_HEADER || left < packet_bytes(packet)) {
      if (is_padding || !unpacker->sliced)
        unpacker->at = unpacker->end;
      return is_padding || unpacker->sliced ? false : drop(unpacker, GFEC_GSE_MALFORMED);
    }
    unpacker->at += packet_bytes(packet);
    if (take_packet(unpacker, packet, pdu))
      return true;
  }
  return false;
}

gfec_status gfec_gse_next(gfec_gse_unpacker *unpacker, gfec_gse_pdu *pdu, gfec_error *error) {
  if (!unpacker || !pdu)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_gse_next was given a null pointer");
  if (!gfi_struct_size_valid(pdu->size, GFI_SIZE_THROUGH(gfec_gse_pdu, type)))
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "set the size of gfec_gse_pdu");
  gfec_gse_pdu found;
  if (!next_pdu(unpacker, &found))
    return gfi_fail(error, GFEC_AGAIN, "the frame has no more PDUs");
  GFI_EXPORT(pdu, &found);
  return GFEC_OK;
}

/* ---- Frames ---- */

/* GSE-HEM: whether SYNCD agrees with the length of the packet whose first `carried` bytes the last
 * frame held. */
static bool continues(const gfec_gse_unpacker *unpacker, size_t carried, unsigned first_start) {
  if (!carried)
    return first_start == 0;
  const size_t bytes = packet_bytes(unpacker->field);
  return first_start == GFI_BB_NO_START ? bytes >= unpacker->end
                                        : 8 * bytes == 8 * carried + first_start;
}

static void take_field(gfec_gse_unpacker *unpacker, const gfi_bb_header *header,
                       const uint8_t *data) {
  const bool sliced = gfi_bb_content(header) == GFEC_BB_GSE_HEM;
  const size_t carried = sliced ? unpacker->end - unpacker->at : 0;
  size_t bytes = header->data_bits / 8;
  if (!sliced && !header->high_efficiency && header->sync == SYNC_FIELD_CRC)
    bytes -= GFI_MIN(bytes, (size_t)GSE_CRC);
  if (!bytes)
    return;
  memmove(unpacker->field, unpacker->field + unpacker->at, carried);
  memcpy(unpacker->field + carried, data, bytes);
  unpacker->at = 0;
  unpacker->end = carried + bytes;
  unpacker->sliced = sliced;
  if (sliced && !continues(unpacker, carried, header->first_start)) {
    unpacker->counters[GFEC_GSE_INCOMPLETE] += unpacker->in_step;
    unpacker->at = carried + GFI_MIN(header->first_start / 8U, bytes);
  }
  if (!sliced || unpacker->at)
    unpacker->last.bytes = 0;
  unpacker->in_step = unpacker->at < unpacker->end;
}

static gfec_status take_frame(gfec_gse_unpacker *unpacker, const uint8_t *frame, size_t frame_bits,
                              gfec_error *error) {
  gfi_bb_header header;
  GFI_TRY(gfi_bb_header_read(frame, frame_bits, &header, error));
  const gfec_bb_content content = gfi_bb_content(&header);
  const bool readable = content == GFEC_BB_GENERIC_CONTINUOUS || content == GFEC_BB_GSE_HEM;
  if (gfi_bb_is_other_stream(&unpacker->stream, &header, readable))
    unpacker->counters[GFEC_GSE_OTHER_FRAMES]++;
  else if (readable)
    take_field(unpacker, &header, frame + GFEC_BB_HEADER_BYTES);
  else
    return gfi_fail(error, GFEC_ERROR_UNSUPPORTED, "the BBFRAME carries %s, not GSE",
                    gfi_bb_content_name(&header));
  return GFEC_OK;
}

gfec_status gfec_gse_unpack(gfec_gse_unpacker *unpacker, const void *frame, size_t frame_bits,
                            gfec_error *error) {
  if (!unpacker)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_gse_unpack was given a null pointer");
  if (frame)
    GFI_TRY(gfi_bb_check_frame_bits(frame_bits, error));
  for (gfec_gse_pdu unfetched; next_pdu(unpacker, &unfetched);) {
  }
  const gfec_status status = frame ? take_frame(unpacker, frame, frame_bits, error) : GFEC_OK;
  /* Fragments stay: the lost frame may have held none of them, and their CRC will tell. */
  if (!frame || status != GFEC_OK) {
    unpacker->at = unpacker->end;
    unpacker->in_step = false;
    unpacker->last.bytes = 0;
  }
  return status;
}
