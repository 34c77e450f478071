#include "schemes/optical/coherent/wport.h"

enum {
  TRAINING = 10,
  BEFORE_DATA = 22 + 74, /* the alignment word, and reserved symbols */
  PART_BODY = GFI_WPORT_PART_GROUPS * (GFI_WPORT_GROUP - 1) - TRAINING,
  CHECKED_BYTES = 41120 / 8 /* under one CRC */
};

void gfi_wport_pilots(uint8_t *corners) {
  unsigned next[2] = {0x34E, 0x084}; /* 10 bits of X's and of Y's sequence, the first one lowest */
  for (size_t i = 0; i < GFI_WPORT_PART_GROUPS; i++) {
    unsigned corner = 0;
    for (size_t axis = 0; axis < 4; axis++) {
      const unsigned p = next[axis / 2];
      corner = corner << 1 | (p & 1);
      next[axis / 2] = p >> 1 | ((p >> 7 ^ p >> 3 ^ p >> 1 ^ p) & 1) << 9;
    }
    corners[i] = (uint8_t)corner;
  }
}

void gfi_wport_head(uint8_t *corners) {
  static const uint8_t head[GFI_WPORT_HEAD] = {
      0x4, 0xC, 0x6, 0xD, 0x1, 0xF, 0x0, 0x1, 0xE, 0xB, 0xA, 0xB, 0xD, 0xC, 0xD, 0xA, 0xB,
      0x2, 0xE, 0x0, 0x6, 0x7, 0x9, 0x1, 0x3, 0x4, 0xF, 0x0, 0x9, 0x6, 0xC, 0x2, 0x5};
  memcpy(corners, head, sizeof head);
}

size_t gfi_wport_place(size_t data_symbol) {
  const size_t body = data_symbol + BEFORE_DATA, other = body % PART_BODY + TRAINING;
  const size_t group = body / PART_BODY * GFI_WPORT_PART_GROUPS + other / (GFI_WPORT_GROUP - 1);
  return group * GFI_WPORT_GROUP + 1 + other % (GFI_WPORT_GROUP - 1);
}

void gfi_wport_adapt(const gfi_line_format *format, const gfi_line_checks *checks,
                     const uint8_t *payload, uint8_t *adapted) {
  const size_t total = format->blocks * format->block_payload_bytes;
  uint8_t *to = adapted;
  for (size_t at = 0; at < format->payload_bytes; at += CHECKED_BYTES) {
    const size_t bytes = GFI_MIN(format->payload_bytes - at, (size_t)CHECKED_BYTES);
    memcpy(to, payload + at, bytes);
    gfi_line_append_crc(checks, to, bytes);
    to += bytes + GFI_LINE_CRC_BYTES;
  }
  memset(to, 0, (size_t)(adapted + total - to));
  gfi_xor_bytes(adapted, checks->sequence, total);
}

bool gfi_wport_extract(const gfi_line_format *format, const gfi_line_checks *checks,
                       uint8_t *adapted, uint8_t *payload) {
  gfi_xor_bytes(adapted, checks->sequence, format->blocks * format->block_payload_bytes);
  bool ok = true;
  for (size_t at = 0; at < format->payload_bytes; at += CHECKED_BYTES) {
    const size_t bytes = GFI_MIN(format->payload_bytes - at, (size_t)CHECKED_BYTES);
    memcpy(payload + at, adapted, bytes);
    ok &= gfi_line_crc_holds(checks, adapted, bytes);
    adapted += bytes + GFI_LINE_CRC_BYTES;
  }
  return ok;
}

void gfi_wport_write_known(const gfi_line_format *format, float *frame) {
  const float level = gfi_line_level(format, 1, 0);
  uint8_t pilots[GFI_WPORT_PART_GROUPS], head[GFI_WPORT_HEAD];
  gfi_wport_pilots(pilots);
  gfi_wport_head(head);
  for (size_t n = 0; n < GFI_WPORT_SYMBOLS; n++) {
    const size_t in_part = n % ((size_t)GFI_WPORT_PART_GROUPS * GFI_WPORT_GROUP);
    const unsigned corner = n % GFI_WPORT_GROUP == 0 ? pilots[in_part / GFI_WPORT_GROUP]
                            : n < GFI_WPORT_HEAD || in_part <= TRAINING ? head[in_part]
                                                                        : 0;
    for (size_t axis = 0; axis < 4; axis++)
      frame[4 * n + axis] = level * gfi_corner_sign(corner, axis);
  }
}

void gfi_wport_write_data(const float *data, float *frame) {
  for (size_t done = 0, run; done < GFI_WPORT_DATA_SYMBOLS; done += run) {
    const size_t place = gfi_wport_place(done);
    run = GFI_WPORT_GROUP - place % GFI_WPORT_GROUP;
    memcpy(frame + 4 * place, data + 4 * done, 4 * run * sizeof *data);
  }
}
