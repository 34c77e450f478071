/* The BBHEADER: EN 302 307-1 clause 5.1.6 and EN 302 755 clause 5.1.7. */
#ifndef GFI_BASEBAND_HEADER_H
#define GFI_BASEBAND_HEADER_H

#include "codes/crc/crc.h"

#include <gigafec/dvb.h>

enum {
  GFI_BB_HEADER_BITS = 80,
  GFI_BB_MAX_FRAME_BITS = 64800,
  GFI_BB_NO_START = 0xFFFF, /* SYNCD of a frame in which no packet begins */
  GFI_TS_SYNC = 0x47,
  GFI_TS_PACKET_BITS = 8 * GFEC_TS_PACKET_BYTES
};

typedef struct gfi_bb_header {
  bool high_efficiency;
  uint16_t matype;
  uint16_t packet_bits; /* UPL; in normal mode only */
  uint16_t data_bits;   /* DFL */
  uint16_t first_start; /* SYNCD */
} gfi_bb_header;

/* The CRC-8 of headers and packets. */
typedef struct gfi_bb_check {
  const gfi_crc *crc;
  gfi_isa isa;
} gfi_bb_check;

gfec_status gfi_bb_check_create(gfi_bb_check *check, gfi_arena *arena, gfec_error *error);

/* Of the 187 bytes after a packet's sync byte. */
uint8_t gfi_bb_packet_crc(const gfi_bb_check *check, const uint8_t *packet);

gfec_status gfi_bb_check_frame_bits(size_t frame_bits, gfec_error *error);

void gfi_bb_header_write(const gfi_bb_check *check, const gfi_bb_header *header, uint8_t *frame);

/* False if its CRC is wrong. */
bool gfi_bb_header_read(const gfi_bb_check *check, const uint8_t *frame, gfi_bb_header *header);

#endif
