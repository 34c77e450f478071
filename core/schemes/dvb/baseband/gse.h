/* The GSE packet: TS 102 606-1 clause 4.2. After two bytes of flags and length come
 *
 *     a whole PDU:       type, label, PDU
 *     a first fragment:  ID, total length, type, label, part of the PDU
 *     a middle one:      ID, part of the PDU
 *     a last one:        ID, the rest of the PDU, CRC-32
 *
 * So the fragments of a PDU, without their IDs, join into a *message* that runs from the total
 * length to the CRC. */
#ifndef GFI_BASEBAND_GSE_H
#define GFI_BASEBAND_GSE_H

#include "schemes/dvb/baseband/check.h"
#include "schemes/dvb/baseband/header.h"

#include <gigafec/gse.h>

#define GFI_GSE_CRC32 0x104C11DB7U

/* The first two bytes. The length counts the bytes after them. */
enum { GSE_START = 0x8000, GSE_END = 0x4000, GSE_LABEL_SHIFT = 12, GSE_MAX_LENGTH = 0x0FFF };
enum { GSE_LABEL_6, GSE_LABEL_3, GSE_LABEL_NONE, GSE_LABEL_REUSED };

/* Sizes in bytes. */
enum {
  GSE_HEADER = 2,
  GSE_ID = 1,
  GSE_TOTAL = 2,
  GSE_TYPE = 2,
  GSE_MAX_LABEL = 6,
  GSE_CRC = 4,
  GSE_MAX_MESSAGE = GSE_TOTAL + GSE_TYPE + GFEC_GSE_MAX_BYTES + GSE_CRC
};

static inline size_t gfi_gse_label_bytes(unsigned label_type) {
  return label_type == GSE_LABEL_6 ? 6 : label_type == GSE_LABEL_3 ? 3 : 0;
}

/* The CRC-32 of at least four bytes. Starting the register at all ones is the same as inverting the
 * first four, which is done in place and undone. */
static inline uint32_t gfi_gse_crc(const gfi_bb_check *check, uint8_t *message, size_t bytes) {
  static const uint8_t ones[GSE_CRC] = {0xFF, 0xFF, 0xFF, 0xFF};
  GFI_ASSERT(bytes >= GSE_CRC);
  gfi_xor_bytes(message, ones, GSE_CRC);
  const uint32_t crc = gfi_bb_crc(check, message, bytes);
  gfi_xor_bytes(message, ones, GSE_CRC);
  return crc;
}

#endif
