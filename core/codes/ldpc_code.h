/* The inside of a code, for its encoder and its decoders. */
#ifndef GFI_LDPC_CODE_H
#define GFI_LDPC_CODE_H

#include "codes/ldpc.h"

struct gfi_ldpc_code {
  gfi_ldpc_graph graph;
  const uint32_t *row_start; /* the first entry of each row, and then the entry count */
};

#endif
