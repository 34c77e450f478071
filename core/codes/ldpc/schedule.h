/* A code laid out for the kernels, at one vector width and batch size, and its layers' updates. */
#ifndef GFI_LDPC_SCHEDULE_H
#define GFI_LDPC_SCHEDULE_H

#include "codes/ldpc/code.h"
#include "kernels/ldpc.h"

typedef struct gfi_ldpc_schedule {
  gfi_ldpc_layout layout;
  gfi_ldpc_kernels kernels;
  gfec_rule rule;
  size_t layers;
  const gfi_ldpc_edge *open_edge; /* whose lane 0 an open accumulator lacks, or NULL */

  /* While layers are updated in turn, what each edge reads is known beforehand: one list for the
   * first round and one for all later ones. After a jump it is worked out, for one round. */
  gfi_ldpc_view *first_views, *later_views, *layer_views;
  size_t next_layer, rounds, unsettled;
} gfi_ldpc_schedule;

gfec_status gfi_ldpc_schedule_build(gfi_ldpc_schedule *schedule, gfi_arena *arena,
                                    const gfi_ldpc_code *code, const gfi_settings *settings,
                                    size_t frames, gfec_error *error);

/* Begins a decode from LLRs in graph order, with the frames interleaved. */
void gfi_ldpc_schedule_load(gfi_ldpc_schedule *schedule, const int8_t *llr);

/* Updates layers `begin` to `end` - 1. */
void gfi_ldpc_schedule_update(gfi_ldpc_schedule *schedule, size_t begin, size_t end);

gfi_ldpc_syndrome gfi_ldpc_schedule_check(const gfi_ldpc_schedule *schedule, size_t layer);

#endif
