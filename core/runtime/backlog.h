/* The submissions that wait for a worker, in one queue for each task and mode. The engine's lock
 * guards everything here. */
#ifndef GFI_BACKLOG_H
#define GFI_BACKLOG_H

#include "mode/scheme.h"
#include "schemes/nr/job.h"

typedef enum gfi_task {
  GFI_TASK_DECODE,
  GFI_TASK_ENCODE,
  GFI_TASK_NR_DECODE,
  GFI_TASK_NR_ENCODE
} gfi_task;

/* What an NR task has in place of a mode. */
typedef union gfi_nr_work {
  gfi_nr_decoding decoding;
  gfi_nr_transport encoding;
} gfi_nr_work;

/* What a caller submitted, checked. Workers may take its parts separately: the frames of a mode, or
 * the code blocks of an NR job. */
typedef struct gfi_submission {
  gfi_task task;
  const gfec_mode *mode; /* NULL for an NR task */
  void *tag;
  size_t parts;
  void *item; /* the array of frames to decode, or an encoder's output */
  const void *payload;
  gfec_format format;
} gfi_submission;

/* A submission on its way through the engine. */
typedef struct gfi_request {
  struct gfi_request *next_waiting; /* in its queue of the backlog */
  struct gfi_request *next;         /* among the unused requests, or in the order of receipt */
  gfi_submission given;
  size_t taken, unfinished; /* parts */
  uint64_t sequence;
  int64_t due_ns; /* when it stops waiting for its batch to fill */
  gfec_error outcome;
  gfi_nr_work nr;
} gfi_request;

typedef struct gfi_backlog {
  struct gfi_request_queue {
    gfi_request *first, *last;
    size_t parts; /* not taken yet */
  } * queues;     /* room for one a request */
  size_t queue_count;
  size_t workers;
  uint64_t urgent_below; /* requests with a lower sequence wait no longer */
} gfi_backlog;

void gfi_backlog_add(gfi_backlog *backlog, gfi_request *request);

/* Consecutive parts of one request. */
typedef struct gfi_slice {
  gfi_request *request;
  size_t first, count;
} gfi_slice;

/* What a worker takes at a time: slices of one task and mode, and what came of them. */
typedef struct gfi_batch {
  gfi_slice *slices; /* room for gfi_batch_limits.max_parts */
  size_t slice_count, parts;
  uint64_t decoded, encoded, failed, iterations, on_gpu; /* for the engine's counters */
  gfec_error outcome;
} gfi_batch;

typedef struct gfi_batch_limits {
  size_t max_parts;
  const struct gfi_device *device; /* that the worker decodes on, or NULL */
  size_t min_bits; /* if not 0: only this many coded bits or more, of a mode that suits a GPU */
} gfi_batch_limits;

/* Fills `batch` from the queue that has waited longest, among those that hold a full batch or a
 * request that is due. If there is none, returns false and the time to ask again, or INT64_MAX. */
bool gfi_backlog_take(gfi_backlog *backlog, const gfi_batch_limits *limits, int64_t now_ns,
                      gfi_batch *batch, int64_t *next_ns);

/* Whether some queue has the `min_bits` of `limits`. */
bool gfi_backlog_pays_on_gpu(const gfi_backlog *backlog, const gfi_batch_limits *limits);

#endif
