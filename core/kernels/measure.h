/* Kernels that measure symbols for the blind estimators, and that quantise float LLRs. */
#ifndef GFI_KERNELS_MEASURE_H
#define GFI_KERNELS_MEASURE_H

#include "kernels/table.h"

/* Scaled symbols whose power is 0, above this, or NaN are left out of the moments. */
#define GFI_MAX_POWER 16.0F

enum { GFI_BINS = 256, GFI_BIN_BLOCK = 16 };

/* Sums over the symbols that count, of their scaled power less `centre`. */
typedef struct gfi_moments {
  double count, first, second;
} gfi_moments;

/* An amplitude is spread over this many standard deviations to each side. */
#define GFI_REACH 4.5F

/* Each bin's probability, and its derivatives by ln(gain) and ln(variance). */
typedef struct gfi_bin_model {
  float p[GFI_BINS] __attribute__((aligned(64)));
  float by_gain[GFI_BINS], by_variance[GFI_BINS];
} gfi_bin_model;

/* Amplitudes in noise: Gaussians along an axis, folded at 0, or Rice distributions of the radius.
 */
typedef struct gfi_spread {
  size_t bins; /* a multiple of GFI_BIN_BLOCK */
  bool radial;
  float gain, variance; /* in bins */
  size_t count;
  const float *sizes, *shares;
} gfi_spread;

typedef struct gfi_measure_kernels {
  void (*add_moments)(gfi_moments *sums, const float *symbols, size_t count, float scale,
                      float centre);

  /* The whole part of each scaled magnitude, of each I and Q or (`radial`) of each symbol. The
   * last bin takes what is larger or NaN, and symbols that are 0. */
  void (*find_bins)(uint8_t *bins, const float *symbols, size_t count, float scale, bool radial);

  void (*spread)(gfi_bin_model *model, const gfi_spread *spread); /* adds to the model */

  /* Floats of any alignment, times `scale`, to LLRs. Adds to the counts of NaNs and of +-127. */
  void (*quantize)(int8_t *llr, const void *floats, size_t count, float scale, uint32_t *erased,
                   uint32_t *clipped);
} gfi_measure_kernels;

GFI_DECLARE_KERNELS(measure);

#endif
