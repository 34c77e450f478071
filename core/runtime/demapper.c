/* The public demapper: takes priors from the codeword's order to the sent bits', and LLRs back. */
#include <gigafec/demapper.h>

#include "backend/dispatch.h"
#include "base/structs.h"
#include "codes/scrambler/scrambler.h"
#include "modem/modem.h"
#include "runtime/frame.h"

#include <math.h>

#define MAX_PRIOR 1000.0F

struct gfec_demapper {
  gfi_arena arena;
  const gfec_mode *mode;
  gfi_modem_work *work;
  gfi_isa isa;
  float *symbols;
  float *llrs;   /* of the sent bits */
  int8_t *signs; /* -1 where the scrambler inverts a sent bit, else 1 */
};

static gfec_status list_signs(gfec_demapper *self, gfec_error *error) {
  const gfec_mode *mode = self->mode;
  uint8_t *sequence = GFI_NEW(&self->arena, uint8_t, gfi_bytes(mode->gold_period));
  if (!sequence)
    return gfi_no_memory(error);
  gfi_gold_sequence(sequence, mode->gold_seed, mode->gold_period);
  for (size_t i = 0; i < mode->sent_bits; i++)
    self->signs[i] = mode->gold_period && gfi_bit(sequence, i % mode->gold_period) ? -1 : 1;
  return GFEC_OK;
}

static gfec_status build(gfec_demapper *self, const gfec_options *options, gfec_error *error) {
  const gfec_mode *mode = self->mode;
  gfi_settings settings;
  GFI_TRY(gfi_settings_from(&settings, options, error));
  self->isa = settings.isa;
  self->symbols = GFI_NEW(&self->arena, float, 2 * mode->symbols);
  self->llrs = GFI_NEW(&self->arena, float, mode->sent_bits);
  self->signs = GFI_NEW(&self->arena, int8_t, mode->sent_bits);
  if (!self->symbols || !self->llrs || !self->signs)
    return gfi_no_memory(error);
  GFI_TRY(list_signs(self, error));
  return gfi_modem_work_create(&self->work, &self->arena, mode->modem, self->isa, error);
}

gfec_status gfec_demapper_create(gfec_demapper **demapper, const gfec_mode *mode,
                                 const gfec_options *options, gfec_error *error) {
  if (demapper)
    *demapper = NULL;
  if (!demapper || !mode)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_demapper_create was given a null pointer");
  if (!mode->modem)
    return gfi_fail(error, GFEC_ERROR_UNSUPPORTED,
                    "%.200s has no demapper with priors: that needs a soft-decision code, one "
                    "constellation and one antenna",
                    mode->name);
  gfi_arena arena = {0};
  gfec_demapper *made = GFI_NEW(&arena, gfec_demapper, 1);
  if (!made)
    return gfi_no_memory(error);
  *made = (gfec_demapper){.arena = arena, .mode = mode};
  const gfec_status status = build(made, options, error);
  if (status == GFEC_OK)
    *demapper = made;
  else
    gfec_demapper_destroy(made);
  return status;
}

void gfec_demapper_destroy(gfec_demapper *demapper) {
  if (demapper)
    gfi_arena_free(&demapper->arena);
}

/* As gfi_import_frame, for symbols and without a payload. */
static gfec_status import(const gfec_demapper *self, gfec_frame *frame, const gfec_frame *given,
                          gfec_error *error) {
  gfec_frame complete;
  GFI_TRY(GFI_IMPORT(&complete, given, gfec_frame, level_corrected, error));
  if (!gfi_holds_symbols(complete.format))
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_demap takes symbols, and format %d is none",
                    (int)complete.format);
  complete.size = sizeof complete;
  complete.payload = self->llrs; /* never written */
  complete.payload_bytes = gfi_bytes(self->mode->payload_bits);
  return gfi_import_frame(frame, &complete, self->mode, error);
}

static void interleave_priors(const gfec_demapper *self, const float *priors) {
  for (size_t i = 0; i < self->mode->sent_bits; i++) {
    const int32_t source = gfi_mode_source(self->mode, i);
    const float prior = priors && source >= 0 && !isnan(priors[source]) ? priors[source] : 0;
    self->llrs[i] = GFI_MAX(GFI_MIN(prior, MAX_PRIOR), -MAX_PRIOR) * (float)self->signs[i];
  }
}

static void deinterleave_llrs(const gfec_demapper *self, float *extrinsic) {
  memset(extrinsic, 0, self->mode->coded_bits * sizeof *extrinsic);
  for (size_t i = 0; i < self->mode->sent_bits; i++) {
    const int32_t source = gfi_mode_source(self->mode, i);
    if (source >= 0)
      extrinsic[source] += self->llrs[i] * (float)self->signs[i];
  }
}

gfec_status gfec_demap(gfec_demapper *demapper, gfec_frame *frame, const float *priors,
                       float *extrinsic, size_t count, gfec_error *error) {
  if (!demapper || !frame || !extrinsic)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_demap was given a null pointer");
  const gfec_mode *mode = demapper->mode;
  if (count != mode->coded_bits)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "a codeword of this mode has %zu LLRs, not %zu",
                    mode->coded_bits, count);
  gfec_frame own;
  GFI_TRY(import(demapper, &own, frame, error));
  gfi_convert_symbols(&own, mode->symbols, demapper->isa, true, demapper->symbols);
  interleave_priors(demapper, priors);
  gfi_demap_with_priors(demapper->work, &own, demapper->llrs);
  deinterleave_llrs(demapper, extrinsic);
  gfi_export_results(frame, &own);
  return GFEC_OK;
}
