/* Kernels that turn raw samples into symbols: statistics, the mixer, polyphase filters and the
 * timing detector. Vector code differs from generic C by rounding. */
#ifndef GFI_KERNELS_SYNC_H
#define GFI_KERNELS_SYNC_H

#include "kernels/planes.h"
#include "kernels/symbol_format.h"
#include "kernels/table.h"

enum { GFI_SYNC_STEP = 16 /* floats in the widest vector */, GFI_FRACTION_BITS = 32 };

/* A complex sum, and the sum and the maximum of the powers. A NaN reaches `energy`. */
typedef struct gfi_sample_sums {
  float i, q, energy, peak;
} gfi_sample_sums;

/* Sample x[k] becomes (d - image d*) phasor step^k, where d = x[k] - dc - k dc_slope. All members
 * are complex. */
typedef struct gfi_mixer {
  float dc[2], dc_slope[2], image[2], phasor[2], step[2];
} gfi_mixer;

/* A polyphase FIR filter: 2^phase_bits rows of `taps`, a multiple of GFI_SYNC_STEP. */
typedef struct gfi_polyphase {
  float *rows;
  size_t taps;
  unsigned phase_bits;
} gfi_polyphase;

typedef struct gfi_sync_kernels {
  /* `count` is a multiple of GFI_SYNC_STEP. */
  gfi_sample_sums (*measure)(const void *samples, gfec_format format, size_t count);

  /* May read a vector of samples past `count`. */
  void (*mix)(const void *samples, gfec_format format, size_t count, const gfi_mixer *mixer,
              gfi_planes out);

  /* Output k applies one row to the samples from position + k step on. Both are fixed-point numbers
   * with GFI_FRACTION_BITS, and the fraction chooses the row. Writes exactly `count` float pairs.
   */
  void (*filter)(const gfi_polyphase *filter, gfi_planes in, uint64_t position, uint64_t step,
                 size_t count, float *pairs);

  /* Band-edge products: out[k] = (a - j b) (a + j b)* phasors[k], for a multiple of GFI_SYNC_STEP
   * float pairs. Returns their sum, and the energy of a and b, which bounds it. `peak` is 0. */
  gfi_sample_sums (*edge_products)(const float *a, const float *b, gfi_planes phasors, size_t count,
                                   gfi_planes out);
} gfi_sync_kernels;

GFI_DECLARE_KERNELS(sync);

#endif
