/* Random payloads, encoded and passed through a channel, as frames ready to decode. */
#ifndef CLI_SIM_TRAFFIC_H
#define CLI_SIM_TRAFFIC_H

#include "sim/fading.h"

typedef struct traffic {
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
} traffic;

/* Creates a mode to simulate, or says why not. */
int traffic_mode(gfec_mode **mode, const char *name);

/* Makes room for `count` frames. Call traffic_close whatever it returns. */
int traffic_open(traffic *flow, const gfec_mode *mode, const options *given, size_t count);
void traffic_close(traffic *flow);

/* Starts the random sequence of one frame of one point. It depends on nothing else, so that any
 * thread or process may make any frame. */
void seed_frame(noise_source *noise, uint64_t seed, double esn0_db, uint64_t index);

/* Makes frames[slot] the frame of this index. The decoder is told the channel and the SNR. */
int traffic_make(traffic *flow, size_t slot, double esn0_db, uint64_t index);

static inline const uint8_t *traffic_payload(const traffic *flow, size_t slot) {
  return flow->payloads + slot * flow->payload_bytes;
}

#endif
