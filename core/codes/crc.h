/* Cyclic redundancy checks: register starting at 0, no reflection, no final inversion. */
#ifndef GFI_CRC_H
#define GFI_CRC_H

#include "kernels/isa.h"

typedef struct gfi_crc gfi_crc;

/* `polynomial` includes its top term, of degree up to 32: 0x1864CFB is CRC24A. */
gfec_status gfi_crc_create(const gfi_crc **crc, gfi_arena *arena, uint64_t polynomial,
                           gfec_error *error);

/* The terms below the top one, with the highest in bit 31. */
uint32_t gfi_crc_terms(const gfi_crc *crc, unsigned *degree);

/* The check of the first `count` packed bits; 0 for a message followed by its own check. */
uint32_t gfi_crc_compute(const gfi_crc *crc, gfi_isa isa, const uint8_t *bits, size_t count);

#endif
