/* Orthogonal precoding: one real matrix P on the floats (I, Q, I, Q, ...) of `span` channel uses.
 */
#ifndef GFI_PRECODER_H
#define GFI_PRECODER_H

#include "mimo/linear.h"

typedef struct gfi_precoder {
  size_t size, span, antennas;
  const float *matrix, *transposed;
  /* Turns the complex error covariances of `span` uses, by columns, into the diagonal of
   * transpose(P) E P. */
  const float *variance_weights;
} gfi_precoder;

/* Copies `matrix`, which is by rows, and refuses one that is not orthogonal. */
gfec_status gfi_precoder_create(const gfi_precoder **precoder, gfi_arena *arena,
                                const float *matrix, size_t size, size_t antennas,
                                gfec_error *error);

/* In place. Here and below the uses are a multiple of the span. */
void gfi_precode(const gfi_precoder *precoder, float *symbols, size_t uses);

size_t gfi_precoder_scratch_floats(const gfi_precoder *precoder);

/* As gfi_equalize by MMSE, for the symbols before precoding. Their two axes may differ in SNR, so
 * `axis_snr` has a value for each float of `streams`: the SNR of a symbol with two such axes. */
size_t gfi_equalize_precoded(const gfi_precoder *precoder, gfi_isa isa,
                             const gfi_linear_input *input, float *streams, float *axis_snr,
                             float *scratch);

#endif
