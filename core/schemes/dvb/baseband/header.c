#include "schemes/dvb/baseband/header.h"

#include "base/structs.h"

/* Byte offsets. */
enum { MATYPE = 0, UPL = 2, DFL = 4, SYNC = 6, SYNCD = 7, CRC = 9 };

/* Bit by bit: nine bytes are not worth a table, and so a header can be read without an object. */
static unsigned header_crc(const uint8_t *frame) {
  unsigned crc = 0;
  for (size_t i = 0; i < CRC; i++) {
    crc ^= frame[i];
    for (int bit = 0; bit < 8; bit++)
      crc = crc << 1 ^ (crc >> 7) * GFI_BB_CRC8;
  }
  return crc;
}

const char *gfi_bb_content_name(const gfi_bb_header *header) {
  static const char *const names[] = {"a generic packetised stream",
                                      "GSE or another generic continuous stream", "GSE-HEM",
                                      "a transport stream"};
  return names[gfi_bb_content(header)];
}

gfec_status gfi_bb_check_frame_bits(size_t frame_bits, gfec_error *error) {
  if (frame_bits > GFI_BB_HEADER_BITS && frame_bits <= GFI_BB_MAX_FRAME_BITS)
    return GFEC_OK;
  return gfi_fail(error, GFEC_ERROR_ARGUMENT, "a BBFRAME has from %d to %d bits, not %zu",
                  GFI_BB_HEADER_BITS + 1, GFI_BB_MAX_FRAME_BITS, frame_bits);
}

void gfi_bb_header_write(const gfi_bb_header *header, uint8_t *frame) {
  gfi_store_pair(frame + MATYPE, header->matype);
  gfi_store_pair(frame + UPL, header->high_efficiency ? 0 : header->packet_bits);
  gfi_store_pair(frame + DFL, header->data_bits);
  frame[SYNC] = header->high_efficiency ? 0 : header->sync;
  gfi_store_pair(frame + SYNCD, header->first_start);
  frame[CRC] = (uint8_t)(header_crc(frame) ^ header->high_efficiency);
}

gfec_status gfi_bb_header_read(const uint8_t *frame, size_t frame_bits, gfi_bb_header *header,
                               gfec_error *error) {
  GFI_ASSERT(frame_bits >= GFI_BB_HEADER_BITS);
  const unsigned input_mode = header_crc(frame) ^ frame[CRC];
  *header = (gfi_bb_header){.high_efficiency = input_mode == 1,
                            .matype = (uint16_t)gfi_load_pair(frame + MATYPE),
                            .packet_bits = (uint16_t)gfi_load_pair(frame + UPL),
                            .data_bits = (uint16_t)gfi_load_pair(frame + DFL),
                            .first_start = (uint16_t)gfi_load_pair(frame + SYNCD),
                            .sync = frame[SYNC]};
  if (input_mode > 1)
    return gfi_fail(error, GFEC_ERROR_INPUT, "the BBHEADER fails its CRC");
  if (header->data_bits > frame_bits - GFI_BB_HEADER_BITS)
    return gfi_fail(error, GFEC_ERROR_INPUT, "the BBHEADER gives %u bits of data, but only %zu fit",
                    header->data_bits, frame_bits - GFI_BB_HEADER_BITS);
  return GFEC_OK;
}

gfec_status gfi_bb_check_stream(int stream, gfec_error *error) {
  if (stream >= GFEC_TS_FIRST_STREAM && stream <= UINT8_MAX)
    return GFEC_OK;
  return gfi_fail(error, GFEC_ERROR_ARGUMENT, "stream %d is not from 0 to 255", stream);
}

static int stream_number(const gfi_bb_header *header) {
  return header->matype & GFI_BB_SINGLE_STREAM ? -1 : header->matype & UINT8_MAX;
}

bool gfi_bb_is_other_stream(int *stream, const gfi_bb_header *header, bool readable) {
  const int number = stream_number(header);
  if (number < 0)
    return false;
  if (*stream == GFEC_TS_FIRST_STREAM && readable)
    *stream = number;
  return *stream != GFEC_TS_FIRST_STREAM && *stream != number;
}

gfec_status gfec_bb_inspect(const void *frame, size_t frame_bits, gfec_bb_info *info,
                            gfec_error *error) {
  if (!frame || !info)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_bb_inspect was given a null pointer");
  if (!gfi_struct_size_valid(info->size, GFI_SIZE_THROUGH(gfec_bb_info, stream)))
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "set the size of gfec_bb_info");
  gfi_bb_header header;
  GFI_TRY(gfi_bb_check_frame_bits(frame_bits, error));
  GFI_TRY(gfi_bb_header_read(frame, frame_bits, &header, error));
  const gfec_bb_info found = {.data_bits = header.data_bits,
                              .content = gfi_bb_content(&header),
                              .stream = stream_number(&header)};
  GFI_EXPORT(info, &found);
  return GFEC_OK;
}

gfec_status gfec_bb_wrap(void *frame, size_t frame_bits, size_t data_bits, uint16_t matype,
                         gfec_error *error) {
  if (!frame)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_bb_wrap was given a null pointer");
  GFI_TRY(gfi_bb_check_frame_bits(frame_bits, error));
  if (data_bits > frame_bits - GFI_BB_HEADER_BITS)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "%zu bits of data do not fit a BBFRAME of %zu bits",
                    data_bits, frame_bits);
  const size_t used = GFI_BB_HEADER_BITS + data_bits;
  gfi_clear_spare_bits(frame, used);
  memset((uint8_t *)frame + gfi_bytes(used), 0, gfi_bytes(frame_bits) - gfi_bytes(used));
  const unsigned content = GFEC_BB_GENERIC_CONTINUOUS << GFI_BB_CONTENT_SHIFT;
  const gfi_bb_header header = {.matype =
                                    (uint16_t)(matype % (1U << GFI_BB_CONTENT_SHIFT) | content),
                                .data_bits = (uint16_t)data_bits};
  gfi_bb_header_write(&header, frame);
  return GFEC_OK;
}
