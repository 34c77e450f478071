/* Gain and noise from a histogram of magnitudes, by maximum likelihood. All sizes are in bins. */
#ifndef GFI_HISTOGRAM_H
#define GFI_HISTOGRAM_H

#include "kernels/measure.h"
#include "modem/geometry.h"

typedef struct gfi_histogram {
  gfi_measure_kernels kernels;
  unsigned bins; /* a multiple of GFI_BIN_BLOCK */
  float total;
  float counts[GFI_BINS];
} gfi_histogram;

typedef struct gfi_fit {
  float gain;
  float variance; /* of I or Q; the bins' own width adds 1/12 */
  bool gain_known;
  gfi_amplitudes amplitudes;
} gfi_fit;

/* A narrower peak falls between the bins' centres. */
#define GFI_MIN_VARIANCE 0.4F

/* Sets the variance, and the gain unless it is known, to where a search should begin. */
void gfi_fit_start(gfi_fit *fit, const gfi_histogram *histogram);

/* Takes every point as equally likely. Returns false if the histogram says otherwise. */
bool gfi_fit_even(gfi_fit *fit, const gfi_histogram *histogram);

/* Also fits the amplitudes' shares. Returns the log-likelihood for each value, less a small
 * penalty for leaving the shares that it began with. */
float gfi_fit_uneven(gfi_fit *fit, const gfi_histogram *histogram);

#endif
