/* The s2-pl transmitter: payloads become PLFRAMEs, as symbols or as pulse-shaped samples. */
#include "dsp/resampler.h"
#include "schemes/dvb/s2pl/stream.h"

enum { PIECE_SAMPLES = 4096, SAMPLE_BYTES = 2 * sizeof(float) };

typedef struct transmitter {
  gfi_s2pl_keys keys;
  gfi_s2pl_modes *modes;
  gfec_encoder *encoders[GFI_S2PL_VALUES / 2];
  gfec_s2pl_framer *framer;
  gfi_resampler *shaper; /* NULL at one sample a symbol */

  size_t turn;           /* the next frame's place in the pattern */
  size_t filled;         /* bytes of its payload */
  size_t length, shaped; /* symbols of `frame`, and those that the shaper has taken */
  bool has_payload, shaper_ended;
  uint64_t samples; /* given out */
  uint8_t payload[GFI_S2PL_MAX_PAYLOAD_BYTES];
  float symbols[2 * GFEC_S2PL_MAX_SYMBOLS], frame[2 * GFEC_S2PL_MAX_SYMBOLS];
  float piece[2 * PIECE_SAMPLES];
} transmitter;

/* Dummy frames before it are stepped over. */
static const gfec_mode *next_mode(const transmitter *sender) {
  size_t turn = sender->turn;
  while (!sender->keys.pattern[turn])
    turn = (turn + 1) % sender->keys.pattern_length;
  return sender->modes->mode[sender->keys.pattern[turn] / 2];
}

static size_t payload_bytes(const transmitter *sender) {
  return gfec_mode_size(next_mode(sender), GFEC_PAYLOAD_BITS) / 8;
}

const gfec_mode *gfec_s2pl_next_mode(const gfec_stream *stream) {
  const transmitter *sender = gfi_stream_state(stream, &gfi_stream_s2pl, GFEC_TRANSMITTER);
  return sender ? next_mode(sender) : NULL;
}

static gfec_status push(gfec_stream *stream, uint32_t lane, const uint8_t *data, size_t bytes,
                        size_t *taken, gfec_error *error) {
  (void)lane;
  (void)error;
  transmitter *sender = stream->state;
  *taken = GFI_MIN(bytes, payload_bytes(sender) - sender->filled);
  memcpy(sender->payload + sender->filled, data, *taken);
  sender->filled += *taken;
  return GFEC_OK;
}

/* Fills `frame`, or gives GFEC_AGAIN. The last payload is padded with zeros. */
static gfec_status make_frame(transmitter *sender, bool ended, gfec_error *error) {
  const unsigned pls = sender->keys.pattern[sender->turn];
  const size_t count = pls ? gfi_s2pl_payload_symbols(pls) : 0, bytes = payload_bytes(sender);
  if (pls) {
    if (sender->filled < (ended ? 1 : bytes))
      return GFEC_AGAIN;
    memset(sender->payload + sender->filled, 0, bytes - sender->filled);
    GFI_TRY(gfec_encode(sender->encoders[pls / 2], sender->payload, bytes, GFEC_CF32,
                        sender->symbols, count * SAMPLE_BYTES, error));
    sender->filled = 0;
    sender->has_payload = true;
  }
  sender->length = gfec_s2pl_symbols(pls);
  sender->shaped = 0;
  sender->turn = (sender->turn + 1) % sender->keys.pattern_length;
  return gfec_s2pl_frame(sender->framer, pls, pls ? sender->symbols : NULL, count, sender->frame,
                         sender->length, error);
}

/* Fills `piece`. The samples begin and end with the tails of the first and the last pulse. */
static gfec_status shape(transmitter *sender, bool ended, size_t *count, gfec_error *error) {
  while (!(*count = gfi_resampler_pull(sender->shaper, sender->piece, PIECE_SAMPLES))) {
    const gfec_status status =
        sender->shaped < sender->length ? GFEC_OK : make_frame(sender, ended, error);
    if (status == GFEC_OK) {
      sender->shaped += gfi_resampler_push(sender->shaper, sender->frame + 2 * sender->shaped,
                                           sender->length - sender->shaped);
    } else if (status == GFEC_AGAIN && ended && sender->has_payload && !sender->shaper_ended) {
      gfi_resampler_end(sender->shaper);
      sender->shaper_ended = true;
    } else {
      return status;
    }
  }
  return GFEC_OK;
}

static gfec_status pull(gfec_stream *stream, gfec_stream_frame *frame, gfec_error *error) {
  transmitter *sender = stream->state;
  size_t count = 0;
  GFI_TRY(sender->shaper ? shape(sender, stream->ended, &count, error)
                         : make_frame(sender, stream->ended, error));
  if (!sender->shaper)
    count = sender->length;
  frame->data = sender->shaper ? sender->piece : sender->frame;
  frame->bytes = count * SAMPLE_BYTES;
  frame->position = sender->samples;
  frame->ok = 1;
  sender->samples += count;
  return GFEC_OK;
}

static void release(void *memory) {
  transmitter *sender = memory;
  gfec_s2pl_framer_destroy(sender->framer);
  for (size_t k = 0; k < GFI_COUNT(sender->encoders); k++)
    gfec_encoder_destroy(sender->encoders[k]);
}

static gfec_status create_encoders(transmitter *sender, const gfec_options *options,
                                   gfec_error *error) {
  for (size_t k = 0; k < sender->keys.pattern_length; k++) {
    const unsigned pls = sender->keys.pattern[k];
    const gfec_mode *mode;
    if (!pls || sender->encoders[pls / 2])
      continue;
    GFI_TRY(gfi_s2pl_mode_of(sender->modes, pls, &mode, error));
    GFI_TRY(gfec_encoder_create(&sender->encoders[pls / 2], mode, options, error));
  }
  return GFEC_OK;
}

gfec_status gfi_s2pl_start_transmitter(gfec_stream *stream, const gfi_s2pl_keys *keys,
                                       gfi_s2pl_modes *modes, gfec_error *error) {
  static const gfi_stream_ops ops = {.push = push, .pull = pull};
  if (stream->format != GFEC_STREAM_CF32)
    return gfi_fail(error, GFEC_ERROR_UNSUPPORTED, "the s2-pl transmitter gives only CF32 samples");
  if (!isnan(keys->carrier) || !isnan(keys->snr_db))
    return gfi_fail(error, GFEC_ERROR_MODE,
                    "carrier= and snr= are for receiving; a channel adds an offset and noise");
  transmitter *sender = GFI_NEW(stream->arena, transmitter, 1);
  if (!sender)
    return gfi_no_memory(error);
  gfi_on_release(sender, release);
  sender->keys = *keys;
  sender->modes = modes;
  stream->state = sender;
  stream->ops = &ops;
  GFI_TRY(gfec_s2pl_framer_create(&sender->framer, (uint32_t)GFI_MAX(keys->gold, 0), error));
  GFI_TRY(create_encoders(sender, &stream->decoding, error));
  if (keys->sps <= 1)
    return GFEC_OK;
  gfi_polyphase pulse;
  if (gfi_polyphase_pulse(&pulse, stream->arena,
                          keys->rolloff > 0 ? keys->rolloff : GFI_S2PL_USUAL_ROLLOFF))
    sender->shaper = gfi_resampler_create(stream->arena, stream->settings.isa, pulse, 1 / keys->sps,
                                          (double)gfi_polyphase_lead(&pulse));
  return sender->shaper ? GFEC_OK : gfi_no_memory(error);
}
