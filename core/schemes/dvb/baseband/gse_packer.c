/* PDUs into GSE packets, and those into BBFRAMEs. */
#include "base/structs.h"
#include "schemes/dvb/baseband/gse.h"

enum {
  MIN_FIELD_BYTES = 16, /* any PDU can make progress in so much room */
  FULL_BYTES = GFI_BB_MAX_FRAME_BITS / 8,
  /* An entry of the queue is the label's type in one byte, and a message. That is under three times
   * what the entry adds to `waiting`. The first entry may be nearly sent, and the last very long.
   */
  QUEUE_BYTES = 3 * FULL_BYTES + 2 * (1 + GSE_MAX_MESSAGE)
};

struct gfec_gse_packer {
  gfi_arena arena;
  gfi_bb_check check;
  size_t waiting;    /* the queue's bytes as whole GSE packets, less the parts of PDUs sent */
  size_t head, tail; /* of the queue */
  size_t sent;       /* bytes of the first message */
  uint8_t id;        /* of its fragments */
  uint8_t queue[QUEUE_BYTES];
};

gfec_status gfec_gse_packer_create(gfec_gse_packer **packer, gfec_error *error) {
  if (!packer)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_gse_packer_create was given a null pointer");
  *packer = NULL;
  gfi_arena arena = {0};
  gfec_gse_packer *made = GFI_NEW(&arena, gfec_gse_packer, 1);
  if (!made || !gfi_bb_check_create(&made->check, &arena, GFI_GSE_CRC32)) {
    gfi_arena_free(&arena);
    return gfi_no_memory(error);
  }
  made->arena = arena;
  *packer = made;
  return GFEC_OK;
}

void gfec_gse_packer_destroy(gfec_gse_packer *packer) {
  if (packer)
    gfi_arena_free(&packer->arena);
}

size_t gfec_gse_waiting(const gfec_gse_packer *packer) { return packer ? packer->waiting : 0; }

static gfec_status check_pdu(const gfec_gse_pdu *pdu, gfec_error *error) {
  if (pdu->bytes && !pdu->data)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "the PDU's data is a null pointer");
  if (pdu->label_bytes != 0 && pdu->label_bytes != 3 && pdu->label_bytes != 6)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "a GSE label has 0, 3 or 6 bytes, not %zu",
                    pdu->label_bytes);
  if (pdu->bytes > GFEC_GSE_MAX_BYTES - pdu->label_bytes)
    return gfi_fail(error, GFEC_ERROR_INPUT, "GSE carries packets of up to %zu bytes, not %zu",
                    GFEC_GSE_MAX_BYTES - pdu->label_bytes, pdu->bytes);
  return GFEC_OK;
}

gfec_status gfec_gse_put(gfec_gse_packer *packer, const gfec_gse_pdu *given, gfec_error *error) {
  if (!packer || !given)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_gse_put was given a null pointer");
  gfec_gse_pdu pdu;
  GFI_TRY(GFI_IMPORT(&pdu, given, gfec_gse_pdu, type, error));
  GFI_TRY(check_pdu(&pdu, error));
  if (packer->waiting >= FULL_BYTES)
    return gfi_fail(error, GFEC_AGAIN, "the queue is full: make a frame first");
  const size_t total = GSE_TYPE + pdu.label_bytes + pdu.bytes;
  const size_t entry_bytes = 1 + GSE_TOTAL + total + GSE_CRC;
  if (packer->tail + entry_bytes > QUEUE_BYTES) {
    packer->tail -= packer->head;
    memmove(packer->queue, packer->queue + packer->head, packer->tail);
    packer->head = 0;
  }
  GFI_ASSERT(packer->tail + entry_bytes <= QUEUE_BYTES);
  uint8_t *entry = packer->queue + packer->tail, *label = entry + 1 + GSE_TOTAL + GSE_TYPE;
  entry[0] = pdu.label_bytes == 6 ? GSE_LABEL_6 : pdu.label_bytes ? GSE_LABEL_3 : GSE_LABEL_NONE;
  gfi_store_pair(entry + 1, (unsigned)total);
  gfi_store_pair(entry + 1 + GSE_TOTAL, pdu.type);
  memcpy(label, pdu.label, pdu.label_bytes);
  if (pdu.bytes)
    memcpy(label + pdu.label_bytes, pdu.data, pdu.bytes);
  packer->tail += entry_bytes;
  packer->waiting += GSE_HEADER + total;
  return GFEC_OK;
}

