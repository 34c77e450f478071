#include "modem/plan.h"

#include <string.h>

struct gfi_plan {
  int32_t *source;
  size_t sent_bits;
};

gfec_status gfi_plan_create(const gfi_plan **plan, gfi_arena *arena, const int32_t *source,
                            size_t sent_bits, size_t code_bits, gfec_error *error) {
  gfi_plan *made = GFI_NEW(arena, gfi_plan, 1);
  int32_t *copy = GFI_NEW(arena, int32_t, sent_bits);
  if (!made || !copy)
    return gfi_no_memory(error);
  for (size_t i = 0; i < sent_bits; i++) {
    copy[i] = source ? source[i] : i < code_bits ? (int32_t)i : GFI_PAD_ZERO;
    if (copy[i] < GFI_PAD_ONE || copy[i] >= (int64_t)code_bits)
      return gfi_fail(error, GFEC_ERROR_ARGUMENT, "sent bit %zu names bit %d of a code of %zu", i,
                      copy[i], code_bits);
  }
  *made = (gfi_plan){copy, sent_bits};
  *plan = made;
  return GFEC_OK;
}

size_t gfi_plan_scratch_bytes(const gfi_plan *plan) { return plan->sent_bits; }

void gfi_plan_send(const gfi_plan *plan, gfi_isa isa, const uint8_t *code, uint8_t *sent,
                   void *scratch) {
  (void)isa, (void)scratch;
  memset(sent, 0, gfi_bytes(plan->sent_bits));
  for (size_t i = 0; i < plan->sent_bits; i++) {
    const int32_t at = plan->source[i];
    gfi_set_bit(sent, i, at < 0 ? at == GFI_PAD_ONE : gfi_bit(code, at));
  }
}

void gfi_plan_receive(const gfi_plan *plan, gfi_isa isa, const int8_t *sent, int8_t *code,
                      void *scratch) {
  (void)isa, (void)scratch;
  for (size_t i = 0; i < plan->sent_bits; i++)
    if (plan->source[i] >= 0)
      code[plan->source[i]] = 0;
  for (size_t i = 0; i < plan->sent_bits; i++) {
    const int32_t at = plan->source[i];
    if (at >= 0)
      code[at] = (int8_t)GFI_MAX(GFI_MIN(code[at] + GFI_MAX(sent[i], -127), 127), -127);
  }
}

void gfi_plan_send_llrs(const gfi_plan *plan, gfi_isa isa, const int8_t *code, int8_t *sent,
                        void *scratch) {
  (void)isa, (void)scratch;
  for (size_t i = 0; i < plan->sent_bits; i++) {
    const int32_t at = plan->source[i];
    sent[i] = (int8_t)(at >= 0 ? GFI_MAX(code[at], -127) : at == GFI_PAD_ONE ? -127 : 127);
  }
}
