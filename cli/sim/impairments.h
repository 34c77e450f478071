/* What a radio link does beside adding noise. In order: the sample clock's error, the carrier's
 * offset and phase noise, the noise, the receiver's gain, a mirrored spectrum, and a DC offset. */
#ifndef CLI_SIM_IMPAIRMENTS_H
#define CLI_SIM_IMPAIRMENTS_H

#include "capture/writer.h"
#include <gigafec/channel.h>

typedef struct impairments impairments;

bool impairments_wanted(const options *given);

/* --sps, or else what the recording says, or else 1. */
int impairments_sps(double *sps, const options *given, const capture_info *info);

int impairments_open(impairments **opened, const options *given, double sps, gfec_noise *noise,
                     writer *out);

/* Impairs and writes samples of the given power, which it may change. */
int impairments_pass(impairments *link, float *samples, size_t count, double power);

/* Writes the last samples, and frees. `link` may be NULL. */
int impairments_close(impairments *link);

#endif
