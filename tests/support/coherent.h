/* Whole signals of the coherent line codes, through the public stream interface. */
#ifndef TEST_COHERENT_H
#define TEST_COHERENT_H

#include "support/support.h"

#include <gigafec/ofec.h>

/* All its memory is the arena's. */
typedef struct line_signal {
  const char *mode;
  gfec_stream_format format;
  uint8_t *payload, *data;
  size_t frames, payload_bytes, frame_bytes; /* the last two of a frame */
  size_t bytes;                              /* of `data` */
} line_signal;

/* `payload` may be NULL for a random one. */
line_signal line_transmit(gfi_arena *arena, const char *mode, gfec_stream_format format,
                          const uint8_t *payload, size_t payload_bytes);
size_t line_payload_bytes(const char *mode);

/* Adds the AWGN that gives this BER to a signal of symbols, and returns its Es/N0 in dB. */
double line_add_noise(line_signal *signal, double ber, uint64_t seed);

typedef struct line_frame {
  gfec_stream_frame frame;
  gfec_ofec_facts facts;
} line_frame;

typedef struct line_reception {
  line_frame *frames;
  size_t count;
} line_reception;

typedef struct line_receiver {
  const char *backend;
  uint32_t iterations, threads; /* 0 threads selects one */
  size_t piece;                 /* bytes in a push; 0 for all */
  bool flushes;                 /* after each push */
} line_receiver;

line_reception line_receive(gfi_arena *arena, const line_signal *signal, line_receiver how);

/* Whether a received frame has the payload of sent frame `number`. */
bool line_frame_is(const line_frame *received, const line_signal *signal, size_t number);

/* Every frame is there, in its place. Only an edge may be wrong, and none is wrong and ok. */
void assert_line_decoded(const line_reception *received, const line_signal *signal);

void assert_same_reception(const line_reception *a, const line_reception *b);

#endif
