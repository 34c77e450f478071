/* The BBHEADER: EN 302 307-1 clause 5.1.6 and EN 302 755 clause 5.1.7. */
#ifndef GFI_BASEBAND_HEADER_H
#define GFI_BASEBAND_HEADER_H

#include "base/base.h"

#include <gigafec/dvb.h>

enum {
  GFI_BB_HEADER_BITS = 8 * GFEC_BB_HEADER_BYTES,
  GFI_BB_MAX_FRAME_BITS = 64800,
  GFI_BB_NO_START = 0xFFFF, /* SYNCD of a frame in which no packet begins */
  GFI_BB_CRC8 = 0x1D5,      /* the polynomial for headers and packets */
  GFI_TS_SYNC = 0x47,
  GFI_TS_PACKET_BITS = 8 * GFEC_TS_PACKET_BYTES
};

/* Fields of MATYPE. */
enum {
  GFI_BB_CONTENT_SHIFT = 14,
  GFI_BB_SINGLE_STREAM = 0x2000,
  GFI_BB_ISSY = 0x0800,
  GFI_BB_NULLS_DELETED = 0x0400
};

typedef struct gfi_bb_header {
  bool high_efficiency;
  uint16_t matype;
  uint16_t packet_bits; /* UPL; in normal mode only */
  uint16_t data_bits;   /* DFL */
  uint16_t first_start; /* SYNCD */
  uint8_t sync;         /* in normal mode only */
} gfi_bb_header;

static inline gfec_bb_content gfi_bb_content(const gfi_bb_header *header) {
  return (gfec_bb_content)(header->matype >> GFI_BB_CONTENT_SHIFT);
}

/* For messages: "the BBFRAME carries ...". */
const char *gfi_bb_content_name(const gfi_bb_header *header);

gfec_status gfi_bb_check_frame_bits(size_t frame_bits, gfec_error *error);

void gfi_bb_header_write(const gfi_bb_header *header, uint8_t *frame);

/* Refuses a wrong CRC, and a data field that does not fit the frame. */
gfec_status gfi_bb_header_read(const uint8_t *frame, size_t frame_bits, gfi_bb_header *header,
                               gfec_error *error);

/* Checks an unpacker's `stream` argument. */
gfec_status gfi_bb_check_stream(int stream, gfec_error *error);

/* Whether a frame belongs to another stream than *stream. GFEC_TS_FIRST_STREAM there becomes the
 * number of the first frame that is `readable`. */
bool gfi_bb_is_other_stream(int *stream, const gfi_bb_header *header, bool readable);

#endif
