/* A polyphase filter on a stream: shapes pulses, or changes the sample clock. */
#ifndef CLI_SYNC_RESAMPLER_H
#define CLI_SYNC_RESAMPLER_H

#include "stream/sync/bank.h"

typedef struct resampler resampler;

/* Takes a block of output, which it may change, and returns an exit status. */
typedef int resampler_output(void *context, float *pairs, size_t count);

/* Takes over `filter`. Output k lies at the input time k step - delay, and `delay` is at most
 * bank_lead. Gives NULL if memory runs out. */
resampler *resampler_create(bank filter, double step, double delay, const char *backend,
                            resampler_output *output, void *context);
void resampler_destroy(resampler *stream);

int resampler_push(resampler *stream, const float *pairs, size_t count);

/* Puts out the rest, up to `delay` after the last input. */
int resampler_finish(resampler *stream);

#endif
