/* Blind acquisition: studies a stretch of samples, and proposes a tuning for each carrier in it. */
#ifndef GFI_ACQUISITION_H
#define GFI_ACQUISITION_H

#include "dsp/spectrum.h"
#include "dsp/symbol_sync.h"

/* What is known beforehand. */
typedef struct gfi_carrier_hint {
  double sps, rolloff; /* 0 if unknown */
  double frequency;    /* of the wanted carrier, in cycles a sample */
} gfi_carrier_hint;

typedef struct gfi_proposals {
  size_t count;
  gfi_tuning tuning[GFI_MAX_BANDS + 2]; /* the nearest to the wanted frequency first */
} gfi_proposals;

/* The samples that acquisition studies, and how many after them it may read. */
int64_t gfi_acquisition_length(double sps);
int64_t gfi_acquisition_margin(double sps);

/* The view has an end. Unless sps is above 1, one proposal is to take the samples as symbols: the
 * first if the spectrum is flat, or else the last.
 * False if memory runs out. */
bool gfi_acquire(const gfi_sample_view *view, int64_t start, gfi_carrier_hint hint,
                 gfi_proposals *found);

/* The distance of two frequencies in cycles a sample, round the circle. */
static inline double gfi_frequency_distance(double a, double b) {
  return fabs(remainder(a - b, 1));
}

#endif
