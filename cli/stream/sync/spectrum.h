/* Where in the sampled band the carriers are. Frequencies are in cycles a sample. */
#ifndef CLI_SYNC_SPECTRUM_H
#define CLI_SYNC_SPECTRUM_H

#include "stream/sync/vector.h"

enum { MAX_BANDS = 4 };

typedef struct band {
  double centre, width; /* the width between the half-power points is the symbol rate */
  double rolloff;
} band;

/* A Fourier transform in place, of a power of 2 values. False if memory runs out. */
bool transform(float complex *values, size_t count);

/* The strongest line of a transform within `range` bins of 0, as a bin and its height. */
double find_line(const float complex *bins, long size, long range, double *height);

/* Finds up to MAX_BANDS, the likeliest first. `known` holds the width and the roll-off that they
 * must have, or 0. False if memory runs out. */
bool find_bands(planes samples, size_t count, band known, band *found, size_t *found_count);

#endif
