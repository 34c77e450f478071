/* The public decoder: checks frames, converts their input to what codecs take, and batches them. */
#include "runtime/decoder.h"

#include "backend/dispatch.h"
#include "base/pool.h"
#include "base/structs.h"
#include "device/ldpc.h"
#include "kernels/rounding.h"
#include "kernels/symbol_format.h"
#include "modem/modem.h"
#include "runtime/frame.h"
#include "runtime/hard_input.h"

#include <string.h>

struct gfec_decoder {
  gfi_arena arena;
  const gfec_mode *mode;
  void *codec;
  gfi_isa isa;
  bool extrinsic;
  bool decodes; /* and does not only demap */
  size_t batch_frames;
  gfec_frame *frames; /* one batch, as the codec sees it */
  void **given;       /* the caller's frame for each of them */
  int8_t *converted;  /* converted input, `stride` bytes a frame */
  size_t stride;
  int8_t *sent;
  int8_t *hard_magnitudes; /* for each frame of a batch: what its rescaled LLRs had, or 0 */
};

bool gfi_suits_device(const gfec_mode *mode, const gfi_device *device) {
  return device && mode->ldpc && gfi_device_ldpc_capacity(mode->ldpc, device);
}

size_t gfi_batch_frames(const gfec_mode *mode, const gfi_device *device) {
  if (!gfi_suits_device(mode, device))
    return mode->batch_frames;
  return GFI_MAX(1, gfi_device_ldpc_capacity(mode->ldpc, device) / mode->ldpc_words);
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
  if (!gfi_suits_device(mode, settings.device))
    settings.device = NULL;
  decoder->batch_frames = settings.batch_frames = gfi_batch_frames(mode, settings.device);
  decoder->isa = settings.isa;
  decoder->extrinsic = settings.extrinsic;
  settings.extrinsic &= mode->has_extrinsic_output;
  decoder->decodes = settings.iterations;
  decoder->hard_magnitudes = GFI_NEW(&decoder->arena, int8_t, settings.batch_frames);
  const size_t llrs = GFI_MAX(mode->coded_bits, mode->sent_bits);
  decoder->stride = gfi_round_up(GFI_MAX(gfi_input_bytes(mode, GFEC_CF32), llrs), 64);
  decoder->stride += GFI_SLACK;
  decoder->frames = GFI_NEW(&decoder->arena, gfec_frame, settings.batch_frames);
  decoder->given = GFI_NEW(&decoder->arena, void *, settings.batch_frames);
  decoder->converted = gfi_alloc_unset(&decoder->arena, settings.batch_frames, decoder->stride);
  decoder->sent = GFI_NEW(&decoder->arena, int8_t, mode->sent_bits);
  if (!decoder->frames || !decoder->given || !decoder->converted || !decoder->sent ||
      !decoder->hard_magnitudes)
    return gfi_no_memory(error);
  return mode->codec->decoder_create(&decoder->codec, &decoder->arena, mode, &settings, error);
}

gfec_status gfi_decoder_create(gfec_decoder **decoder, const gfec_mode *mode,
                               const gfi_settings *settings, gfec_error *error) {
  gfi_arena arena = {0};
  gfec_decoder *made = GFI_NEW(&arena, gfec_decoder, 1);
  if (!made)
    return gfi_no_memory(error);
  *made = (gfec_decoder){.arena = arena, .mode = mode};
  const gfec_status status = build(made, *settings, error);
  if (status == GFEC_OK)
    *decoder = made;
  else
    gfec_decoder_destroy(made);
  return status;
}

gfec_status gfec_decoder_create(gfec_decoder **decoder, const gfec_mode *mode,
                                const gfec_options *options, gfec_error *error) {
  if (decoder)
    *decoder = NULL;
  if (!decoder || !mode)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_decoder_create was given a null pointer");
  gfi_settings settings;
  GFI_TRY(gfi_settings_open(&settings, options, error));
  return gfi_decoder_create(decoder, mode, &settings, error);
}

