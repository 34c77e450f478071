/* A user's own check matrix as a mode. */
#ifndef GFI_SCHEMES_MATRIX_H
#define GFI_SCHEMES_MATRIX_H

#include "codes/ldpc/matrix_file.h"
#include "mode/scheme.h"

/* Builds `mode`, on QPSK, from the keys file= and puncture=. */
gfec_status gfi_matrix_attach(gfec_mode *mode, gfi_spec *spec, gfec_error *error);

/* The same for a matrix that has been read. The mode keeps nothing of it or of `scratch`. */
gfec_status gfi_matrix_build(gfec_mode *mode, const gfi_matrix *matrix, gfi_arena *scratch,
                             gfec_error *error);

#endif
