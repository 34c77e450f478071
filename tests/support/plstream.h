/* A stream of PLFRAMEs with random payloads, and what a receiver makes of it. */
#ifndef TEST_PLSTREAM_H
#define TEST_PLSTREAM_H

#include "support/support.h"

#include <complex.h>
#include <gigafec/s2pl.h>

enum { PLSTREAM_FRAMES = 128, PLSTREAM_SYMBOLS = 1 << 21 };

/* Starts zeroed, but for the seed. */
typedef struct plstream {
  gfi_arena arena;
  uint64_t seed;
  uint32_t gold;
  float complex *symbols;
  size_t count, frames;
  struct plstream_frame {
    unsigned pls;
    size_t position;
    const uint8_t *payload; /* NULL for a dummy frame */
  } frame[PLSTREAM_FRAMES];
  gfec_mode *modes[128];
} plstream;

void plstream_free(plstream *stream);
void plstream_add_frames(plstream *stream, unsigned pls, size_t frames);
void plstream_add_silence(plstream *stream, size_t count);

/* `frequency` is in cycles a symbol, and `wander` in degrees a symbol. */
void plstream_impair(plstream *stream, double frequency, double wander, double esn0_db);

typedef struct plstream_outcome {
  size_t count;
  gfec_s2pl_result result[PLSTREAM_FRAMES];
  size_t right;      /* dummy frames in their places, and others whose payloads decode as sent */
  uint32_t checksum; /* of the first eighth of each payload that came out */
} plstream_outcome;

/* Pushes `piece` symbols at a time. `options` may be NULL. */
plstream_outcome plstream_receive(plstream *stream, const gfec_s2pl_options *options, size_t piece);

#endif
