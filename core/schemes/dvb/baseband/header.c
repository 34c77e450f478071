#include "schemes/dvb/baseband/header.h"

#include "backend/dispatch.h"

enum { CRC8_POLYNOMIAL = 0x1D5, MATYPE = 0, UPL = 2, DFL = 4, SYNC = 6, SYNCD = 7, CRC = 9 };

gfec_status gfi_bb_check_create(gfi_bb_check *check, gfi_arena *arena, gfec_error *error) {
  check->isa = gfi_default_isa();
  return gfi_crc_create(&check->crc, arena, CRC8_POLYNOMIAL, error);
}

uint8_t gfi_bb_packet_crc(const gfi_bb_check *check, const uint8_t *packet) {
  return (uint8_t)gfi_crc_compute(check->crc, check->isa, packet + 1, GFI_TS_PACKET_BITS - 8);
}

gfec_status gfi_bb_check_frame_bits(size_t frame_bits, gfec_error *error) {
  if (frame_bits > GFI_BB_HEADER_BITS && frame_bits <= GFI_BB_MAX_FRAME_BITS)
    return GFEC_OK;
  return gfi_fail(error, GFEC_ERROR_ARGUMENT, "a BBFRAME has from %d to %d bits, not %zu",
                  GFI_BB_HEADER_BITS + 1, GFI_BB_MAX_FRAME_BITS, frame_bits);
}

void gfi_bb_header_write(const gfi_bb_check *check, const gfi_bb_header *header, uint8_t *frame) {
  gfi_store_pair(frame + MATYPE, header->matype);
  gfi_store_pair(frame + UPL, header->high_efficiency ? 0 : header->packet_bits);
  gfi_store_pair(frame + DFL, header->data_bits);
  frame[SYNC] = header->high_efficiency ? 0 : GFI_TS_SYNC;
  gfi_store_pair(frame + SYNCD, header->first_start);
  frame[CRC] =
      (uint8_t)(gfi_crc_compute(check->crc, check->isa, frame, 8 * CRC) ^ header->high_efficiency);
}

bool gfi_bb_header_read(const gfi_bb_check *check, const uint8_t *frame, gfi_bb_header *header) {
  const uint32_t input_mode = gfi_crc_compute(check->crc, check->isa, frame, 8 * CRC) ^ frame[CRC];
  *header = (gfi_bb_header){.high_efficiency = input_mode == 1,
                            .matype = (uint16_t)gfi_load_pair(frame + MATYPE),
                            .packet_bits = (uint16_t)gfi_load_pair(frame + UPL),
                            .data_bits = (uint16_t)gfi_load_pair(frame + DFL),
                            .first_start = (uint16_t)gfi_load_pair(frame + SYNCD)};
  return input_mode <= 1;
}
