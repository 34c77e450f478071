/* The PLFRAMEs of a recording, one after another. */
#ifndef CLI_SYNC_RECORDING_H
#define CLI_SYNC_RECORDING_H

#include "capture/reader.h"

#include <gigafec/s2pl.h>

typedef struct recording recording;

typedef struct recorded_frame {
  gfec_s2pl_result found; /* its position and frequency are not the recording's */
  float *payload;
  double sample, end; /* the centres of its first symbol and of the one after its last */
  double carrier;     /* cycles a symbol */
  double sps, rolloff;
} recorded_frame;

/* `sps` and `rolloff` are 0 if they are to be estimated. */
int recording_open(recording **opened, reader *input, double sps, double rolloff,
                   const gfec_s2pl_options *settings);

/* `payload` holds GFEC_S2PL_MAX_SYMBOLS. False at the end of the input, or after a failure. */
bool recording_next(recording *signal, float *payload, recorded_frame *frame);

/* Goes back to the last frame given, with another scrambling index. */
void recording_repeat(recording *signal, const recorded_frame *frame, uint32_t gold);

/* The samples read so far. */
int64_t recording_samples(const recording *signal);

/* Frees, and returns the status of any failure. `signal` may be NULL. */
int recording_close(recording *signal);

#endif
