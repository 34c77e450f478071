/* What real links do beside noise: echoes and filters blur neighbouring symbols, and an amplifier
 * near saturation shrinks and turns the outer rings. Each correction stays off until the soft
 * decisions prove that it is needed, and so costs a clean signal nothing. */
#ifndef GFI_S2PL_DISTORTION_H
#define GFI_S2PL_DISTORTION_H

#include "schemes/dvb/s2pl/blocks.h"

enum { GFI_S2PL_REACH = 8, GFI_S2PL_TAPS = 2 * GFI_S2PL_REACH + 1 };

typedef struct gfi_s2pl_equaliser {
  bool active;
  float complex tap[GFI_S2PL_TAPS]; /* with the carrier removed, and without the main tap of 1 */
  gfi_planes output, symbols, errors;
} gfi_s2pl_equaliser;

/* What a pass of soft decisions found. */
typedef struct gfi_s2pl_quality {
  float noise;
  float efficiency; /* the share of an error in the symbols that shows in the decisions' errors */
} gfi_s2pl_quality;

bool gfi_s2pl_equaliser_init(gfi_s2pl_equaliser *equaliser, gfi_arena *arena);
void gfi_s2pl_equaliser_reset(gfi_s2pl_equaliser *equaliser);

/* Sets the frame's input. Reads GFI_S2PL_REACH symbols beyond each end of `symbols`. */
void gfi_s2pl_equalise(gfi_s2pl_equaliser *equaliser, gfi_s2pl_blocks *frame, gfi_planes symbols,
                       size_t count);

/* Each learns from the first piece's payload and errors, and returns true if it changed so much
 * that the frame should be done again. The second overwrites the errors. */
bool gfi_s2pl_adapt_equaliser(gfi_s2pl_equaliser *equaliser, const gfi_s2pl_blocks *frame,
                              gfi_s2pl_quality quality);
bool gfi_s2pl_adapt_nonlinearity(gfi_s2pl_blocks *frame, gfi_s2pl_quality quality);

#endif
