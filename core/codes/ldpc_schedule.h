/* Compiles a code into the layout that the kernels run, for one vector width and batch size. */
#ifndef GFI_LDPC_SCHEDULE_H
#define GFI_LDPC_SCHEDULE_H

#include "codes/ldpc_code.h"
#include "kernels/ldpc.h"

/* A layer's second or later edge to one column. It adds its change after the others are done. */
typedef struct gfi_ldpc_repeat {
  uint32_t layer, edge;
  const uint16_t *load_at;
} gfi_ldpc_repeat;

typedef struct gfi_ldpc_schedule {
  gfi_ldpc_layout layout;
  size_t span;          /* bytes of whole vectors that cover the lanes */
  size_t stride;        /* bytes from one column to the next */
  const uint32_t *rest; /* each column's rotation between iterations, in lanes */
  const gfi_ldpc_repeat *repeats;
  size_t repeat_count;
  int8_t *before; /* the old messages of one layer's repeats, `span` bytes each */
} gfi_ldpc_schedule;

gfec_status gfi_ldpc_schedule_build(gfi_ldpc_schedule *schedule, gfi_arena *arena,
                                    const gfi_ldpc_code *code, size_t vector_bytes, size_t frames,
                                    gfec_error *error);

#endif
