/* A sample of a frame's symbols, for the estimates that look at each of them. */
#ifndef GFI_MODEM_SAMPLE_H
#define GFI_MODEM_SAMPLE_H

#include "base/base.h"

enum { GFI_MAX_SAMPLE = 1024 };

/* Finite, nonzero symbols from all over a frame, in the units of its histogram. */
typedef struct gfi_sample {
  size_t count;
  float step; /* between neighbouring integer values; 0 for floats */
  float symbols[GFI_MAX_SAMPLE][2];
} gfi_sample;

/* Keeps those of the first `count` symbols that are neither 0, NaN nor far beyond any point. */
void gfi_sample_keep_usable(gfi_sample *sample, size_t count);

/* One symbol from each of GFI_MAX_SAMPLE equal parts of the frame, so that a short stretch of other
 * points, such as an outer code's parity, shows. With `delay_q`, Q is taken from the next symbol.
 */
void gfi_sample_evenly(gfi_sample *sample, const void *symbols, gfec_format format, size_t count,
                       bool delay_q, float scale);

#endif
