#include "sim/frame_source.h"

#include "capture/bits.h"
#include "common/message.h"
#include "stream/families.h"

#include <math.h>
#include <stdlib.h>

static size_t frame_floats(const fading *channel) {
  return 2 * channel->received_symbols + channel->state_floats;
}

int frame_source_mode(gfec_mode **mode, const char *name) {
  *mode = NULL;
  if (stream_family_of(name))
    return stream_refuse(stream_family_of(name));
  gfec_error error;
  return gfec_mode_create(mode, name, &error) ? fail_library(&error) : STATUS_OK;
}

int frame_source_open(frame_source *flow, const gfec_mode *mode, const options *given,
                      size_t count) {
  *flow = (frame_source){.mode = mode,
                         .seed = (uint64_t)given->seed,
                         .count = count,
                         .payload_bytes = bytes_for(gfec_mode_size(mode, GFEC_PAYLOAD_BITS))};
  int status = fading_open(&flow->channel, mode, given);
  if (status)
    return status;
  gfec_options settings = options_for_library(given);
  gfec_error error;
  if (gfec_encoder_create(&flow->encoder, mode, &settings, &error))
    return fail_library(&error);
  flow->frames = calloc(count, sizeof *flow->frames);
  flow->payloads = calloc(count, flow->payload_bytes);
  flow->decoded = calloc(count, flow->payload_bytes);
  flow->symbols = calloc(flow->channel.symbols, 2 * sizeof(float));
  flow->received = calloc(count, frame_floats(&flow->channel) * sizeof(float));
  if (!flow->frames || !flow->payloads || !flow->decoded || !flow->symbols || !flow->received)
    return fail_memory();
  return STATUS_OK;
}

void frame_source_close(frame_source *flow) {
  free(flow->received);
  free(flow->symbols);
  free(flow->decoded);
  free(flow->payloads);
  free(flow->frames);
  gfec_encoder_destroy(flow->encoder);
  fading_close(&flow->channel);
}

void seed_frame(gfec_noise *noise, uint64_t seed, double esn0_db, uint64_t index) {
  gfec_noise_seed(noise, seed, (uint64_t)llround(esn0_db * 1e6));
  gfec_noise_seed(noise, gfec_noise_word(noise), index);
}

int frame_source_make(frame_source *flow, size_t slot, double esn0_db, uint64_t index) {
  const fading *channel = &flow->channel;
  uint8_t *payload = flow->payloads + slot * flow->payload_bytes;
  float *received = flow->received + slot * frame_floats(channel);
  float *state = received + 2 * channel->received_symbols;

  gfec_noise noise;
  seed_frame(&noise, flow->seed, esn0_db, index);
  gfec_noise_bits(&noise, payload, gfec_mode_size(flow->mode, GFEC_PAYLOAD_BITS));
  gfec_error error;
  if (gfec_encode(flow->encoder, payload, flow->payload_bytes, GFEC_CF32, flow->symbols,
                  2 * sizeof(float) * channel->symbols, &error))
    return fail_library(&error);
  fading_apply(channel, &noise, esn0_db, flow->symbols, received, state);

  gfec_frame *frame = &flow->frames[slot];
  *frame = (gfec_frame){.size = sizeof *frame,
                        .input = received,
                        .input_bytes = 2 * sizeof(float) * channel->received_symbols,
                        .payload = flow->decoded + slot * flow->payload_bytes,
                        .payload_bytes = flow->payload_bytes,
                        .gain = 1,
                        .snr = (float)pow(10, esn0_db / 10)};
  if (fading_is_mimo(channel)) {
    frame->matrices = state;
    frame->matrix_floats = channel->state_floats;
  } else if (channel->state_floats) {
    frame->symbol_snr = state;
    frame->symbol_count = channel->state_floats;
  }
  return STATUS_OK;
}
