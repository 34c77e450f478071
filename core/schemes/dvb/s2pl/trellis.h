/* A first estimate of a frame's frequency and phase, which needs no decisions.
 *
 * Anchors give the phase now and then. Between them, harmonics of the constellation give it all
 * the time, but faintly and only within a sector. The Viterbi algorithm finds the path round the
 * circle that suits both. It sees the whole frame, so it neither slips nor needs time to lock. */
#ifndef GFI_S2PL_TRELLIS_H
#define GFI_S2PL_TRELLIS_H

#include "schemes/dvb/s2pl/cells.h"

typedef struct gfi_s2pl_trellis gfi_s2pl_trellis;

gfi_s2pl_trellis *gfi_s2pl_trellis_create(gfi_arena *arena);
void gfi_s2pl_trellis_reset(gfi_s2pl_trellis *trellis);

/* Both need the frame's levels and measured anchors, and set its phases. The first keeps the
 * frame's frequency, and returns false if that seems wrong. The second chooses one, from `old` and
 * those that the anchors allow. */
bool gfi_s2pl_follow(gfi_s2pl_trellis *trellis, gfi_s2pl_cells *frame, gfi_s2pl_offset anchors);
void gfi_s2pl_acquire(gfi_s2pl_trellis *trellis, gfi_s2pl_cells *frame, gfi_s2pl_offset anchors,
                      double old);

#endif
