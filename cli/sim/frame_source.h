/* Random payloads, encoded and passed through a channel, as frames ready to decode. */
#ifndef CLI_SIM_FRAME_SOURCE_H
#define CLI_SIM_FRAME_SOURCE_H

#include "sim/fading.h"

typedef struct frame_source {
  const gfec_mode *mode;
  gfec_encoder *encoder;
  fading channel;
  uint64_t seed;
  size_t count, payload_bytes;
  gfec_frame *frames;
  uint8_t *payloads; /* what each frame sent */
  uint8_t *decoded;
  float *symbols; /* one frame, before the channel */
  float *received;
} frame_source;

/* Creates a mode to simulate, or says why not. */
int frame_source_mode(gfec_mode **mode, const char *name);

/* Makes room for `count` frames. Call frame_source_close whatever it returns. */
int frame_source_open(frame_source *flow, const gfec_mode *mode, const options *given,
                      size_t count);
void frame_source_close(frame_source *flow);

/* Starts the random sequence of one frame of one point. It depends on nothing else, so that any
 * thread or process may make any frame. */
void seed_frame(gfec_noise *noise, uint64_t seed, double esn0_db, uint64_t index);

/* Makes frames[slot] the frame of this index. The decoder is told the channel and the SNR. */
int frame_source_make(frame_source *flow, size_t slot, double esn0_db, uint64_t index);

static inline const uint8_t *frame_source_payload(const frame_source *flow, size_t slot) {
  return flow->payloads + slot * flow->payload_bytes;
}

#endif
