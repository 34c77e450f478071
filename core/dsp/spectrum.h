/* The power spectrum, and the carriers in it. Frequencies are in cycles a sample. */
#ifndef GFI_SPECTRUM_H
#define GFI_SPECTRUM_H

#include "dsp/phasor.h"

enum { GFI_MAX_BANDS = 32 };

typedef struct gfi_spectrum {
  long bins;        /* a power of 2 */
  double segments;  /* that were added up; 0 if there were too few samples */
  float *power;     /* from frequency 0 upwards, and then the negative frequencies */
  double *log_sums; /* of the bins before each, four times round */
} gfi_spectrum;

typedef struct gfi_band {
  double centre, width; /* the width between the half-power points is the symbol rate */
  double rolloff;
} gfi_band;

/* The Hann window, at point k of `count`. */
float gfi_hann(size_t k, size_t count);

/* Welch's method, with about `wanted` bins, and without spurs. False if memory runs out. */
bool gfi_spectrum_measure(gfi_spectrum *spectrum, gfi_arena *arena, gfi_planes samples,
                          size_t count, double wanted);

/* The mean power of the bins from one frequency to a higher one. */
double gfi_spectrum_mean(const gfi_spectrum *spectrum, double from, double to);

/* Finds up to GFI_MAX_BANDS, the clearest first, and returns their number. `known` holds the width
 * and the roll-off that they must have, or 0, and the frequency that is of most interest. */
size_t gfi_find_bands(const gfi_spectrum *spectrum, gfi_band known, gfi_band *found);

#endif
