/* The public decoder: checks frames, converts their input to what coders take, and batches them. */
#include "runtime/decoder.h"

#include "device/device.h"
#include "kernels/rounding.h"
#include "modem/modem.h"

#include <math.h>
#include <string.h>

/* A hard bit counts as an LLR of 3.5, which is right for an error rate of 3 %. */
enum { HARD_LLR = 14 };

struct gfec_decoder {
  gfi_arena arena;
  const gfec_mode *mode;
  void *coder;
  gfi_isa isa;
  size_t batch_frames;
  gfec_frame *frames; /* one batch, as the coder sees it */
  int8_t *converted;  /* converted input, `stride` bytes a frame */
  size_t stride;
  int8_t *sent;
};

static size_t input_bytes(const gfec_mode *mode, gfec_format format) {
  const size_t bytes[] = {[GFEC_CF32] = 2 * sizeof(float) * mode->received_symbols,
                          [GFEC_BITS] = gfi_bytes(mode->coded_bits),
                          [GFEC_LLR8] = mode->coded_bits,
                          [GFEC_LLR32] = sizeof(float) * mode->coded_bits,
                          [GFEC_SENT_LLR8] = mode->sent_bits,
                          [GFEC_SENT_LLR32] = sizeof(float) * mode->sent_bits};
  return (size_t)format < GFI_COUNT(bytes) ? bytes[format] : 0;
}

size_t gfi_batch_frames(const gfec_mode *mode, const gfi_device *device) {
  return device && mode->has_ldpc ? gfi_device_batch(device, mode->coded_bits) : mode->batch_frames;
}

size_t gfec_mode_batch(const gfec_mode *mode, const char *backend) {
  if (!mode)
    return 0;
  gfi_arena arena = {0};
  const gfi_device *device = NULL;
  gfi_find_device(&device, &arena, backend, NULL);
  const size_t frames = gfi_batch_frames(mode, device);
  gfi_arena_free(&arena);
  return frames;
}

static gfec_status build(gfec_decoder *decoder, gfi_settings settings, gfec_error *error) {
  const gfec_mode *mode = decoder->mode;
  if (!mode->has_ldpc)
    settings.device = NULL;
  decoder->batch_frames = settings.batch_frames = gfi_batch_frames(mode, settings.device);
  decoder->isa = settings.isa;
  const size_t llrs = GFI_MAX(mode->coded_bits, mode->sent_bits);
  decoder->stride = gfi_round_up(GFI_MAX(input_bytes(mode, GFEC_CF32), llrs), 64);
  decoder->stride += GFI_SLACK;
  decoder->frames = GFI_NEW(&decoder->arena, gfec_frame, settings.batch_frames);
  decoder->converted = gfi_alloc(&decoder->arena, settings.batch_frames, decoder->stride);
  decoder->sent = GFI_NEW(&decoder->arena, int8_t, mode->sent_bits);
  if (!decoder->frames || !decoder->converted || !decoder->sent)
    return gfi_no_memory(error);
  return mode->coder->decoder_create(&decoder->coder, &decoder->arena, mode, &settings, error);
}

/* Takes over the arena, whatever comes of it. */
static gfec_status create(gfec_decoder **decoder, gfi_arena arena, const gfec_mode *mode,
                          const gfi_settings *settings, gfec_error *error) {
  gfec_decoder *made = GFI_NEW(&arena, gfec_decoder, 1);
  if (!made) {
    gfi_arena_free(&arena);
    return gfi_no_memory(error);
  }
  *made = (gfec_decoder){.arena = arena, .mode = mode};
  const gfec_status status = build(made, *settings, error);
  if (status == GFEC_OK)
    *decoder = made;
  else
    gfec_decoder_destroy(made);
  return status;
}

gfec_status gfi_decoder_create(gfec_decoder **decoder, const gfec_mode *mode,
                               const gfi_settings *settings, gfec_error *error) {
  return create(decoder, (gfi_arena){0}, mode, settings, error);
}

gfec_status gfec_decoder_create(gfec_decoder **decoder, const gfec_mode *mode,
                                const gfec_options *options, gfec_error *error) {
  if (decoder)
    *decoder = NULL;
  if (!decoder || !mode)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_decoder_create was given a null pointer");
  gfi_arena arena = {0};
  gfi_settings settings;
  const gfec_status status = gfi_settings_open(&settings, &arena, options, error);
  if (status == GFEC_OK)
    return create(decoder, arena, mode, &settings, error);
  gfi_arena_free(&arena);
  return status;
}

void gfec_decoder_destroy(gfec_decoder *decoder) {
  if (decoder)
    gfi_arena_free(&decoder->arena);
}

static gfec_status check_optional(const char *name, const void *buffer, size_t length,
                                  size_t expected, gfec_error *error) {
  if (buffer && !expected)
    return gfi_fail(error, GFEC_ERROR_UNSUPPORTED, "this mode has no use for %s", name);
  return buffer ? gfi_check_buffer(name, buffer, length, expected, error) : GFEC_OK;
}

static gfec_status check_factor(const char *name, float value, gfec_error *error) {
  if (isfinite(value) && value >= 0)
    return GFEC_OK;
  return gfi_fail(error, GFEC_ERROR_ARGUMENT, "%s is %g; it must be positive, or 0 for automatic",
                  name, (double)value);
}

