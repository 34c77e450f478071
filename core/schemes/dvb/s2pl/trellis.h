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

/* Log likelihood ratios, in nats, against a payload with no harmonics. */
typedef struct gfi_s2pl_path {
  float score;    /* of the best path, less what perfectly met known symbols would give */
  float expected; /* on average, on the true path */
} gfi_s2pl_path;

static inline bool gfi_s2pl_path_fits(gfi_s2pl_path path) {
  return path.score > 0.4F * path.expected - 10;
}

/* Needs the frame's levels and measured known symbols, and sets its phases in coarse steps. */
gfi_s2pl_path gfi_s2pl_find_path(gfi_s2pl_trellis *trellis, gfi_s2pl_blocks *frame);

/* Replaces those by smooth ones through the same measurements, and learns the process noise. */
void gfi_s2pl_smooth_path(gfi_s2pl_trellis *trellis, gfi_s2pl_blocks *frame);

typedef struct gfi_s2pl_harmonic {
  gfi_planes sums; /* for each whole block, real at phase 0; they last until the next call */
  float weight;    /* makes the real part of a sum a log likelihood */
  unsigned order;
} gfi_s2pl_harmonic;

/* Measures the outer ring at the frame's carrier. The shape has a ring. */
gfi_s2pl_harmonic gfi_s2pl_outer_harmonic(gfi_s2pl_trellis *trellis, gfi_s2pl_blocks *frame);

#endif
