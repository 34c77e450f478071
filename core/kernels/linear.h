/* The kernel of the zero-forcing and MMSE receivers. mimo/linear.h describes its results. */
#ifndef GFI_KERNELS_LINEAR_H
#define GFI_KERNELS_LINEAR_H

#include "kernels/table.h"

enum { GFI_MAX_ANTENNAS = 8 };

typedef struct gfi_linear_input {
  bool zero_forcing;        /* or else MMSE */
  size_t receive, transmit; /* antennas, 1 to GFI_MAX_ANTENNAS each */
  size_t uses;
  const float *matrices; /* as gfec_frame.matrices: [use][receive][transmit], complex */
  const float *received; /* [use][receive], complex */
  float gain;            /* y = gain (H x + noise), where each entry of x has mean energy 1 */
  float snr;             /* 1 / the variance of that noise on one antenna */
} gfi_linear_input;

typedef struct gfi_linear_kernels {
  /* Returns false if it had to erase a stream. */
  bool (*equalize)(const gfi_linear_input *input, float *streams, float *stream_snr);
} gfi_linear_kernels;

GFI_DECLARE_KERNELS(linear);

#endif
