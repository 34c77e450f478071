/* Transport-stream packets into BBFRAMEs. */
#include "schemes/dvb/baseband/check.h"
#include "schemes/dvb/baseband/header.h"

struct gfec_ts_packer {
  gfi_arena arena;
  gfi_bb_check check;
  bool high_efficiency;
  uint8_t previous_crc;
  uint8_t packet[GFEC_TS_PACKET_BYTES]; /* the last one taken, its sync byte replaced */
  size_t unsent;                        /* bits at its end */
};

gfec_status gfec_ts_packer_create(gfec_ts_packer **packer, gfec_ts_input_mode input_mode,
                                  gfec_error *error) {
  if (!packer)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_ts_packer_create was given a null pointer");
  *packer = NULL;
  if (input_mode != GFEC_TS_NORMAL && input_mode != GFEC_TS_HIGH_EFFICIENCY)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "there is no input mode %d", (int)input_mode);
  gfi_arena arena = {0};
  gfec_ts_packer *made = GFI_NEW(&arena, gfec_ts_packer, 1);
  if (!made || !gfi_bb_check_create(&made->check, &arena, GFI_BB_CRC8)) {
    gfi_arena_free(&arena);
    return gfi_no_memory(error);
  }
  made->arena = arena;
  made->high_efficiency = input_mode == GFEC_TS_HIGH_EFFICIENCY;
  *packer = made;
  return GFEC_OK;
}

void gfec_ts_packer_destroy(gfec_ts_packer *packer) {
  if (packer)
    gfi_arena_free(&packer->arena);
}

/* High-efficiency mode leaves out the sync byte; normal mode sends a CRC in its place. */
static size_t unit_bits(const gfec_ts_packer *packer) {
  return GFI_TS_PACKET_BITS - (packer->high_efficiency ? 8 : 0);
}

static void take(gfec_ts_packer *packer, const uint8_t *packet) {
  memcpy(packer->packet, packet, GFEC_TS_PACKET_BYTES);
  packer->unsent = unit_bits(packer);
  if (!packer->high_efficiency) {
    packer->packet[0] = packer->previous_crc;
    packer->previous_crc =
        (uint8_t)gfi_bb_crc(&packer->check, packet + 1, GFEC_TS_PACKET_BYTES - 1);
  }
}

/* Appends as much of the last packet as fits, and returns the frame's new length. */
static size_t send(gfec_ts_packer *packer, uint8_t *frame, size_t used, size_t frame_bits) {
  const size_t count = GFI_MIN(packer->unsent, frame_bits - used);
  gfi_copy_bits(frame, used, packer->packet, GFI_TS_PACKET_BITS - packer->unsent, count);
  packer->unsent -= count;
  return used + count;
}

static gfec_status check_packets(const uint8_t *packets, size_t count, gfec_error *error) {
  for (size_t i = 0; i < count; i++)
    if (packets[i * GFEC_TS_PACKET_BYTES] != GFI_TS_SYNC)
      return gfi_fail(error, GFEC_ERROR_INPUT,
                      "a packet begins with 0x%02X and not 0x47: this is not a transport stream of "
                      "188-byte packets",
                      packets[i * GFEC_TS_PACKET_BYTES]);
  return GFEC_OK;
}

gfec_status gfec_ts_pack(gfec_ts_packer *packer, const void *packets, size_t packet_bytes,
                         size_t *taken, uint16_t matype, void *frame, size_t frame_bits,
                         gfec_error *error) {
  if (!packer || !taken || !frame || (packet_bytes && !packets))
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_ts_pack was given a null pointer");
  *taken = 0;
  GFI_TRY(gfi_bb_check_frame_bits(frame_bits, error));
  const size_t capacity = frame_bits - GFI_BB_HEADER_BITS, unit = unit_bits(packer);
  const size_t carried = GFI_MIN(packer->unsent, capacity);
  const size_t count =
      GFI_MIN((capacity - carried + unit - 1) / unit, packet_bytes / GFEC_TS_PACKET_BYTES);
  if (!carried && !count)
    return gfi_fail(error, GFEC_AGAIN, "there is no whole packet left to send");
  GFI_TRY(check_packets(packets, count, error));

  memset(frame, 0, gfi_bytes(frame_bits));
  size_t used = send(packer, frame, GFI_BB_HEADER_BITS, frame_bits);
  for (size_t i = 0; i < count; i++) {
    take(packer, (const uint8_t *)packets + i * GFEC_TS_PACKET_BYTES);
    used = send(packer, frame, used, frame_bits);
  }
  const gfi_bb_header header = {.high_efficiency = packer->high_efficiency,
                                .matype = matype,
                                .packet_bits = GFI_TS_PACKET_BITS,
                                .data_bits = (uint16_t)(used - GFI_BB_HEADER_BITS),
                                .first_start = count ? (uint16_t)carried : GFI_BB_NO_START,
                                .sync = GFI_TS_SYNC};
  gfi_bb_header_write(&header, frame);
  *taken = count * GFEC_TS_PACKET_BYTES;
  return GFEC_OK;
}
