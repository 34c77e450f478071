/* The CRCs of packets: the transport stream's CRC-8 and GSE's CRC-32. */
#ifndef GFI_BASEBAND_CHECK_H
#define GFI_BASEBAND_CHECK_H

#include "backend/dispatch.h"
#include "codes/crc/crc.h"

typedef struct gfi_bb_check {
  const gfi_crc *crc;
  gfi_isa isa;
} gfi_bb_check;

static inline bool gfi_bb_check_create(gfi_bb_check *check, gfi_arena *arena, uint64_t polynomial) {
  check->isa = gfi_default_isa();
  return gfi_crc_create(&check->crc, arena, polynomial, NULL) == GFEC_OK;
}

/* The register starts at zero. */
static inline uint32_t gfi_bb_crc(const gfi_bb_check *check, const uint8_t *bytes, size_t count) {
  return gfi_crc_compute(check->crc, check->isa, bytes, 8 * count);
}

#endif
