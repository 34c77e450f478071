/* One received frame, cut into short blocks of symbols that each have a carrier phase and a level.
 * A block is either a run of payload or a known block: a header, or 36 pilots. */
#ifndef GFI_S2PL_BLOCKS_H
#define GFI_S2PL_BLOCKS_H

#include "schemes/dvb/s2pl/shape.h"
#include "schemes/dvb/s2pl/smoother.h"

enum {
  GFI_S2PL_FINE_BLOCK = 16, /* for strong phase noise */
  GFI_S2PL_SHORT_BLOCK = 48,
  GFI_S2PL_LONG_BLOCK = 240,
  GFI_S2PL_MAX_KNOWN = 24,
  GFI_S2PL_KNOWN = GFI_MAX_BLOCKS
};

/* A payload is corrected a piece at a time, which stays in the cache. */
enum { GFI_S2PL_PIECE = 3 * GFI_S2PL_RUN };

/* Known symbols: a header or a block of pilots. Their amplitude need not be the payload's. */
typedef struct gfi_s2pl_known_symbols {
  size_t block;
  const uint8_t *quarters;
  uint32_t first;
  float phase, certainty; /* the latter is 1 / variance */
  float signal, noise;    /* powers a symbol, at the input's scale */
} gfi_s2pl_known_symbols;

typedef struct gfi_s2pl_block {
  uint32_t start, count;
  uint32_t index; /* among those of the payload, or GFI_S2PL_KNOWN */
  bool erased;    /* it holds a dropout or a blanked pulse, so it gives no level */
} gfi_s2pl_block;

/* In cycles a symbol at the frame's middle, and the change of that with each symbol. */
typedef struct gfi_s2pl_carrier {
  double frequency, drift;
} gfi_s2pl_carrier;

typedef struct gfi_s2pl_blocks {
  gfi_carrier_kernels kernels;
  const gfi_s2pl_shape *shape;
  const gfi_s2pl_scrambling *scrambling;
  gfi_planes input; /* from the header's first symbol */
  size_t payload_symbols;
  double middle;                /* halfway to the end of the next header, in symbols */
  gfi_s2pl_carrier carrier;     /* `phase` is what remains after it */
  gfi_s2pl_carrier predicted;   /* by earlier frames */
  double prediction_weight;     /* 1 / the variance of its frequency; 0 if there is none */
  float noise;                  /* with the payload at power 1 */
  float slope;                  /* of the phase, in radians a symbol */
  float process_noise;          /* the variance that a symbol is thought to add to the phase */
  gfi_process_noise path_noise; /* what the trellis has learnt of that */
  size_t jumps;                 /* of the power, from block to block */
  float complex nonlinearity;
  bool ignores_harmonics; /* the first phases come from the known symbols alone */

  size_t length, whole; /* of payload blocks, and how many have it: the last may be shorter */
  size_t known_count;
  gfi_s2pl_known_symbols known[GFI_S2PL_MAX_KNOWN];
  gfi_s2pl_header_turns headers[2];
  gfi_s2pl_block block[GFI_MAX_BLOCKS];
  gfi_series series; /* has the count and the times of the blocks */
  float phase[GFI_MAX_BLOCKS], level[GFI_MAX_BLOCKS]; /* radians; the log of the amplitude */

  gfi_planes payload; /* one piece, corrected and descrambled */
  gfi_planes errors;  /* from the soft decisions */
  gfi_planes sums;    /* for each whole payload block */
  gfi_planes scratch;
} gfi_s2pl_blocks;

/* What the slope of the phase within each known block says about the carrier. It is coarse, but has
 * no ambiguity. Each value comes with its standard deviation. */
typedef struct gfi_s2pl_known_fit {
  double time; /* in symbols, at which the frequency is best known */
  double frequency, deviation;
  double drift, drift_deviation;
} gfi_s2pl_known_fit;

/* How many deviations a fit may be off. */
#define GFI_S2PL_DEVIATIONS 4.5

bool gfi_s2pl_blocks_init(gfi_s2pl_blocks *frame, gfi_arena *arena, gfi_isa isa);

/* `next_pls` is that of the header after the frame, or negative if there is none. */
void gfi_s2pl_lay_out(gfi_s2pl_blocks *frame, unsigned pls, int next_pls, size_t length);

/* Whether a block is one of the `whole` ones, and if so its index in `sums`. */
static inline bool gfi_s2pl_is_whole(const gfi_s2pl_blocks *frame, size_t block, size_t *index) {
  *index = frame->block[block].index;
  return *index < frame->whole;
}

/* The share of the energy of GFI_S2PL_PILOTS symbols that is a scrambled constant. */
float gfi_s2pl_pilot_fit(gfi_s2pl_blocks *frame, const gfi_s2pl_scrambling *scrambling,
                         size_t start);

/* Those symbols, for a search among all scrambling sequences. */
void gfi_s2pl_pilot_run_at(gfi_s2pl_blocks *frame, size_t start, gfi_s2pl_pilot_run *run);

/* Measures each known block at the present carrier. The fit is reliable only near that. */
gfi_s2pl_known_fit gfi_s2pl_measure_known(gfi_s2pl_blocks *frame);

/* Iterates that to a fit which is reliable, and leaves the known blocks measured at it. */
gfi_s2pl_known_fit gfi_s2pl_fit_known(gfi_s2pl_blocks *frame);

/* Whether the frequency is within a few deviations of the prediction, or in any case nearer to it
 * than another alias would be. */
bool gfi_s2pl_is_predicted(const gfi_s2pl_blocks *frame, gfi_s2pl_carrier carrier);

/* What the prediction says about the phase that remains. It counts only for a frame whose header is
 * its one known block, where nothing else holds the far end. */
gfi_slope_prior gfi_s2pl_slope_prior(const gfi_s2pl_blocks *frame);

/* Puts the known symbols into `series`, each within half a turn of its block's present phase. */
void gfi_s2pl_use_known(gfi_s2pl_blocks *frame);

static inline size_t gfi_s2pl_pieces(const gfi_s2pl_blocks *frame) {
  return (frame->payload_symbols + GFI_S2PL_PIECE - 1) / GFI_S2PL_PIECE;
}

/* Where a piece lies in the payload, and which of the whole blocks it has. */
typedef struct gfi_s2pl_piece {
  size_t place, count, first, whole;
} gfi_s2pl_piece;

gfi_s2pl_piece gfi_s2pl_piece_at(const gfi_s2pl_blocks *frame, size_t number);

/* Fills `payload` from the input, with the present frequency, phases, levels and nonlinearity. */
gfi_s2pl_piece gfi_s2pl_correct(gfi_s2pl_blocks *frame, size_t number);

/* Corrects and decides the first pieces, and leaves the very first in `payload` and `errors`. The
 * sums come as means over the symbols. */
gfi_decision_sums gfi_s2pl_decide(gfi_s2pl_blocks *frame, size_t pieces);

#endif
