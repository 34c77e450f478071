/* Orthogonal precoding: one real matrix P on the floats (I, Q, I, Q, ...) of `span` channel uses.
 */
#ifndef GFI_PRECODER_H
#define GFI_PRECODER_H

#include "mimo/linear.h"

/* Copies `matrix`, which is by rows, and refuses one that is not orthogonal. */
gfec_status gfi_precoder_create(const gfi_precoder **precoder, gfi_arena *arena,
                                const float *matrix, size_t size, size_t antennas,
                                gfec_error *error);

/* In place. `uses` is a multiple of the span. */
void gfi_precode(const gfi_precoder *precoder, float *symbols, size_t uses);

#endif
