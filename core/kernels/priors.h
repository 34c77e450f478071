/* The log-MAP demapper with a-priori LLRs, in floats of any size. */
#ifndef GFI_KERNELS_PRIORS_H
#define GFI_KERNELS_PRIORS_H

#include "kernels/modem.h"

/* One block of symbols, with each quantity in an array of its own. */
typedef struct gfi_prior_block {
  float values[2][GFI_SYMBOL_BLOCK];  /* I and Q, at the points' scale */
  float weights[2][GFI_SYMBOL_BLOCK]; /* 1 / N0 of each */
  float llrs[GFI_MAX_LABEL_BITS][GFI_SYMBOL_BLOCK];
} gfi_prior_block;

typedef struct gfi_priors_kernels {
  /* Replaces the a-priori LLR of each label bit with its extrinsic LLR, to about 1e-3 plus the
   * floats' rounding. `scratch` is aligned, with GFI_SCRATCH_PER_POINT bytes per point. */
  void (*demap)(gfi_prior_block *block, const float *points, unsigned bits, void *scratch);
} gfi_priors_kernels;

GFI_DECLARE_KERNELS(priors);

#endif
