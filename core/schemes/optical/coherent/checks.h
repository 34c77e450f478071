/* The CRC and the scrambler that the W-port frame and C-FEC share. */
#ifndef GFI_COHERENT_CHECKS_H
#define GFI_COHERENT_CHECKS_H

#include "codes/crc/crc.h"

enum { GFI_LINE_CRC_BYTES = 4 };

typedef struct gfi_line_checks {
  const gfi_crc *crc;
  gfi_isa isa;
  uint8_t *sequence; /* of x^16 + x^12 + x^3 + x + 1, from all ones */
} gfi_line_checks;

gfec_status gfi_line_checks_create(gfi_line_checks *checks, gfi_arena *arena, size_t sequence_bytes,
                                   gfi_isa isa, gfec_error *error);

/* CRC-32/BZIP2 of `bytes` bytes, which lies right behind them. Both leave the data as it was. */
void gfi_line_append_crc(const gfi_line_checks *checks, uint8_t *data, size_t bytes);
bool gfi_line_crc_holds(const gfi_line_checks *checks, uint8_t *data, size_t bytes);

#endif
