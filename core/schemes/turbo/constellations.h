/* The constellations of the turbo modes. In each, label bits 2j and 2j + 1 are about equally
 * robust, and less so than the bits before them. */
#ifndef GFI_TURBO_CONSTELLATIONS_H
#define GFI_TURBO_CONSTELLATIONS_H

#include "modem/constellation.h"

#define GFI_TURBO_SIZES "4, 8 (PSK), 16, 32, 64, 128, 256, 1024 or 4096"

/* The label bits of the constellation with this many points; 0 if there is none. */
unsigned gfi_turbo_label_bits(long points);

/* A square QAM as in TS 38.211, Gray 8-PSK, or the 32- or 128-point cross. */
gfec_status gfi_turbo_constellation(const gfi_constellation **constellation, gfi_arena *arena,
                                    unsigned label_bits, gfec_error *error);

#endif
