/* The engine's frames that wait for a worker, grouped by mode. The engine's lock guards it. */
#ifndef GFI_BACKLOG_H
#define GFI_BACKLOG_H

#include "mode/scheme.h"

/* One submitted frame. */
typedef struct gfi_request {
  struct gfi_request *next_waiting; /* of the same mode, or of the same batch once taken */
  struct gfi_request *next;         /* among the unused requests, or in the order of receipt */
  const gfec_mode *mode;
  gfec_frame *frame;
  void *tag;
  uint64_t sequence;
  int64_t due_ns; /* when it stops waiting for its batch to fill */
  bool unfinished, on_gpu;
  gfec_error outcome;
} gfi_request;

typedef struct gfi_backlog {
  struct gfi_mode_queue {
    gfi_request *first, *last;
    size_t count;
  } * queues; /* room for one a request */
  size_t queue_count;
  uint64_t urgent_below; /* requests with a lower sequence wait no longer */
} gfi_backlog;

void gfi_backlog_add(gfi_backlog *backlog, gfi_request *request);

/* What a worker wants at a time. */
typedef struct gfi_batch_limits {
  size_t max_frames;
  const struct gfi_device *device; /* that it decodes on, or NULL */
  size_t min_bits; /* if not 0: only this many coded bits or more, of a mode that suits a GPU */
} gfi_batch_limits;

/* Takes requests of the mode that has waited longest among those with a full batch or a request
 * that is due. If there is none, returns NULL and the time to ask again, or INT64_MAX. */
gfi_request *gfi_backlog_take(gfi_backlog *backlog, const gfi_batch_limits *limits, int64_t now_ns,
                              int64_t *next_ns);

#endif
