/* What a PLFRAME is made of. Every known symbol is (1 + j) / sqrt 2 turned by some quarter turns,
 * so headers and scrambling sequences have one form: see gfi_derotation. */
#ifndef GFI_S2PL_FORMAT_H
#define GFI_S2PL_FORMAT_H

#include "kernels/carrier.h"
#include "schemes/dvb/s2pl/scrambling.h"

enum {
  GFI_S2PL_VALUES = 256,
  GFI_S2PL_SOF = 26,
  GFI_S2PL_HEADER = 90,
  GFI_S2PL_RUN = 1440, /* payload symbols between blocks of pilots */
  GFI_S2PL_DUMMY_PAYLOAD = 3240
};

/* The generator of the PLS code that S2X added, for bit b0. */
#define GFI_S2PL_S2X_WORD 0x90AC2DDDU

typedef struct gfi_s2pl_header_turns {
  uint8_t quarters[GFI_S2PL_HEADER / 4 + 16];
} gfi_s2pl_header_turns;

gfi_s2pl_header_turns gfi_s2pl_header_of(unsigned pls);

static inline bool gfi_s2pl_is_dummy(unsigned pls) { return pls < 4; }
static inline bool gfi_s2pl_has_pilots(unsigned pls) { return pls % 2 && !gfi_s2pl_is_dummy(pls); }

/* Symbols without header and pilots; 0 for VL-SNR and reserved values. */
size_t gfi_s2pl_payload_symbols(unsigned pls);

/* The name of the LDPC code, for a value that has a gfec_s2pl_mode_name. */
const char *gfi_s2pl_code_name(unsigned pls);

/* Writes the payload's constellation as pairs, and returns the number of points. A dummy frame may
 * hold any QPSK symbols. */
size_t gfi_s2pl_points(unsigned pls, float *points);

#endif
