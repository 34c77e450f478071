/* The library's radio link, as the options of `channel` describe it. */
#ifndef CLI_SIM_IMPAIRMENTS_H
#define CLI_SIM_IMPAIRMENTS_H

#include "capture/writer.h"

#include <gigafec/channel.h>

/* Whether anything but AWGN is asked for. */
bool impairments_wanted(const options *given);

/* `power` is that of the input's samples. */
int impairments_open(gfec_impairments **link, const options *given, double sps, double power);

/* Impairs and writes samples. */
int impairments_pass(gfec_impairments *link, const float *samples, size_t count, writer *out);

/* Writes the last samples. */
int impairments_finish(gfec_impairments *link, writer *out);

#endif
