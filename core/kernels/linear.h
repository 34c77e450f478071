/* The kernels of the zero-forcing and MMSE receivers. mimo/linear.h describes their results. */
#ifndef GFI_KERNELS_LINEAR_H
#define GFI_KERNELS_LINEAR_H

#include "kernels/table.h"

enum { GFI_MAX_ANTENNAS = 8, GFI_MAX_PRECODER_SIZE = 64 };

typedef struct gfi_linear_input {
  bool zero_forcing;        /* or else MMSE */
  size_t receive, transmit; /* antennas, 1 to GFI_MAX_ANTENNAS each */
  size_t uses;
  const float *matrices; /* as gfec_frame.matrices: [use][receive][transmit], complex */
  const float *received; /* [use][receive], complex */
  float gain;            /* y = gain (H x + noise), where each entry of x has mean energy 1 */
  float snr;             /* 1 / the variance of that noise on one antenna */
} gfi_linear_input;

/* A real orthogonal matrix P of size 2 x span x antennas, by rows. */
typedef struct gfi_precoder {
  size_t size, span, antennas;
  const float *matrix, *transposed;
  /* The diagonal of transpose(P) E P is linear in each use's complex error covariance E. These are
   * the factors, `size` for each real number: by use, by row i and column j <= i, real part first.
   */
  const float *variance_weights;
} gfi_precoder;

typedef struct gfi_linear_kernels {
  /* Both return false if they had to erase a channel use. */
  bool (*equalize)(const gfi_linear_input *input, float *streams, float *stream_snr);
  bool (*equalize_precoded)(const gfi_linear_input *input, const gfi_precoder *precoder,
                            float *streams, float *axis_snr);
} gfi_linear_kernels;

GFI_DECLARE_KERNELS(linear);

#endif
