/* A Kalman (Rauch-Tung-Striebel) smoother for a phase or a log gain that is a straight line plus a
 * random walk. The walk's process noise is chosen from a list of rates by maximum likelihood, so
 * one receiver suits clean and noisy oscillators. */
#ifndef GFI_S2PL_SMOOTHER_H
#define GFI_S2PL_SMOOTHER_H

#include "base/base.h"

/* A series tries GFI_NOISE_RATES of the rates at once: the slowest, or else the fastest. */
enum { GFI_MAX_BLOCKS = 2056, GFI_NOISE_RATES = 8, GFI_ALL_NOISE_RATES = 12 };

/* The variance of a block that measures nothing. */
#define GFI_UNMEASURED 1e6F

typedef struct gfi_series {
  size_t count;
  bool fast;                  /* tries the fastest rates */
  float time[GFI_MAX_BLOCKS]; /* in symbols, rising */
  float value[GFI_MAX_BLOCKS], variance[GFI_MAX_BLOCKS];
  float mean[GFI_MAX_BLOCKS][GFI_NOISE_RATES], spread[GFI_MAX_BLOCKS][GFI_NOISE_RATES]; /* work */
} gfi_series;

/* How badly each rate has explained recent frames. Starts zeroed. */
typedef struct gfi_process_noise {
  float cost[GFI_ALL_NOISE_RATES];
  float rate; /* the last one chosen: the variance that a symbol adds */
} gfi_process_noise;

/* What is known of the line's slope beforehand. Zeroed, it says nothing. */
typedef struct gfi_slope_prior {
  double slope, weight; /* the weight is 1 / variance */
} gfi_slope_prior;

/* Writes an estimate for each block, and returns the slope of the line, a symbol. */
float gfi_smooth(gfi_series *series, gfi_process_noise *process_noise, gfi_slope_prior prior,
                 float *estimate);

/* The second derivative, by symbols, of the parabola that fits the values best. */
double gfi_curvature(const gfi_series *series);

#endif
