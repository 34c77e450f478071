/* One received frame, cut into cells that each have a phase and a level. */
#ifndef GFI_S2PL_CELLS_H
#define GFI_S2PL_CELLS_H

#include "schemes/dvb/s2pl/shape.h"
#include "schemes/dvb/s2pl/smoother.h"

enum {
  GFI_S2PL_SHORT_CELL = 48,
  GFI_S2PL_LONG_CELL = 240,
  GFI_S2PL_MAX_ANCHORS = 24,
  GFI_S2PL_ANCHOR = GFI_MAX_CELLS
};

/* A payload is corrected a piece at a time, which stays in the cache. */
enum { GFI_S2PL_PIECE = 3 * GFI_S2PL_RUN };

/* Known symbols: a header or a block of pilots. Their amplitude need not be the payload's. */
typedef struct gfi_s2pl_anchor {
  size_t cell;
  const uint8_t *quarters;
  uint32_t first;
  float phase, certainty; /* the latter is 1 / variance */
  float signal, noise;    /* powers a symbol, at the input's scale */
} gfi_s2pl_anchor;

typedef struct gfi_s2pl_cell {
  uint32_t start, count;
  uint32_t index; /* among those of the payload, or GFI_S2PL_ANCHOR */
} gfi_s2pl_cell;

typedef struct gfi_s2pl_cells {
  gfi_carrier_kernels kernels;
  const gfi_s2pl_shape *shape;
  const gfi_s2pl_scrambling *scrambling;
  gfi_planes input; /* from the header's first symbol */
  size_t payload_symbols;
  double frequency; /* cycles a symbol; `phase` is what remains after it */
  float noise;      /* with the payload at power 1 */
  float drift;      /* of the phase, in radians a symbol */
  float wander;     /* the variance that a symbol is thought to add to the phase */
  float complex warp;

  size_t length, whole; /* of payload cells, and how many have it: the last may be shorter */
  size_t anchor_count;
  gfi_s2pl_anchor anchor[GFI_S2PL_MAX_ANCHORS];
  gfi_s2pl_header_turns headers[2];
  gfi_s2pl_cell cell[GFI_MAX_CELLS];
  gfi_series series;                                /* has the count and the times of the cells */
  float phase[GFI_MAX_CELLS], level[GFI_MAX_CELLS]; /* radians; the log of the amplitude */

  gfi_planes payload; /* one piece, corrected and descrambled */
  gfi_planes errors;  /* from the soft decisions */
  gfi_planes sums;    /* for each whole payload cell */
  gfi_planes scratch;
} gfi_s2pl_cells;

/* How far the anchors say that `frequency` is off, and the deviation of that estimate. */
typedef struct gfi_s2pl_offset {
  float offset, deviation;
} gfi_s2pl_offset;

bool gfi_s2pl_new_planes(gfi_planes *planes, gfi_arena *arena, size_t count);
bool gfi_s2pl_cells_init(gfi_s2pl_cells *frame, gfi_arena *arena, gfi_isa isa);

/* `next_pls` is that of the header after the frame, or negative if there is none. */
void gfi_s2pl_lay_out(gfi_s2pl_cells *frame, unsigned pls, int next_pls, size_t length);

/* Whether a cell is one of the `whole` ones, and if so its index in `sums`. */
static inline bool gfi_s2pl_is_whole(const gfi_s2pl_cells *frame, size_t cell, size_t *index) {
  *index = frame->cell[cell].index;
  return *index < frame->whole;
}

/* The share of the energy of `count` symbols that is a scrambled constant. */
float gfi_s2pl_known_fit(gfi_s2pl_cells *frame, const gfi_s2pl_scrambling *scrambling, size_t start,
                         size_t count);

gfi_s2pl_offset gfi_s2pl_measure_anchors(gfi_s2pl_cells *frame);

/* Moves `frequency` to where the anchors fit best, from their measured offset. */
gfi_s2pl_offset gfi_s2pl_centre_on_anchors(gfi_s2pl_cells *frame, gfi_s2pl_offset anchors);

/* Puts the anchors into `series`, each within half a turn of its cell's present phase. */
void gfi_s2pl_use_anchors(gfi_s2pl_cells *frame);

static inline size_t gfi_s2pl_pieces(const gfi_s2pl_cells *frame) {
  return (frame->payload_symbols + GFI_S2PL_PIECE - 1) / GFI_S2PL_PIECE;
}

/* Where a piece lies in the payload, and which of the whole cells it has. */
typedef struct gfi_s2pl_piece {
  size_t place, count, first, whole;
} gfi_s2pl_piece;

gfi_s2pl_piece gfi_s2pl_piece_at(const gfi_s2pl_cells *frame, size_t number);

/* Fills `payload` from the input, with the present frequency, phases, levels and warp. */
gfi_s2pl_piece gfi_s2pl_correct(gfi_s2pl_cells *frame, size_t number);

/* Corrects and decides the first pieces, and leaves the very first in `payload` and `errors`. The
 * sums come as means over the symbols. */
gfi_decision_sums gfi_s2pl_decide(gfi_s2pl_cells *frame, size_t pieces);

#endif
