/* A code laid out for the kernels, at one vector width and batch size, with the decoder's state. */
#ifndef GFI_LDPC_SCHEDULE_H
#define GFI_LDPC_SCHEDULE_H

#include "codes/ldpc/code.h"
#include "kernels/ldpc.h"

typedef struct gfi_ldpc_schedule {
  gfi_ldpc_layout layout;
  gfi_ldpc_kernels kernels;
  size_t layers;
  /* The shift at which each column is stored before layer 0, then before layer test_interval, and
   * so on for each stopping test of an iteration. */
  const uint32_t *shifts;
  bool open_accumulator;
} gfi_ldpc_schedule;

/* `larger` is NULL, or a schedule of the same code for more frames, whose posteriors and messages
 * this one then shares. */
gfec_status gfi_ldpc_schedule_build(gfi_ldpc_schedule *schedule, gfi_arena *arena,
                                    const gfi_ldpc_code *code, const gfi_settings *settings,
                                    size_t frames, const gfi_ldpc_schedule *larger,
                                    gfec_error *error);

/* The kernels `update` and `check`, which here also allow for an open accumulator. */
void gfi_ldpc_schedule_update(const gfi_ldpc_schedule *schedule, size_t begin, size_t end,
                              bool first_iteration);
gfi_ldpc_syndrome gfi_ldpc_schedule_check(const gfi_ldpc_schedule *schedule, const uint32_t *shifts,
                                          size_t layer);

#endif