static void drop_first(gfec_gse_packer *packer, size_t total) {
  packer->waiting -= GSE_HEADER + total - packer->sent;
  packer->head += 1 + GSE_TOTAL + total + GSE_CRC;
  packer->sent = 0;
}

/* Writes the next fragment of the first PDU, and returns its size; 0 if it needs more room. */
static size_t write_fragment(gfec_gse_packer *packer, uint8_t *packet, size_t max_length) {
  const unsigned label_type = packer->queue[packer->head];
  uint8_t *message = packer->queue + packer->head + 1;
  const size_t total = gfi_load_pair(message), left = GSE_TOTAL + total + GSE_CRC - packer->sent;
  const bool first = !packer->sent, last = !first && GSE_ID + left <= max_length;
  /* Every fragment has some of the PDU, and the last has the whole CRC. */
  const size_t count = last ? left : GFI_MIN(max_length - GSE_ID, left - GSE_CRC - 1);
  if (count <= (first ? GSE_TOTAL + GSE_TYPE + gfi_gse_label_bytes(label_type) : 0))
    return 0;
  if (first) {
    const uint32_t crc = gfi_gse_crc(&packer->check, message, GSE_TOTAL + total);
    gfi_store_pair(message + GSE_TOTAL + total, crc >> 16);
    gfi_store_pair(message + GSE_TOTAL + total + 2, crc);
    packer->id++;
  }
  const unsigned flags = first ? GSE_START | label_type << GSE_LABEL_SHIFT
                               : (last ? GSE_END : 0U) | GSE_LABEL_REUSED << GSE_LABEL_SHIFT;
  gfi_store_pair(packet, flags | (unsigned)(GSE_ID + count));
  packet[GSE_HEADER] = packer->id;
  memcpy(packet + GSE_HEADER + GSE_ID, message + packer->sent, count);
  if (last) {
    drop_first(packer, total);
  } else {
    packer->sent += count;
    packer->waiting -= count;
  }
  return GSE_HEADER + GSE_ID + count;
}

/* The same for a whole PDU where that fits. */
static size_t write_packet(gfec_gse_packer *packer, uint8_t *packet, size_t room) {
  if (!packer->waiting || room <= GSE_HEADER + GSE_ID)
    return 0;
  const uint8_t *entry = packer->queue + packer->head;
  const size_t total = gfi_load_pair(entry + 1);
  const size_t max_length = GFI_MIN(room - GSE_HEADER, (size_t)GSE_MAX_LENGTH);
  if (packer->sent || total > max_length)
    return write_fragment(packer, packet, max_length);
  gfi_store_pair(packet, GSE_START | GSE_END | entry[0] << GSE_LABEL_SHIFT | (unsigned)total);
  memcpy(packet + GSE_HEADER, entry + 1 + GSE_TOTAL, total);
  drop_first(packer, total);
  return GSE_HEADER + total;
}

gfec_status gfec_gse_pack(gfec_gse_packer *packer, uint16_t matype, void *frame, size_t frame_bits,
                          gfec_error *error) {
  if (!packer || !frame)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_gse_pack was given a null pointer");
  GFI_TRY(gfi_bb_check_frame_bits(frame_bits, error));
  const size_t room = frame_bits / 8 - GFEC_BB_HEADER_BYTES;
  if (room < MIN_FIELD_BYTES)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "a BBFRAME of %zu bits is too short for GSE",
                    frame_bits);
  if (!packer->waiting)
    return gfi_fail(error, GFEC_AGAIN, "there is no PDU left to send");
  uint8_t *field = (uint8_t *)frame + GFEC_BB_HEADER_BYTES;
  size_t used = 0;
  for (size_t bytes; (bytes = write_packet(packer, field + used, room - used));)
    used += bytes;
  return gfec_bb_wrap(frame, frame_bits, 8 * used, matype, error);
}
