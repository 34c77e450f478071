/* The engine's frames that wait for a worker, grouped by mode. The engine's lock guards it. */
#ifndef GFI_BACKLOG_H
#define GFI_BACKLOG_H

#include "schemes/scheme.h"

/* One submitted frame. */
typedef struct gfi_ticket {
  struct gfi_ticket *next_waiting; /* of the same mode, or of the same batch once taken */
  struct gfi_ticket *next;         /* among the unused tickets, or in the order of receipt */
  const gfec_mode *mode;
  gfec_frame *frame;
  void *tag;
  uint64_t sequence;
  int64_t due_ns; /* when it stops waiting for its batch to fill */
  bool unfinished;
  gfec_error outcome;
} gfi_ticket;

typedef struct gfi_backlog {
  struct gfi_mode_queue {
    gfi_ticket *first, *last;
    size_t count;
  } * queues; /* room for one a ticket */
  size_t queue_count;
  uint64_t urgent_below; /* tickets with a lower sequence wait no longer */
} gfi_backlog;

void gfi_backlog_add(gfi_backlog *backlog, gfi_ticket *ticket);

/* Takes up to `most` tickets of the mode that has waited longest among those with a full batch or
 * a ticket that is due. If there is none, returns NULL and the time to ask again, or INT64_MAX. */
gfi_ticket *gfi_backlog_take(gfi_backlog *backlog, size_t most, int64_t now_ns, int64_t *next_ns);

#endif