gfec_status gfi_check_frame(const gfec_mode *mode, const gfec_frame *frame, gfec_error *error) {
  if (frame->size != sizeof *frame)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_frame.size is %zu, not %zu", frame->size,
                    sizeof *frame);
  const size_t bytes = input_bytes(mode, frame->format);
  if (!bytes)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "there is no format %d", (int)frame->format);
  GFI_TRY(gfi_check_buffer("input", frame->input, frame->input_bytes, bytes, error));
  GFI_TRY(gfi_check_buffer("payload", frame->payload, frame->payload_bytes,
                           gfi_bytes(mode->payload_bits), error));
  GFI_TRY(check_optional("symbol_gain", frame->symbol_gain, frame->symbol_count,
                         mode->received_symbols, error));
  GFI_TRY(check_optional("symbol_snr", frame->symbol_snr, frame->symbol_count,
                         mode->received_symbols, error));
  GFI_TRY(check_optional("matrices", frame->matrices, frame->matrix_floats, mode->matrix_floats,
                         error));
  GFI_TRY(check_optional("soft_buffer", frame->soft_buffer, frame->soft_buffer_bytes,
                         mode->soft_buffer_bytes, error));
  GFI_TRY(check_optional("soft_output", frame->soft_output, frame->soft_output_bytes,
                         mode->has_soft_output ? mode->coded_bits : 0, error));
  GFI_TRY(check_factor("llr_scale", frame->llr_scale, error));
  GFI_TRY(check_factor("gain", frame->gain, error));
  return check_factor("snr", frame->snr, error);
}

static void to_codeword_order(const gfec_mode *mode, const int8_t *sent, int8_t *llr) {
  memset(llr, 0, mode->coded_bits);
  for (size_t i = 0; i < mode->sent_bits; i++) {
    const int32_t index = gfi_mode_source(mode, i);
    if (index < 0)
      continue;
    const int sum = llr[index] + sent[i];
    llr[index] = gfi_limit_llr(sum);
  }
}

/* Leaves the frame as aligned symbols or as int8 LLRs in codeword order. */
static void convert(gfec_decoder *decoder, gfec_frame *frame, int8_t *buffer) {
  const gfec_mode *mode = decoder->mode;
  switch (frame->format) {
  case GFEC_CF32:
    if ((uintptr_t)frame->input % sizeof(float))
      frame->input = memcpy(buffer, frame->input, frame->input_bytes);
    return;
  case GFEC_LLR8:
    return;
  case GFEC_BITS:
    if (mode->takes_bits)
      return;
    for (size_t i = 0; i < mode->coded_bits; i++)
      buffer[i] = (int8_t)(gfi_bit(frame->input, i) ? -HARD_LLR : HARD_LLR);
    break;
  case GFEC_LLR32:
    gfi_quantize(decoder->isa, frame->input, mode->coded_bits, mode->payload_bits, buffer, frame);
    break;
  case GFEC_SENT_LLR8:
    if (mode->takes_sent_llrs)
      return;
    to_codeword_order(mode, frame->input, buffer);
    break;
  case GFEC_SENT_LLR32:
    if (mode->takes_sent_llrs) {
      gfi_quantize(decoder->isa, frame->input, mode->sent_bits, mode->payload_bits, buffer, frame);
      frame->format = GFEC_SENT_LLR8;
      frame->input = buffer;
      frame->input_bytes = mode->sent_bits;
      return;
    }
    gfi_quantize(decoder->isa, frame->input, mode->sent_bits, mode->payload_bits, decoder->sent,
                 frame);
    to_codeword_order(mode, decoder->sent, buffer);
    break;
  }
  frame->format = GFEC_LLR8;
  frame->input = buffer;
  frame->input_bytes = mode->coded_bits;
}

static gfec_status decode_batch(gfec_decoder *decoder, gfec_frame *frames, size_t count,
                                gfec_error *error) {
  const size_t results = offsetof(gfec_frame, ok), result_bytes = sizeof *frames - results;
  for (size_t i = 0; i < count; i++) {
    memset((char *)&frames[i] + results, 0, result_bytes);
    decoder->frames[i] = frames[i];
    convert(decoder, &decoder->frames[i], decoder->converted + i * decoder->stride);
  }
  GFI_TRY(decoder->mode->coder->decode(decoder->coder, decoder->frames, count, error));
  for (size_t i = 0; i < count; i++)
    memcpy((char *)&frames[i] + results, (char *)&decoder->frames[i] + results, result_bytes);
  return GFEC_OK;
}

gfec_status gfec_decode(gfec_decoder *decoder, gfec_frame *frames, size_t count,
                        gfec_error *error) {
  if (!decoder || (count && !frames))
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_decode was given a null pointer");
  for (size_t i = 0; i < count; i++)
    GFI_TRY(gfi_check_frame(decoder->mode, &frames[i], error));
  const size_t batch = decoder->batch_frames;
  for (size_t i = 0; i < count; i += batch)
    GFI_TRY(decode_batch(decoder, frames + i, GFI_MIN(batch, count - i), error));
  return GFEC_OK;
}
