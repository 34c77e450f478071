/* The command's side of s2-pl: DVB-S2 and S2X with their framing. */
#ifndef CLI_STREAM_S2PL_H
#define CLI_STREAM_S2PL_H

#include "stream/families.h"

#include <gigafec/s2pl.h>

#define S2PL_NAME "s2-pl"

/* A number from a stream's description, or `absent`. */
double s2pl_number(const gfec_stream *stream, const char *key, double absent);

/* Writes the mode `name` to MODE_BYTES bytes, with keys added for what it leaves out and the
 * recording or --snr says. */
int s2pl_complete_mode(char *completed, const char *name, const capture_info *info,
                       const options *given);

/* The samples a symbol that a recording states, or else 1. */
int s2pl_recorded_sps(double *sps, const capture_info *info);

/* How the library takes a recording's samples: as they lie in the file if it can, or else as
 * floats.
 */
typedef struct s2pl_samples {
  gfec_stream_format format;
  size_t bytes; /* of one */
} s2pl_samples;
s2pl_samples s2pl_sample_form(const reader *input);

/* Like reader_samples, in that form. */
size_t s2pl_read_samples(reader *input, void *samples, size_t count);

int s2pl_encode(const char *name, const options *given);
int s2pl_decode(batch_item *item, reader *input, const char *name, const options *given);

#endif
