/* The Gaussian noise generator. Every level gives identical bits. */
#ifndef GFI_KERNELS_NOISE_H
#define GFI_KERNELS_NOISE_H

#include "kernels/table.h"

#include <gigafec/channel.h>

typedef struct gfi_noise_kernels {
  /* Adds noise of total variance `power` to blocks of GFEC_NOISE_BLOCK complex samples. */
  void (*add)(gfec_noise *noise, float *samples, size_t blocks, float power);
} gfi_noise_kernels;

GFI_DECLARE_KERNELS(noise);

#endif
