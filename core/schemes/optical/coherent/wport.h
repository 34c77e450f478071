/* The Open ROADM W-port frame. It has 24 parts, each of 114 groups: a pilot and 63 other symbols.
 * A part's first 10 others are training; in the first part, the alignment word and 74 reserved
 * symbols follow. */
#ifndef GFI_WPORT_H
#define GFI_WPORT_H

#include "schemes/optical/coherent/checks.h"
#include "schemes/optical/coherent/format.h"

enum {
  GFI_WPORT_GROUP = 64,
  GFI_WPORT_PART_GROUPS = 114,
  GFI_WPORT_GROUPS = 24 * GFI_WPORT_PART_GROUPS,
  GFI_WPORT_SYMBOLS = GFI_WPORT_GROUPS * GFI_WPORT_GROUP,
  GFI_WPORT_DATA_SYMBOLS = 172032,
  GFI_WPORT_HEAD = 33, /* known symbols at the start: a pilot, training, the alignment word */
  GFI_WPORT_BLOCK_PAYLOAD_BYTES = 29 * 10280 / 8
};

/* Known symbols are corners. A corner's bits 3 to 0 are XI, XQ, YI and YQ, with 1 for positive. */
void gfi_wport_pilots(uint8_t *corners); /* of a part */
void gfi_wport_head(uint8_t *corners);

static inline float gfi_corner_sign(unsigned corner, size_t axis) {
  return (float)(2 * (int)(corner >> (3 - axis) & 1) - 1);
}

/* Where a data symbol lies in the frame. Data goes on from there to the end of the group. */
size_t gfi_wport_place(size_t data_symbol);

/* Payload to the encoders' input: with CRCs, filled with zeros, and scrambled. */
void gfi_wport_adapt(const gfi_line_format *format, const gfi_line_checks *checks,
                     const uint8_t *payload, uint8_t *adapted);

/* The reverse, which changes `adapted`. Returns whether all CRCs hold. */
bool gfi_wport_extract(const gfi_line_format *format, const gfi_line_checks *checks,
                       uint8_t *adapted, uint8_t *payload);

/* Writes every symbol of a frame that is no data. */
void gfi_wport_write_known(const gfi_line_format *format, float *frame);
void gfi_wport_write_data(const float *data, float *frame);

#endif
