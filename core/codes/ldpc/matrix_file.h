/* Reads a check matrix from an alist or a .qc file, which it tells apart by their first line. */
#ifndef GFI_MATRIX_FILE_H
#define GFI_MATRIX_FILE_H

#include "base/text.h"
#include "codes/ldpc/ldpc.h"

enum {
  GFI_MATRIX_MAX_SIDE = 1 << 20, /* rows or columns, after lifting */
  GFI_MATRIX_MAX_ONES = 3500000,
  GFI_MATRIX_MAX_LIFTING = 32768,
  GFI_MATRIX_MAX_FILE_BYTES = 128 << 20
};

typedef struct gfi_matrix {
  gfi_ldpc_graph graph; /* sorted by row and then column; an alist has a lifting size of 1 */
  bool *punctured;      /* of each bit */
} gfi_matrix;

/* `text` stands before its first line. */
gfec_status gfi_matrix_read(gfi_matrix *matrix, gfi_arena *arena, gfi_text *text,
                            gfec_error *error);

#endif
