/* Kernels that measure symbols for the blind estimators, and that quantise float LLRs. */
#ifndef GFI_KERNELS_MEASURE_H
#define GFI_KERNELS_MEASURE_H

#include "kernels/isa.h"

/* Scaled symbols whose power is 0, above this, or NaN are left out of the moments. */
#define GFI_MAX_POWER 16.0F

enum { GFI_BINS = 256 };

/* Sums over the symbols that count, of their scaled power less `centre`. */
typedef struct gfi_moments {
  double count, first, second;
} gfi_moments;

typedef struct gfi_measure_kernels {
  void (*add_moments)(gfi_moments *sums, const float *symbols, size_t count, float scale,
                      float centre);

  /* The whole part of each scaled magnitude, of each I and Q or (`radial`) of each symbol. The
   * last bin takes what is larger or NaN, and symbols that are 0. */
  void (*find_bins)(uint8_t *bins, const float *symbols, size_t count, float scale, bool radial);

  /* Floats of any alignment, times `scale`, to LLRs. Adds to the counts of NaNs and of +-127. */
  void (*quantize)(int8_t *llr, const void *floats, size_t count, float scale, uint32_t *erased,
                   uint32_t *clipped);
} gfi_measure_kernels;

GFI_DECLARE_KERNELS(measure);

#endif
