/* Several inputs in one call: the list of files, where each one's output goes, and how it went. */
#ifndef CLI_BATCH_H
#define CLI_BATCH_H

#include "capture/output.h"
#include "common/options.h"

/* Plain data, so that it can travel between processes. */
typedef struct batch_result {
  uint64_t frames, failed;
  int status;
  bool done;
} batch_result;

typedef struct batch_item {
  char *input, *output;
  const char *report; /* --report, or NULL */
  uint64_t bytes;
  batch_result result;
} batch_item;

typedef struct batch {
  batch_item *items; /* in an order that depends only on the names */
  size_t count;
  bool to_folder; /* false for one named file, whose output is -o itself */
  output *report; /* of a folder's files, which all append to it */
  void *taken;    /* while planning: a search tree of the paths that are in use */
} batch;

/* Expands folders, protects every input, and creates the output folder and opens the report, so
 * every process must be done with it before any runs. Call batch_close whatever it returns. */
int batch_plan(batch *files, char *const *inputs, size_t count, const options *given);

/* Calls `work`, which fills in the result, for items first, first + step, and so on. It runs them
 * in parallel where that is faster, and passes options with each one's share of the threads. */
typedef void batch_work(batch_item *item, const options *given, const void *context);
void batch_run(batch *files, size_t first, size_t step, const options *given, batch_work *work,
               const void *context);

/* Prints the table, if the output is a folder, and returns the worst status. */
int batch_summarise(const batch *files);

/* Runs and summarises the batch, on one process or on all that mpirun started. Every process must
 * call it, with the status of its planning. */
int batch_share(batch *files, int planned, const options *given, batch_work *work,
                const void *context);

int batch_close(batch *files);

#endif
