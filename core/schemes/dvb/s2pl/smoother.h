/* A Kalman smoother for a phase or a log gain that drifts steadily and wanders at random. How fast
 * it wanders is learnt from the measurements, so one receiver suits clean and noisy oscillators. */
#ifndef GFI_S2PL_SMOOTHER_H
#define GFI_S2PL_SMOOTHER_H

#include "base/base.h"

enum { GFI_MAX_CELLS = 704, GFI_WANDER_RATES = 8 };

/* The variance of a cell that measures nothing. */
#define GFI_UNMEASURED 1e6F

typedef struct gfi_series {
  size_t count;
  float time[GFI_MAX_CELLS]; /* in symbols, rising */
  float value[GFI_MAX_CELLS], variance[GFI_MAX_CELLS];
  float mean[GFI_MAX_CELLS][GFI_WANDER_RATES], spread[GFI_MAX_CELLS][GFI_WANDER_RATES]; /* work */
} gfi_series;

/* How badly each rate has explained recent frames. Starts zeroed. */
typedef struct gfi_wander {
  float cost[GFI_WANDER_RATES];
  float rate; /* the last one chosen: the variance that a symbol adds */
} gfi_wander;

/* Writes an estimate for each cell, and returns the drift a symbol. */
float gfi_smooth(gfi_series *series, gfi_wander *wander, float *estimate);

#endif
