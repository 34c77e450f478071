/* The public encoder: checks a call, and hands it to the mode's codec. */
#include "runtime/encoder.h"

#include "backend/dispatch.h"

struct gfec_encoder {
  gfi_arena arena;
  const gfec_mode *mode;
  void *codec;
  uint8_t *payload, *codeword, *sent;
  float *symbols; /* stands in for output that is not aligned for float */
};

static gfec_status build(gfec_encoder *encoder, gfi_settings settings, gfec_error *error) {
  const gfec_mode *mode = encoder->mode;
  settings.batch_frames = 1;
  settings.device = NULL; /* a copy to a GPU and back would take longer than the encoding */
  encoder->payload = GFI_NEW(&encoder->arena, uint8_t, gfi_bytes(mode->payload_bits));
  encoder->codeword = GFI_NEW(&encoder->arena, uint8_t, gfi_bytes(mode->coded_bits));
  encoder->sent = GFI_NEW(&encoder->arena, uint8_t, gfi_bytes(mode->sent_bits));
  encoder->symbols = GFI_NEW(&encoder->arena, float, 2 * mode->symbols);
  if (!encoder->payload || !encoder->codeword || !encoder->sent || !encoder->symbols)
    return gfi_no_memory(error);
  return mode->codec->encoder_create(&encoder->codec, &encoder->arena, mode, &settings, error);
}

gfec_status gfi_encoder_create(gfec_encoder **encoder, const gfec_mode *mode,
                               const gfi_settings *settings, gfec_error *error) {
  gfi_arena arena = {0};
  gfec_encoder *made = GFI_NEW(&arena, gfec_encoder, 1);
  if (!made)
    return gfi_no_memory(error);
  *made = (gfec_encoder){.arena = arena, .mode = mode};
  const gfec_status status = build(made, *settings, error);
  if (status == GFEC_OK)
    *encoder = made;
  else
    gfec_encoder_destroy(made);
  return status;
}

gfec_status gfec_encoder_create(gfec_encoder **encoder, const gfec_mode *mode,
                                const gfec_options *options, gfec_error *error) {
  if (encoder)
    *encoder = NULL;
  if (!encoder || !mode)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_encoder_create was given a null pointer");
  gfi_settings settings;
  GFI_TRY(gfi_settings_from(&settings, options, error));
  return gfi_encoder_create(encoder, mode, &settings, error);
}

void gfec_encoder_destroy(gfec_encoder *encoder) {
  if (encoder)
    gfi_arena_free(&encoder->arena);
}

size_t gfi_output_bytes(const gfec_mode *mode, gfec_format format) {
  switch (format) {
  case GFEC_CF32:
    return 2 * sizeof(float) * mode->symbols;
  case GFEC_BITS:
    return gfi_bytes(mode->coded_bits);
  case GFEC_SENT_LLR8:
    return mode->sent_bits;
  case GFEC_SENT_PACKED:
    return gfi_bytes(mode->sent_bits);
  default:
    return 0;
  }
}

gfec_status gfi_check_output_format(const gfec_mode *mode, gfec_format format, gfec_error *error) {
  if (gfi_output_bytes(mode, format))
    return GFEC_OK;
  return gfi_fail(
      error, GFEC_ERROR_ARGUMENT,
      "an encoder writes GFEC_CF32, GFEC_BITS, GFEC_SENT_LLR8 or GFEC_SENT_PACKED only");
}

/* Padding is sent as 0. */
static void write_sent_bits(const gfec_encoder *encoder, uint8_t *bits) {
  const gfec_mode *mode = encoder->mode;
  if (mode->codec->encode_sent) {
    bits[(mode->sent_bits - 1) / 8] = 0;
    mode->codec->encode_sent(encoder->codec, encoder->payload, bits);
    return;
  }
  mode->codec->encode(encoder->codec, encoder->payload, encoder->codeword, NULL);
  for (size_t first = 0; first < mode->sent_bits; first += 8) {
    unsigned byte = 0;
    for (size_t i = first; i < first + 8; i++) {
      const int32_t index = i < mode->sent_bits ? gfi_mode_source(mode, i) : -1;
      byte = byte << 1 | (index >= 0 && gfi_bit(encoder->codeword, (size_t)index));
    }
    bits[first / 8] = (uint8_t)byte;
  }
}

static void write_sent_llrs(const gfec_encoder *encoder, int8_t *llr) {
  const gfec_mode *mode = encoder->mode;
  write_sent_bits(encoder, encoder->sent);
  for (size_t i = 0; i < mode->sent_bits; i++)
    llr[i] = (int8_t)(gfi_mode_source(mode, i) < 0 ? 0 : gfi_bit(encoder->sent, i) ? -127 : 127);
}

gfec_status gfec_encode(gfec_encoder *encoder, const void *payload, size_t payload_bytes,
                        gfec_format format, void *output, size_t output_bytes, gfec_error *error) {
  if (!encoder)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "encoder is a null pointer");
  const gfec_mode *mode = encoder->mode;
  GFI_TRY(gfi_check_output_format(mode, format, error));
  const size_t bytes = gfi_output_bytes(mode, format);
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
    write_sent_llrs(encoder, output);
    return GFEC_OK;
  }
  if (format == GFEC_SENT_PACKED) {
    write_sent_bits(encoder, output);
    return GFEC_OK;
  }
  float *symbols = (uintptr_t)output % sizeof(float) ? encoder->symbols : output;
  mode->codec->encode(encoder->codec, encoder->payload, NULL, symbols);
  if (symbols != output)
    memcpy(output, symbols, bytes);
  return GFEC_OK;
}

gfec_status gfec_encode_frames(gfec_encoder *encoder, size_t count, const void *payloads,
                               size_t payload_bytes, gfec_format format, void *output,
                               size_t output_bytes, gfec_error *error) {
  if (!encoder || (count && (!payloads || !output)))
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_encode_frames was given a null pointer");
  GFI_TRY(gfi_check_output_format(encoder->mode, format, error));
  const size_t in = gfi_bytes(encoder->mode->payload_bits),
               out = gfi_output_bytes(encoder->mode, format);
  if (payload_bytes % in || payload_bytes / in != count || output_bytes % out ||
      output_bytes / out != count)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT,
                    "%zu frames need %zu bytes of payload and %zu of output each, but there are "
                    "%zu and %zu in all",
                    count, in, out, payload_bytes, output_bytes);
  for (size_t i = 0; i < count; i++)
    GFI_TRY(gfec_encode(encoder, (const uint8_t *)payloads + i * in, in, format,
                        (uint8_t *)output + i * out, out, error));
  return GFEC_OK;
}
