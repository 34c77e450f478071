#include "support/plstream.h"

#include "schemes/dvb/s2pl/format.h"

#include <math.h>
#include <string.h>

void plstream_free(plstream *stream) {
  for (size_t k = 0; k < GFI_COUNT(stream->modes); k++)
    gfec_mode_destroy(stream->modes[k]);
  gfi_arena_free(&stream->arena);
}

static float complex *extend(plstream *stream, size_t count) {
  if (!stream->symbols)
    stream->symbols = test_array(&stream->arena, PLSTREAM_SYMBOLS * sizeof *stream->symbols);
  assert_true(stream->count + count <= PLSTREAM_SYMBOLS);
  stream->count += count;
  return stream->symbols + stream->count - count;
}

void plstream_add_silence(plstream *stream, size_t count) { extend(stream, count); }

static const uint8_t *encode_random(plstream *stream, gfec_encoder *encoder, const gfec_mode *mode,
                                    float complex *symbols) {
  const size_t bits = gfec_mode_size(mode, GFEC_PAYLOAD_BITS);
  uint8_t *payload = test_array(&stream->arena, bits / 8);
  random_bits(&stream->seed, payload, bits);
  MUST(gfec_encode(encoder, payload, bits / 8, GFEC_CF32, symbols,
                   gfec_mode_size(mode, GFEC_SYMBOLS) * sizeof *symbols, &error));
  return payload;
}

void plstream_add_frames(plstream *stream, unsigned pls, size_t frames) {
  static float complex symbols[GFEC_S2PL_MAX_SYMBOLS];
  gfec_mode **mode = &stream->modes[pls / 2];
  gfec_encoder *encoder = NULL;
  gfec_s2pl_framer *framer;
  if (pls && !*mode)
    MUST(gfec_mode_create(mode, gfec_s2pl_mode_name(pls), &error));
  if (pls)
    MUST(gfec_encoder_create(&encoder, *mode, NULL, &error));
  MUST(gfec_s2pl_framer_create(&framer, stream->gold, &error));
  for (size_t k = 0, length = gfec_s2pl_symbols(pls); k < frames; k++) {
    assert_true(stream->frames < PLSTREAM_FRAMES);
    stream->frame[stream->frames++] = (struct plstream_frame){
        pls, stream->count, pls ? encode_random(stream, encoder, *mode, symbols) : NULL};
    MUST(gfec_s2pl_frame(framer, pls, pls ? symbols : NULL,
                         pls ? gfec_mode_size(*mode, GFEC_SYMBOLS) : 0, extend(stream, length),
                         length, &error));
  }
  gfec_s2pl_framer_destroy(framer);
  gfec_encoder_destroy(encoder);
}

void plstream_impair(plstream *stream, double frequency, double wander, double esn0_db) {
  double turns = 0.3;
  for (size_t k = 0; k < stream->count; k++) {
    stream->symbols[k] *= cexpf(I * (float)(GFI_TURN * turns));
    turns += frequency + (wander > 0 ? wander / 360 * random_normal(&stream->seed) : 0);
    turns -= floor(turns);
  }
  add_noise(&stream->seed, (float *)stream->symbols, stream->count, esn0_db);
}

static bool is_right(const plstream *stream, const gfec_s2pl_result *result, const void *symbols) {
  const struct plstream_frame *sent = stream->frame;
  while (sent < stream->frame + stream->frames && sent->position != result->position)
    sent++;
  if (sent == stream->frame + stream->frames || sent->pls != result->pls)
    return false;
  if (!sent->payload)
    return result->payload_symbols == 0;
  const gfec_mode *mode = stream->modes[sent->pls / 2];
  uint8_t payload[8100];
  gfec_frame frame = {.size = sizeof frame,
                      .input = symbols,
                      .input_bytes = result->payload_symbols * sizeof(float complex),
                      .payload = payload,
                      .payload_bytes = gfec_mode_size(mode, GFEC_PAYLOAD_BITS) / 8,
                      .gain = 1,
                      .snr = result->snr};
  gfec_decoder *decoder;
  MUST(gfec_decoder_create(&decoder, mode, NULL, &error));
  MUST(gfec_decode(decoder, &frame, 1, &error));
  gfec_decoder_destroy(decoder);
  return frame.ok && !memcmp(payload, sent->payload, frame.payload_bytes);
}

static void pull_all(const plstream *stream, gfec_s2pl_receiver *receiver, plstream_outcome *out) {
  static float complex symbols[GFEC_S2PL_MAX_SYMBOLS];
  gfec_s2pl_result result = {.size = sizeof result};
  gfec_status status;
  while (!(status = gfec_s2pl_pull(receiver, symbols, GFEC_S2PL_MAX_SYMBOLS, &result, NULL))) {
    assert_true(out->count < PLSTREAM_FRAMES);
    out->result[out->count++] = result;
    out->right += is_right(stream, &result, symbols);
    out->checksum = 31 * out->checksum + crc32_of(symbols, result.payload_symbols);
  }
  assert_int_equal(status, GFEC_AGAIN);
}

plstream_outcome plstream_receive(plstream *stream, const gfec_s2pl_options *options,
                                  size_t piece) {
  plstream_outcome out = {0};
  gfec_s2pl_receiver *receiver;
  MUST(gfec_s2pl_receiver_create(&receiver, options, &error));
  for (size_t done = 0, taken; done < stream->count; done += taken) {
    taken = gfec_s2pl_push(receiver, stream->symbols + done, GFI_MIN(piece, stream->count - done));
    assert_true(taken > 0);
    pull_all(stream, receiver, &out);
  }
  gfec_s2pl_end(receiver);
  pull_all(stream, receiver, &out);
  gfec_s2pl_receiver_destroy(receiver);
  return out;
}
