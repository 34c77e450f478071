/* --stats and --plot: the histogram of Reed-Solomon symbol errors, and what follows from it. */
#ifndef CLI_PIPELINE_FEC_STATS_H
#define CLI_PIPELINE_FEC_STATS_H

#include "capture/output.h"
#include "common/options.h"

#include <jansson.h>

enum { MAX_CORRECTABLE = 64 };

typedef struct fec_counts {
  uint32_t n, t, symbol_bits, interleaved;
  uint64_t histogram[MAX_CORRECTABLE + 2]; /* by symbol errors; entry t + 1 is the uncorrectable */
  uint64_t corrected_bits;
} fec_counts;

/* Counts the words of a frame of an rs-* mode. `counts` starts zeroed. */
void fec_counts_add(fec_counts *counts, const gfec_mode *mode, const gfec_frame *frame);

static inline bool wants_stats(const options *given) { return given->stats || given->plot; }

/* Starts zeroed. A file that was not asked for stays NULL. */
typedef struct stats_files {
  output *json, *plot;
} stats_files;

/* Call stats_files_close whatever it returns. */
int stats_files_open(stats_files *files, const options *given);

/* Writes both files. The JSON has the counts' members after "mode", and then those of `more`, which
 * may be NULL and is freed. */
int stats_files_write(stats_files *files, const char *mode, const fec_counts *counts, json_t *more);
int stats_files_close(stats_files *files);

/* Prints the counts as a few lines of the table on standard error. */
void fec_counts_print(const fec_counts *counts);

#endif
