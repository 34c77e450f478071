/* Permutation plans: every interleaver, puncturer and repeater, compiled from a list of indices. */
#ifndef GFI_PLAN_H
#define GFI_PLAN_H

#include "kernels/isa.h"

enum { GFI_PAD_ZERO = -1, GFI_PAD_ONE = -2 };

typedef struct gfi_plan gfi_plan;

/* Sent bit i is code bit source[i], or padding. A code bit may be sent any number of times. */
gfec_status gfi_plan_create(const gfi_plan **plan, gfi_arena *arena, const int32_t *source,
                            size_t sent_bits, size_t code_bits, gfec_error *error);

/* Arena memory that each call below needs as `scratch`. */
size_t gfi_plan_scratch_bytes(const gfi_plan *plan);

/* Packed bits, both in arena memory. Spare bits of the last byte become zero. */
void gfi_plan_send(const gfi_plan *plan, gfi_isa isa, const uint8_t *code, uint8_t *sent,
                   void *scratch);

/* `sent` may be a caller's memory; `code` is arena memory. Repeats add up, within +-127. Code bits
 * that were not sent are left alone, so punctured and known bits are set once. */
void gfi_plan_receive(const gfi_plan *plan, gfi_isa isa, const int8_t *sent, int8_t *code,
                      void *scratch);

/* The other way, for soft output: `sent` may be a caller's memory. Padding gives +-127. */
void gfi_plan_send_llrs(const gfi_plan *plan, gfi_isa isa, const int8_t *code, int8_t *sent,
                        void *scratch);

#endif
