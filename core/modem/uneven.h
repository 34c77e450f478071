/* Gain and noise when some points are sent far more often than others. That happens where the
 * payload is not scrambled, as with text or a last frame that is filled with zeros. */
#ifndef GFI_UNEVEN_H
#define GFI_UNEVEN_H

#include "modem/histogram.h"

enum { GFI_SAMPLED_SYMBOLS = 128 };

/* A few finite symbols from all over a frame, in the units of its histogram. */
typedef struct gfi_sample {
  size_t count;
  float symbols[GFI_SAMPLED_SYMBOLS][2];
} gfi_sample;

/* Signs of unevenness that the amplitudes' shares cannot show: the symbols lie to one side, or the
 * fit has blurred the rings into one. */
bool gfi_fit_is_doubtful(const gfi_fit *fit, const gfi_sample *sample);

/* Replaces the result of gfi_fit_even with the best of several searches. */
void gfi_search_uneven(gfi_fit *fit, const gfi_constellation *constellation,
                       const gfi_histogram *histogram, const gfi_sample *sample);

#endif
