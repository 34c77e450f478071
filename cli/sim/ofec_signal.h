/* A stream of a coherent line code, with random payloads. */
#ifndef CLI_SIM_OFEC_SIGNAL_H
#define CLI_SIM_OFEC_SIGNAL_H

#include "stream/ofec.h"

#include <gigafec/channel.h>

/* Starts zeroed. */
typedef struct ofec_signal {
  gfec_stream *transmitter;
  ofec_sizes sizes;
  uint64_t seed, number; /* of the stream */
  double esn0_db;
  uint64_t sent; /* frames */
  uint8_t *payload;
} ofec_signal;

/* Begins stream `number` anew. Call ofec_signal_close whatever it returns. */
int ofec_signal_start(ofec_signal *signal, const char *name, gfec_stream_format format,
                      double esn0_db, uint64_t number, const options *given);
void ofec_signal_close(ofec_signal *signal);

/* The payload of a frame, until the next call. It leaves `noise` ready for that frame's noise. */
const uint8_t *ofec_signal_payload(ofec_signal *signal, uint64_t frame, gfec_noise *noise);

/* Encodes the next frame. */
int ofec_signal_next(ofec_signal *signal, gfec_stream_frame *frame, gfec_noise *noise);

/* A receiver on the calling thread alone, in place of the one that *receiver may hold. */
int ofec_receiver_renew(gfec_stream **receiver, const char *name, gfec_stream_format format,
                        const options *given);

/* Refuses the channels that these modes lack, and turns --ber into an Es/N0. */
int ofec_choose_channel(double *esn0_db, const char *name, const options *given);

#endif
