#include "runtime/backlog.h"

#include "runtime/decoder.h"

/* Frames much shorter than this are handed out several at a time, to share the cost of the lock. */
enum { WORTHWHILE_BITS = 1 << 15 };

void gfi_backlog_add(gfi_backlog *backlog, gfi_request *request) {
  struct gfi_mode_queue *queue = backlog->queues, *end = queue + backlog->queue_count;
  while (queue < end && queue->first->mode != request->mode)
    queue++;
  request->next_waiting = NULL;
  if (queue == end) {
    *queue = (struct gfi_mode_queue){request, request, 1};
    backlog->queue_count++;
    return;
  }
  queue->last = queue->last->next_waiting = request;
  queue->count++;
}

static gfi_request *take_from(gfi_backlog *backlog, struct gfi_mode_queue *queue,
                              const gfi_batch_limits *limits) {
  gfi_request *first = queue->first, *last = first;
  const gfec_mode *mode = first->mode;
  const size_t batch = gfi_batch_frames(mode, limits->device);
  const size_t worthwhile = GFI_MAX(WORTHWHILE_BITS, limits->min_bits);
  const size_t batches = GFI_MAX(1, worthwhile / (batch * mode->coded_bits));
  const size_t count = GFI_MIN(queue->count, GFI_MIN(limits->max_frames, batches * batch));
  for (size_t i = 1; i < count; i++)
    last = last->next_waiting;
  queue->first = last->next_waiting;
  last->next_waiting = NULL;
  queue->count -= count;
  if (!queue->count)
    *queue = backlog->queues[--backlog->queue_count];
  return first;
}

/* A failed batch is decoded again on the processor, which would add to a soft buffer twice. */
static bool pays_on_gpu(const struct gfi_mode_queue *queue, size_t min_bits) {
  const gfec_mode *mode = queue->first->mode;
  return mode->has_ldpc && !mode->soft_buffer_bytes && queue->count * mode->coded_bits >= min_bits;
}

gfi_request *gfi_backlog_take(gfi_backlog *backlog, const gfi_batch_limits *limits, int64_t now_ns,
                              int64_t *next_ns) {
  struct gfi_mode_queue *oldest = NULL;
  *next_ns = INT64_MAX;
  for (size_t i = 0; i < backlog->queue_count; i++) {
    struct gfi_mode_queue *queue = &backlog->queues[i];
    const gfi_request *first = queue->first;
    if (limits->min_bits && !pays_on_gpu(queue, limits->min_bits))
      continue;
    if (queue->count < gfi_batch_frames(first->mode, limits->device) && now_ns < first->due_ns &&
        first->sequence >= backlog->urgent_below)
      *next_ns = GFI_MIN(*next_ns, first->due_ns);
    else if (!oldest || first->sequence < oldest->first->sequence)
      oldest = queue;
  }
  return oldest ? take_from(backlog, oldest, limits) : NULL;
}
