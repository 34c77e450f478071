#include "runtime/backlog.h"

/* Frames much shorter than this are handed out several at a time, to share the cost of the lock. */
enum { WORTHWHILE_BITS = 1 << 15 };

void gfi_backlog_add(gfi_backlog *backlog, gfi_ticket *ticket) {
  struct gfi_mode_queue *queue = backlog->queues, *end = queue + backlog->queue_count;
  while (queue < end && queue->first->mode != ticket->mode)
    queue++;
  ticket->next_waiting = NULL;
  if (queue == end) {
    *queue = (struct gfi_mode_queue){ticket, ticket, 1};
    backlog->queue_count++;
    return;
  }
  queue->last = queue->last->next_waiting = ticket;
  queue->count++;
}

static gfi_ticket *take_from(gfi_backlog *backlog, struct gfi_mode_queue *queue, size_t most) {
  gfi_ticket *first = queue->first, *last = first;
  const gfec_mode *mode = first->mode;
  const size_t batches = GFI_MAX(1, WORTHWHILE_BITS / (mode->batch_frames * mode->coded_bits));
  const size_t count = GFI_MIN(queue->count, GFI_MIN(most, batches * mode->batch_frames));
  for (size_t i = 1; i < count; i++)
    last = last->next_waiting;
  queue->first = last->next_waiting;
  last->next_waiting = NULL;
  queue->count -= count;
  if (!queue->count)
    *queue = backlog->queues[--backlog->queue_count];
  return first;
}

gfi_ticket *gfi_backlog_take(gfi_backlog *backlog, size_t most, int64_t now_ns, int64_t *next_ns) {
  struct gfi_mode_queue *oldest = NULL;
  *next_ns = INT64_MAX;
  for (size_t i = 0; i < backlog->queue_count; i++) {
    struct gfi_mode_queue *queue = &backlog->queues[i];
    const gfi_ticket *first = queue->first;
    if (queue->count < first->mode->batch_frames && now_ns < first->due_ns &&
        first->sequence >= backlog->urgent_below)
      *next_ns = GFI_MIN(*next_ns, first->due_ns);
    else if (!oldest || first->sequence < oldest->first->sequence)
      oldest = queue;
  }
  return oldest ? take_from(backlog, oldest, most) : NULL;
}
