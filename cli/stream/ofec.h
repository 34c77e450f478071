/* The command's row for the coherent line codes: ofec-16qam, ofec-qpsk, ofec, staircase, cfec. */
#ifndef CLI_STREAM_OFEC_H
#define CLI_STREAM_OFEC_H

#include "stream/families.h"

#include <gigafec/ofec.h>

#define OFEC_FAMILY "ofec"

int ofec_encode(const char *name, const options *given);
int ofec_decode(batch_item *item, reader *input, const char *name, const options *given);

/* These two are in sim/, beside the code that they share with other modes. */
int ofec_sim(const double *esn0_db, size_t count, const options *given);
int ofec_bench(const char *name, const options *given);

/* Of a frame. */
typedef struct ofec_sizes {
  size_t payload_bytes, line_bits;
  size_t samples; /* two for each symbol */
  double limit_db;
  bool takes_hard_bits; /* its decoder uses nothing else */
} ofec_sizes;

ofec_sizes ofec_sizes_of(const gfec_stream *stream);

/* Whether a file of payload has one bit per byte. Refuses the payloads of DVB. */
int ofec_payload_kind(bool *unpacked, const char *path, const char *name, const options *given);

#endif
