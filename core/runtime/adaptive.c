/* gfec_adaptive: the turbo codec, run on a private copy of its mode whose one packet can change. */
#include <gigafec/adaptive.h>

#include "backend/dispatch.h"
#include "runtime/frame.h"
#include "schemes/turbo/codec.h"
#include <string.h>

struct gfec_adaptive {
  gfi_arena arena;
  gfec_mode mode; /* has no symbols while there is no plan */
  gfi_turbo_mode turbo;
  gfi_turbo_part part;
  void *encoder, *decoder;
  gfi_cell *cell_scratch;
  int32_t *bit_scratch;
};

static const gfi_turbo_mode *adaptive_data(const gfec_mode *mode) {
  const gfi_turbo_mode *turbo = mode && mode->codec == &gfi_turbo_codec ? mode->data : NULL;
  return turbo && !turbo->modem ? turbo : NULL;
}

const float *gfec_adaptive_snrs(const gfec_mode *mode, size_t *count) {
  const gfi_turbo_mode *turbo = adaptive_data(mode);
  if (count)
    *count = turbo ? turbo->subchannels : 0;
  return turbo ? turbo->snrs : NULL;
}

const float *gfec_adaptive_channel(const gfec_mode *mode, size_t *tones) {
  const gfi_turbo_mode *turbo = adaptive_data(mode);
  const gfi_antennas *antennas = turbo ? turbo->antennas : NULL;
  if (tones)
    *tones = antennas ? antennas->tones : 0;
  return antennas ? antennas->channel : NULL;
}

static gfec_status build(gfec_adaptive *self, const gfec_options *options, gfec_error *error) {
  gfi_settings settings;
  GFI_TRY(gfi_settings_from(&settings, options, error));
  gfi_arena *arena = &self->arena;
  const size_t k = self->turbo.code.k, cells = gfi_max_cells(&self->turbo.table, k, 0);
  gfi_packet *packet = &self->part.packet;
  packet->cells = GFI_NEW(arena, gfi_cell, cells);
  packet->source = GFI_NEW(arena, int32_t, gfi_max_sent_bits(&self->turbo.table, k, 0));
  self->cell_scratch = GFI_NEW(arena, gfi_cell, cells);
  self->bit_scratch = GFI_NEW(arena, int32_t, gfi_placing_scratch(k));
  if (!packet->cells || !packet->source || !self->cell_scratch || !self->bit_scratch)
    return gfi_no_memory(error);
  self->turbo.parts = &self->part;
  self->turbo.part_count = 1;
  self->turbo.antennas = NULL;
  self->mode.data = &self->turbo;
  self->mode.payload_bits = self->turbo.payload_bits;
  GFI_TRY(gfi_turbo_codec.encoder_create(&self->encoder, arena, &self->mode, &settings, error));
  return gfi_turbo_codec.decoder_create(&self->decoder, arena, &self->mode, &settings, error);
}

gfec_status gfec_adaptive_create(gfec_adaptive **adaptive, const gfec_mode *mode,
                                 const gfec_options *options, gfec_error *error) {
  if (!adaptive)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_adaptive_create was given a null pointer");
  *adaptive = NULL;
  const gfi_turbo_mode *turbo = adaptive_data(mode);
  if (!turbo)
    return gfi_fail(error, GFEC_ERROR_UNSUPPORTED, "only a turbo-adaptive mode can be re-planned");
  gfi_arena arena = {0};
  gfec_adaptive *self = GFI_NEW(&arena, gfec_adaptive, 1);
  if (!self)
    return gfi_no_memory(error);
  self->arena = arena;
  self->turbo = *turbo;
  const gfec_status status = build(self, options, error);
  if (status != GFEC_OK)
    gfi_arena_free(&self->arena);
  else
    *adaptive = self;
  return status;
}

void gfec_adaptive_destroy(gfec_adaptive *adaptive) {
  if (adaptive)
    gfi_arena_free(&adaptive->arena);
}

gfec_status gfec_adaptive_plan(gfec_adaptive *adaptive, const float *snr, size_t subchannels,
                               size_t first, size_t *symbols, gfec_error *error) {
  if (!adaptive || !snr || !symbols)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_adaptive_plan was given a null pointer");
  *symbols = adaptive->mode.received_symbols = 0;
  if (first >= subchannels || subchannels > GFI_MAX_SUBCHANNELS)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT,
                    "a packet cannot begin on sub-channel %zu of %zu; there may be 1 to %d", first,
                    subchannels, GFI_MAX_SUBCHANNELS);
  const gfi_turbo_mode *turbo = &adaptive->turbo;
  const gfi_loading_request request = {.table = &turbo->table,
                                       .snrs = snr,
                                       .subchannels = subchannels,
                                       .first = first,
                                       .k = turbo->code.k,
                                       .common_rate = turbo->puncturing.common_rate};
  gfi_packet *packet = &adaptive->part.packet;
  GFI_TRY(gfi_load_packet(packet, &request, adaptive->cell_scratch, error));
  gfi_place_bits(packet, &turbo->puncturing, adaptive->bit_scratch);
  *symbols = adaptive->mode.received_symbols = packet->span;
  return GFEC_OK;
}

static gfec_status check_planned(const gfec_adaptive *adaptive, gfec_error *error) {
  if (!adaptive || !adaptive->mode.received_symbols)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "there is no plan: gfec_adaptive_plan comes first");
  return GFEC_OK;
}

gfec_status gfec_adaptive_encode(gfec_adaptive *adaptive, const void *payload, size_t payload_bytes,
                                 float *symbols, size_t count, gfec_error *error) {
  GFI_TRY(check_planned(adaptive, error));
  const gfec_mode *mode = &adaptive->mode;
  GFI_TRY(
      gfi_check_buffer("payload", payload, payload_bytes, gfi_bytes(mode->payload_bits), error));
  GFI_TRY(gfi_check_buffer("symbols", symbols, count, mode->received_symbols, error));
  gfi_turbo_codec.encode(adaptive->encoder, payload, NULL, symbols);
  return GFEC_OK;
}

gfec_status gfec_adaptive_decode(gfec_adaptive *adaptive, gfec_frame *frame, gfec_error *error) {
  GFI_TRY(check_planned(adaptive, error));
  if (!frame)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_adaptive_decode was given a null pointer");
  gfec_frame own;
  GFI_TRY(gfi_import_frame(&own, frame, &adaptive->mode, error));
  if (own.format != GFEC_CF32 || (uintptr_t)own.input % sizeof(float))
    return gfi_fail(error, GFEC_ERROR_ARGUMENT,
                    "gfec_adaptive_decode takes a frame of GFEC_CF32, aligned for float");
  const gfec_status status = gfi_turbo_codec.decode(adaptive->decoder, &own, 1, error);
  gfi_export_results(frame, &own);
  return status;
}
