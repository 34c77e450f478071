/* Cyclic redundancy checks: register starting at 0, no reflection, no final inversion. */
#ifndef GFI_CRC_H
#define GFI_CRC_H

#include "kernels/table.h"

typedef struct gfi_crc gfi_crc;

/* The polynomials that LTE and NR share, by their names there. */
#define GFI_CRC24A 0x1864CFBU
#define GFI_CRC24B 0x1800063U
#define GFI_CRC16 0x11021U

/* `polynomial` includes its top term, of degree up to 32. */
gfec_status gfi_crc_create(const gfi_crc **crc, gfi_arena *arena, uint64_t polynomial,
                           gfec_error *error);

/* The terms below the top one, with the highest in bit 31. */
uint32_t gfi_crc_terms(const gfi_crc *crc, unsigned *degree);

/* The CRC of the first `count` packed bits; 0 for a message followed by its own CRC. */
uint32_t gfi_crc_compute(const gfi_crc *crc, gfi_isa isa, const uint8_t *bits, size_t count);

/* Writes the CRC after those bits, and touches no other bit. */
void gfi_crc_append(const gfi_crc *crc, gfi_isa isa, uint8_t *bits, size_t count);

#endif
