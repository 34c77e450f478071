/* Kernels that measure symbols for the blind estimators, and that quantise float LLRs. */
#ifndef GFI_KERNELS_MEASURE_H
#define GFI_KERNELS_MEASURE_H

#include "kernels/symbol_format.h"
#include "kernels/table.h"

enum { GFI_BINS = 256, GFI_BIN_BLOCK = 16 };

/* Part of a frame: `runs` runs of `length` symbols, each `spacing` symbols after the last. */
typedef struct gfi_symbol_runs {
  const void *symbols;
  gfec_format format;
  size_t runs, length, spacing;
  float scale; /* multiplies every symbol */
} gfi_symbol_runs;

/* Of the symbols' power |y|^2: the sums of its first two moments about a centre, and its peak. */
typedef struct gfi_moments {
  double count, first, second;
  float peak;
} gfi_moments;

/* The noise around an amplitude is followed for this many standard deviations to each side. */
#define GFI_REACH 4.5F

/* Each bin's probability, and its derivatives by ln(gain) and ln(variance). */
typedef struct gfi_bin_model {
  float p[GFI_BINS] __attribute__((aligned(64)));
  float by_gain[GFI_BINS], by_variance[GFI_BINS];
} gfi_bin_model;

/* A mixture of amplitudes in AWGN: folded normal distributions of |I| and |Q|, or (`radial`) Rice
 * distributions of |y|. */
typedef struct gfi_mixture {
  size_t bins; /* a multiple of GFI_BIN_BLOCK */
  bool radial;
  float gain, variance; /* in bins */
  size_t count;
  const float *sizes, *shares;
} gfi_mixture;

typedef struct gfi_measure_kernels {
  /* Adds to `sums`, leaving out symbols whose power is 0, NaN or above `limit`. */
  void (*add_moments)(gfi_moments *sums, const gfi_symbol_runs *part, float centre, float limit);

  /* The whole part of each scaled |I| and |Q|, or (`radial`) of each |y|, run after run. The last
   * bin takes what is larger or NaN, and symbols that are 0. */
  void (*find_bins)(uint8_t *bins, const gfi_symbol_runs *part, bool radial);

  /* Adds the mixture's density, and its derivatives, to the model. */
  void (*add_mixture)(gfi_bin_model *model, const gfi_mixture *mixture);

  /* Floats of any alignment, times `scale`, to LLRs. Adds to the counts of NaNs and of +-127. */
  void (*quantize)(int8_t *llr, const void *floats, size_t count, float scale, uint32_t *erased,
                   uint32_t *clipped);
} gfi_measure_kernels;

GFI_DECLARE_KERNELS(measure);

#endif
