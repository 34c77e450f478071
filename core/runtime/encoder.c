/* The public encoder: checks a call, and hands it to the mode's codec. */
#include "backend/dispatch.h"
#include "mode/scheme.h"

#include <string.h>

struct gfec_encoder {
  gfi_arena arena;
  const gfec_mode *mode;
  void *codec;
  bool on_device;
  uint8_t *payload, *codeword;
  float *symbols; /* stands in for output that is not aligned for float */
};

static gfec_status build(gfec_encoder *encoder, const gfec_options *options, gfec_error *error) {
  const gfec_mode *mode = encoder->mode;
  gfi_settings settings;
  GFI_TRY(gfi_settings_open(&settings, &encoder->arena, options, error));
  settings.batch_frames = 1;
  encoder->on_device = settings.device && mode->codec->encode_on_device;
  if (!encoder->on_device)
    settings.device = NULL;
  encoder->payload = GFI_NEW(&encoder->arena, uint8_t, gfi_bytes(mode->payload_bits));
  encoder->codeword = GFI_NEW(&encoder->arena, uint8_t, gfi_bytes(mode->coded_bits));
  encoder->symbols = GFI_NEW(&encoder->arena, float, 2 * mode->symbols);
  if (!encoder->payload || !encoder->codeword || !encoder->symbols)
    return gfi_no_memory(error);
  return mode->codec->encoder_create(&encoder->codec, &encoder->arena, mode, &settings, error);
}

gfec_status gfec_encoder_create(gfec_encoder **encoder, const gfec_mode *mode,
                                const gfec_options *options, gfec_error *error) {
  if (encoder)
    *encoder = NULL;
  if (!encoder || !mode)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_encoder_create was given a null pointer");
  gfi_arena arena = {0};
  gfec_encoder *made = GFI_NEW(&arena, gfec_encoder, 1);
  if (!made)
    return gfi_no_memory(error);
  *made = (gfec_encoder){.arena = arena, .mode = mode};
  const gfec_status status = build(made, options, error);
  if (status == GFEC_OK)
    *encoder = made;
  else
    gfec_encoder_destroy(made);
  return status;
}

void gfec_encoder_destroy(gfec_encoder *encoder) {
  if (encoder)
    gfi_arena_free(&encoder->arena);
}

static void write_sent_llrs(const gfec_mode *mode, const uint8_t *codeword, int8_t *llr) {
  for (size_t i = 0; i < mode->sent_bits; i++) {
    const int32_t index = gfi_mode_source(mode, i);
    const unsigned flip = mode->scrambling && gfi_bit(mode->scrambling, i);
    llr[i] = (int8_t)(index < 0 ? 0 : 127 - 254 * (int)(gfi_bit(codeword, (size_t)index) ^ flip));
  }
}

gfec_status gfec_encode(gfec_encoder *encoder, const void *payload, size_t payload_bytes,
                        gfec_format format, void *output, size_t output_bytes, gfec_error *error) {
  if (!encoder)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "encoder is a null pointer");
  if (format != GFEC_CF32 && format != GFEC_BITS && format != GFEC_SENT_LLR8)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT,
                    "an encoder writes GFEC_CF32, GFEC_BITS or GFEC_SENT_LLR8 only");
  const gfec_mode *mode = encoder->mode;
  const size_t bytes = format == GFEC_BITS        ? gfi_bytes(mode->coded_bits)
                       : format == GFEC_SENT_LLR8 ? mode->sent_bits
                                                  : 2 * sizeof(float) * mode->symbols;
  GFI_TRY(
      gfi_check_buffer("payload", payload, payload_bytes, gfi_bytes(mode->payload_bits), error));
  GFI_TRY(gfi_check_buffer("output", output, output_bytes, bytes, error));

  memcpy(encoder->payload, payload, payload_bytes);
  gfi_clear_spare_bits(encoder->payload, mode->payload_bits);
  if (format == GFEC_BITS) {
    ((uint8_t *)output)[bytes - 1] = 0;
    mode->codec->encode(encoder->codec, encoder->payload, output, NULL);
    return GFEC_OK;
  }
  if (format == GFEC_SENT_LLR8) {
    mode->codec->encode(encoder->codec, encoder->payload, encoder->codeword, NULL);
    write_sent_llrs(mode, encoder->codeword, output);
    return GFEC_OK;
  }
  float *symbols = (uintptr_t)output % sizeof(float) ? encoder->symbols : output;
  if (encoder->on_device)
    GFI_TRY(mode->codec->encode_on_device(encoder->codec, encoder->payload, symbols, error));
  else
    mode->codec->encode(encoder->codec, encoder->payload, NULL, symbols);
  if (symbols != output)
    memcpy(output, symbols, bytes);
  return GFEC_OK;
}
