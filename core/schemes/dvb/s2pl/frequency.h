/* A frame's carrier frequency and its drift (Doppler rate): choosing them where they are unknown,
 * and carrying them from one frame to the next. */
#ifndef GFI_S2PL_FREQUENCY_H
#define GFI_S2PL_FREQUENCY_H

#include "dsp/fft.h"
#include "schemes/dvb/s2pl/trellis.h"

/* The fastest drift that is searched for, in cycles a symbol squared. */
#define GFI_S2PL_MAX_DRIFT 2.5e-7

/* In nats: the most that earlier frames count for a frequency. */
#define GFI_S2PL_MAX_CONFIDENCE 25.0F

/* What earlier frames say. Starts zeroed. */
typedef struct gfi_s2pl_track {
  double frequency, frequency_variance; /* in the middle of the last frame */
  double remaining;                     /* symbols from there to its end */
  double drift, drift_variance;         /* a scalar Kalman filter, fed by changes of frequency */
  float confidence; /* the log likelihood ratio of this frequency over the next best */
} gfi_s2pl_track;

/* The drift to correct: 0 unless it is beyond chance. */
double gfi_s2pl_tracked_drift(const gfi_s2pl_track *track);

/* Of the frequency that the track predicts for a frame's middle. */
double gfi_s2pl_prediction_variance(const gfi_s2pl_track *track, const gfi_s2pl_blocks *frame);

typedef struct gfi_s2pl_search {
  gfi_s2pl_trellis *trellis;
  const gfi_fft *fft;
  gfi_planes bins;
} gfi_s2pl_search;

bool gfi_s2pl_search_init(gfi_s2pl_search *search, gfi_arena *arena, gfi_s2pl_trellis *trellis);

typedef struct gfi_s2pl_choice {
  float bonus;   /* in nats, for a carrier that agrees with the prediction */
  unsigned rank; /* 0 takes the likeliest carrier, 1 the next, and so on */
  bool searches_drift;

  /* Results. */
  float confidence;
  bool fits_badly;
  unsigned alternatives; /* other carriers that are nearly as likely */
} gfi_s2pl_choice;

/* Sets the carrier and the phases of a frame that has its levels. Its present carrier is one of the
 * candidates; `known` is that of gfi_s2pl_fit_known. */
void gfi_s2pl_choose_carrier(const gfi_s2pl_search *search, gfi_s2pl_blocks *frame,
                             const gfi_s2pl_known_fit *known, gfi_s2pl_choice *choice);

/* Takes in a finished frame. */
void gfi_s2pl_update_track(gfi_s2pl_track *track, const gfi_s2pl_blocks *frame);

#endif