void gfec_decoder_destroy(gfec_decoder *decoder) {
  if (decoder)
    gfi_arena_free(&decoder->arena);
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

/* Returns the magnitude of a frame's int8 LLRs if they were hard decisions, and else 0. See
 * hard_input.h. */
static int8_t rescale_if_hard(const gfec_decoder *decoder, gfec_frame *frame, int8_t *buffer) {
  const gfec_mode *mode = decoder->mode;
  const bool sent = frame->format == GFEC_SENT_LLR8;
  if (!decoder->decodes || mode->takes_bits || (!sent && frame->format != GFEC_LLR8))
    return 0;
  /* Soft output could not be restored from LLRs that only the codec can put in order. */
  if (sent && mode->takes_sent_llrs && frame->soft_output && !decoder->extrinsic)
    return 0;
  int8_t *llr = sent && !mode->takes_sent_llrs ? decoder->sent : buffer;
  const int8_t magnitude = gfi_rescale_hard_llrs(mode, frame->input, frame->input_bytes, llr);
  if (magnitude)
    frame->input = llr;
  return magnitude;
}

/* Leaves the frame as aligned symbols or as int8 LLRs in codeword order. */
static void convert(gfec_decoder *decoder, gfec_frame *frame, int8_t *buffer) {
  const gfec_mode *mode = decoder->mode;
  if (frame->soft_buffer && (frame->format == GFEC_LLR32 || frame->format == GFEC_SENT_LLR32))
    return;
  switch (frame->format) {
  case GFEC_CF32:
  case GFEC_CI16:
  case GFEC_CI8:
  case GFEC_CU8:
    gfi_convert_symbols(frame, mode->received_symbols, decoder->isa, mode->takes_integers,
                        (float *)(void *)buffer);
    return;
  case GFEC_LLR8:
    return;
  case GFEC_BITS:
    if (mode->takes_bits)
      return;
    gfi_bits_to_llrs(mode, decoder->isa, frame->input, mode->coded_bits, buffer);
    break;
  case GFEC_LLR32:
    gfi_quantize(decoder->isa, frame->input, mode->coded_bits, gfi_mode_information_bits(mode),
                 buffer, frame);
    break;
  case GFEC_SENT_LLR8:
    if (mode->takes_sent_llrs)
      return;
    to_codeword_order(mode, frame->input, buffer);
    break;
  case GFEC_SENT_PACKED:
  case GFEC_SENT_LLR32: {
    int8_t *sent = mode->takes_sent_llrs ? buffer : decoder->sent;
    if (frame->format == GFEC_SENT_PACKED)
      gfi_bits_to_llrs(mode, decoder->isa, frame->input, mode->sent_bits, sent);
    else
      gfi_quantize(decoder->isa, frame->input, mode->sent_bits, gfi_mode_information_bits(mode),
                   sent, frame);
    if (mode->takes_sent_llrs) {
      frame->format = GFEC_SENT_LLR8;
      frame->input = buffer;
      frame->input_bytes = mode->sent_bits;
      return;
    }
    to_codeword_order(mode, sent, buffer);
    break;
  }
  }
  frame->format = GFEC_LLR8;
  frame->input = buffer;
  frame->input_bytes = mode->coded_bits;
}

static gfec_status decode_with_gain(gfec_decoder *decoder, gfec_frame *frame, float gain,
                                    gfec_error *error) {
  gfi_clear_results(frame, sizeof *frame);
  frame->gain = gain;
  return decoder->mode->codec->decode(decoder->codec, frame, 1, error);
}

/* The right gain leaves little to correct. Erased parity bits may keep a frame from converging. */
static bool confirms_gain(const gfec_mode *mode, const gfec_frame *frame) {
  enum { MAX_OUTER_ERRORS = 4 }; /* half of what the weakest of DVB's BCH codes corrects */
  const size_t max_corrected = mode->payload_bits / GFI_MAX(mode->levels, 1) / 50 + 2;
  return frame->ok && frame->corrected <= max_corrected &&
         (frame->converged || frame->outer_corrected <= MAX_OUTER_ERRORS);
}

/* Lets the code choose among the gains that fit a failed frame. If it confirms none, the frame gets
 * its first results again. A soft buffer would add up the attempts. */
static gfec_status try_other_gains(gfec_decoder *decoder, gfec_frame *frame, gfec_error *error) {
  const gfec_mode *mode = decoder->mode;
  const gfi_modem_facts sent = mode->modem
                                   ? gfi_modem_facts_of(mode->modem)
                                   : (gfi_modem_facts){.constellation = mode->multilevel_points};
  if (!decoder->decodes || !sent.constellation || frame->soft_buffer)
    return GFEC_OK;
  float gains[GFI_MAX_OTHER_GAINS];
  const size_t count =
      gfi_other_gains(sent.constellation, mode->received_symbols, sent.delay_q, frame, gains);
  for (size_t i = 0; i < count; i++) {
    GFI_TRY(decode_with_gain(decoder, frame, gains[i], error));
    if (confirms_gain(mode, frame))
      return GFEC_OK;
  }
  return count ? decode_with_gain(decoder, frame, 0, error) : GFEC_OK;
}

static gfec_status decode_batch(gfec_decoder *decoder, size_t count, gfec_error *error) {
  GFI_TRY(decoder->mode->codec->decode(decoder->codec, decoder->frames, count, error));
  for (size_t i = 0; i < count; i++) {
    gfec_frame *frame = &decoder->frames[i];
    if (!frame->ok && gfi_holds_symbols(frame->format))
      GFI_TRY(try_other_gains(decoder, frame, error));
    if (decoder->hard_magnitudes[i] && frame->soft_output && !decoder->extrinsic)
      gfi_restore_hard_llrs(frame->soft_output, frame->input, frame->soft_output_bytes,
                            decoder->hard_magnitudes[i]);
    gfi_export_results(decoder->given[i], frame);
  }
  return GFEC_OK;
}

/* Puts the caller's frame into the batch at `slot`. Its results are cleared whatever happens. */
static gfec_status admit(gfec_decoder *decoder, size_t slot, void *given, size_t stride,
                         gfec_error *error) {
  gfec_frame *frame = &decoder->frames[slot];
  gfi_clear_results(given, stride);
  if (gfi_struct_size(given) != stride)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_frame.size is %zu, and %zu in frame 0",
                    gfi_struct_size(given), stride);
  GFI_TRY(gfi_import_frame(frame, given, decoder->mode, error));
  if (frame->soft_output && decoder->extrinsic && !decoder->mode->has_extrinsic_output)
    return gfi_fail(error, GFEC_ERROR_UNSUPPORTED, "this mode has no extrinsic output");
  decoder->given[slot] = given;
  int8_t *buffer = decoder->converted + slot * decoder->stride;
  decoder->hard_magnitudes[slot] = rescale_if_hard(decoder, frame, buffer);
  convert(decoder, frame, buffer);
  return GFEC_OK;
}

