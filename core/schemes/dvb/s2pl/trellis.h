/* Non-data-aided carrier recovery: a first estimate of a frame's frequency and phase.
 *
 * Known symbols give the phase now and then. Between them, the M-th power of the symbols on each
 * ring (its "harmonic", as in Viterbi and Viterbi's estimator) gives it all the time, but noisily
 * and only modulo 2 pi / M. The Viterbi algorithm, over quantised phases, finds the path that suits
 * both. It sees the whole frame, so it needs no time to lock and resists cycle slips. */
#ifndef GFI_S2PL_TRELLIS_H
#define GFI_S2PL_TRELLIS_H

#include "schemes/dvb/s2pl/blocks.h"

typedef struct gfi_s2pl_trellis gfi_s2pl_trellis;

gfi_s2pl_trellis *gfi_s2pl_trellis_create(gfi_arena *arena);
void gfi_s2pl_trellis_reset(gfi_s2pl_trellis *trellis);

/* Both need the frame's levels and measured known symbols, and set its phases. The first keeps the
 * frame's frequency, and returns false if that seems wrong. The second chooses one, from `old` and
 * those that the known symbols allow. */
bool gfi_s2pl_follow(gfi_s2pl_trellis *trellis, gfi_s2pl_blocks *frame, gfi_s2pl_offset measured);
void gfi_s2pl_acquire(gfi_s2pl_trellis *trellis, gfi_s2pl_blocks *frame, gfi_s2pl_offset measured,
                      double old);

#endif
