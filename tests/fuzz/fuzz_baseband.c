/* BBFRAMEs into the GSE and transport-stream unpackers. The input is a series of frames without
 * padding. Each header's DFL is cut to what is there, and its CRC is put right. */
#include "schemes/dvb/baseband/header.h"
#include "support.h"

#include <gigafec/gse.h>
#include <stdlib.h>

static void unpack(gfec_gse_unpacker *gse, gfec_ts_unpacker *ts, const uint8_t *frame,
                   size_t bits) {
  static uint8_t copy[GFEC_TS_MAX_RESTORED_BYTES];
  size_t written;
  gfec_ts_unpack(ts, frame, bits, copy, sizeof copy, &written, NULL);
  if (written % GFEC_TS_PACKET_BYTES)
    abort();
  gfec_gse_unpack(gse, frame, bits, NULL);
  for (gfec_gse_pdu pdu = {.size = sizeof pdu}; !gfec_gse_next(gse, &pdu, NULL);) {
    if (pdu.bytes > GFEC_GSE_MAX_BYTES || pdu.label_bytes > sizeof pdu.label)
      abort();
    memcpy(copy, pdu.data, pdu.bytes);
  }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  /* Clearing its 16 MiB would take most of the time, so open fragments pass from input to input. */
  static gfec_gse_unpacker *gse;
  gfec_ts_unpacker *ts;
  if ((!gse && gfec_gse_unpacker_create(&gse, 3, NULL)) ||
      gfec_ts_unpacker_create(&ts, GFEC_TS_FIRST_STREAM, NULL))
    abort();
  for (size_t at = 0, bytes; at + GFEC_BB_HEADER_BYTES < size; at += bytes) {
    const size_t max_bits = GFI_MIN(8 * (size - at), (size_t)GFI_BB_MAX_FRAME_BITS);
    gfi_bb_header header;
    gfi_bb_header_read(data + at, max_bits, &header, NULL);
    header.data_bits = (uint16_t)GFI_MIN((size_t)header.data_bits, max_bits - GFI_BB_HEADER_BITS);
    bytes = GFEC_BB_HEADER_BYTES + GFI_MAX(gfi_bytes(header.data_bits), (size_t)1);
    uint8_t *frame = malloc(bytes); /* of the exact size, for the sanitizer */
    if (!frame)
      abort();
    gfi_bb_header_write(&header, memcpy(frame, data + at, bytes));
    unpack(gse, ts, header.matype == UINT16_MAX ? NULL : frame, 8 * bytes);
    free(frame);
  }
  gfec_gse_unpack(gse, NULL, 0, NULL);
  gfec_ts_unpacker_destroy(ts);
  return 0;
}