/* Names the first refused frame of an array, and counts the others. */
static gfec_status refuse(const gfec_error *reason, size_t index, size_t refused, size_t count,
                          gfec_error *error) {
  if (count == 1)
    return gfi_fail(error, reason->status, "%s", reason->message);
  return gfi_fail(error, reason->status, "frame %zu: %.400s (%zu of %zu frames refused)", index,
                  reason->message, refused, count);
}

gfec_status gfec_decode(gfec_decoder *decoder, gfec_frame *frames, size_t count,
                        gfec_error *error) {
  if (!decoder || (count && !frames))
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_decode was given a null pointer");
  const size_t stride = count ? gfi_struct_size(frames) : 0;
  gfec_error reason;
  if (count && !gfi_frame_size_valid(stride)) { /* the other frames cannot be found */
    gfi_import_frame(decoder->frames, frames, decoder->mode, &reason);
    return refuse(&reason, 0, count, count, error);
  }
  size_t waiting = 0, refused = 0, first_refused = 0;
  gfec_status status = GFEC_OK;
  for (size_t i = 0; i < count; i++) {
    void *given = (char *)frames + i * stride;
    if (admit(decoder, waiting, given, stride, refused ? NULL : &reason) == GFEC_OK)
      waiting++;
    else if (!refused++)
      first_refused = i;
    if (waiting == decoder->batch_frames || (waiting && i + 1 == count)) {
      /* After a GPU has failed, the remaining frames only have their results cleared. */
      if (status == GFEC_OK)
        status = decode_batch(decoder, waiting, error);
      waiting = 0;
    }
  }
  return status == GFEC_OK && refused ? refuse(&reason, first_refused, refused, count, error)
                                      : status;
}
