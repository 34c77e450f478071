/* Linear receivers for y = H x + noise: zero forcing and MMSE, with each stream's SNR. */
#ifndef GFI_LINEAR_H
#define GFI_LINEAR_H

#include "kernels/linear.h"

/* Writes `uses` x `transmit` estimates (I, Q) to `streams` and as many SNRs to `stream_snr`, a use
 * after another. Estimates are unbiased, so the two are a gfec_frame's input and symbol_snr. A
 * stream that a singular matrix hides, and every stream of a use with a value that is not finite,
 * gets an SNR near or at 0. All arrays may be a caller's. Returns how many received floats were
 * NaN. */
size_t gfi_equalize(gfi_isa isa, const gfi_linear_input *input, float *streams, float *stream_snr);

/* The same by MMSE, for the symbols before precoding; the uses are a multiple of the span. The two
 * axes of a symbol may differ in SNR, so `axis_snr` has a value for each float of `streams`: the
 * SNR of a symbol with two such axes. */
size_t gfi_equalize_precoded(const gfi_precoder *precoder, gfi_isa isa,
                             const gfi_linear_input *input, float *streams, float *axis_snr);

/* How many received floats are NaN. */
size_t gfi_count_erased(const gfi_linear_input *input);

#endif
