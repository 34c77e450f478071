/* The command's one table of stream families. `list` and `info` need no row: the library describes
 * every stream mode. */
#ifndef CLI_STREAM_FAMILIES_H
#define CLI_STREAM_FAMILIES_H

#include "capture/reader.h"
#include "pipeline/batch.h"

#include <gigafec/stream.h>

/* In each function, `name` is the mode with its keys. They have not been checked yet, but for
 * `decode` with a mode on the command line. */
typedef struct stream_family {
  const char *name;   /* as gfec_stream_family gives it */
  bool takes_samples; /* and neither LLRs nor bits: see format_as_samples */

  /* Encodes given->operands[1] to given->output. */
  int (*encode)(const char *name, const options *given);

  /* A family has one of these. `decode` takes one opened recording of a batch, and sets the counts
   * of item->result. `decode_lanes` takes all the inputs, as typed, as the lanes of one capture. */
  int (*decode)(batch_item *item, reader *input, const char *name, const options *given);
  int (*decode_lanes)(const char *name, char *const *inputs, size_t count, const options *given);

  /* Simulates every operand, all of this family, at each point of --snr; `count` is 0 without that
   * option. Under mpirun every process calls it. */
  int (*sim)(const double *esn0_db, size_t count, const options *given);
  int (*bench)(const char *name, const options *given);
  const char *instead; /* where `sim` and `bench` are NULL: what to do instead */
} stream_family;

/* The row for a mode as typed, or NULL if it is no stream mode. */
const stream_family *stream_family_of(const char *name);

/* Says that the family has no simulation. */
int stream_refuse(const stream_family *family);

/* Says what is wrong with a stream mode's keys, if anything. */
int stream_check_mode(const char *name);

/* Creates a stream. --backend, the decoder's options and --threads are added to `wanted`. */
int stream_create(gfec_stream **stream, const char *name, gfec_stream_role role,
                  gfec_stream_options wanted, const options *given);

#endif
