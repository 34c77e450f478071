#include "runtime/backlog.h"

#include "runtime/decoder.h"

typedef struct gfi_request_queue request_queue;

/* A worker takes its share of a queue, within these bounds in coded bits. Less would not be worth
 * the lock, and more would delay the first frame for no gain. */
enum { MIN_SHARE_BITS = 1 << 15, MAX_SHARE_BITS = 1 << 19 };

static bool same_queue(const gfi_submission *a, const gfi_submission *b) {
  return a->task == b->task && a->mode == b->mode;
}

void gfi_backlog_add(gfi_backlog *backlog, gfi_request *request) {
  request_queue *queue = backlog->queues, *end = queue + backlog->queue_count;
  while (queue < end && !same_queue(&queue->first->given, &request->given))
    queue++;
  request->next_waiting = NULL;
  if (queue == end) {
    *queue = (request_queue){request, request, request->given.parts};
    backlog->queue_count++;
    return;
  }
  queue->last = queue->last->next_waiting = request;
  queue->parts += request->given.parts;
}

/* The parts that fill the vector lanes or the GPU. */
static size_t full_batch(const gfi_submission *given, const gfi_batch_limits *limits) {
  return given->task == GFI_TASK_DECODE ? gfi_batch_frames(given->mode, limits->device) : 1;
}

static size_t coded_bits_of_a_part(const gfi_request *request) {
  if (request->given.task == GFI_TASK_NR_DECODE)
    return gfi_nr_whole_buffer(&request->nr.decoding.tb.layout);
  if (request->given.task == GFI_TASK_NR_ENCODE)
    return request->nr.encoding.grant.sent_bits;
  return request->given.mode->coded_bits;
}

static size_t share_of(const gfi_backlog *backlog, const request_queue *queue,
                       const gfi_batch_limits *limits) {
  const size_t part_bits = coded_bits_of_a_part(queue->first);
  const size_t batch = full_batch(&queue->first->given, limits);
  const size_t fair = GFI_MIN(queue->parts / backlog->workers, MAX_SHARE_BITS / part_bits);
  const size_t wanted = GFI_MAX(fair, GFI_MAX(MIN_SHARE_BITS, limits->min_bits) / part_bits);
  const size_t batches = GFI_MAX(1, GFI_MIN(wanted, limits->max_parts) / batch);
  return GFI_MIN(queue->parts, GFI_MIN(limits->max_parts, batches * batch));
}

static void take_from(gfi_backlog *backlog, request_queue *queue, size_t parts, gfi_batch *batch) {
  batch->slice_count = 0;
  batch->parts = parts;
  queue->parts -= parts;
  while (parts) {
    gfi_request *request = queue->first;
    const size_t count = GFI_MIN(parts, request->given.parts - request->taken);
    batch->slices[batch->slice_count++] = (gfi_slice){request, request->taken, count};
    parts -= count;
    request->taken += count;
    if (request->taken == request->given.parts)
      queue->first = request->next_waiting;
  }
  if (!queue->parts)
    *queue = backlog->queues[--backlog->queue_count];
}

/* A batch that fails on the GPU is decoded again on the CPU, which would add to a soft buffer
 * twice. */
static bool pays_on_gpu(const request_queue *queue, const gfi_batch_limits *limits) {
  const gfi_submission *given = &queue->first->given;
  return given->task == GFI_TASK_DECODE && given->mode->ldpc && !given->mode->soft_buffer_bytes &&
         queue->parts * given->mode->coded_bits >= limits->min_bits &&
         (!limits->device || gfi_suits_device(given->mode, limits->device));
}

bool gfi_backlog_pays_on_gpu(const gfi_backlog *backlog, const gfi_batch_limits *limits) {
  for (size_t i = 0; i < backlog->queue_count; i++)
    if (pays_on_gpu(&backlog->queues[i], limits))
      return true;
  return false;
}

bool gfi_backlog_take(gfi_backlog *backlog, const gfi_batch_limits *limits, int64_t now_ns,
                      gfi_batch *batch, int64_t *next_ns) {
  request_queue *oldest = NULL;
  *next_ns = INT64_MAX;
  for (size_t i = 0; i < backlog->queue_count; i++) {
    request_queue *queue = &backlog->queues[i];
    const gfi_request *first = queue->first;
    if (limits->min_bits && !pays_on_gpu(queue, limits))
      continue;
    if (now_ns < first->due_ns && first->sequence >= backlog->urgent_below && !first->taken &&
        queue->parts < full_batch(&first->given, limits))
      *next_ns = GFI_MIN(*next_ns, first->due_ns);
    else if (!oldest || first->sequence < oldest->first->sequence)
      oldest = queue;
  }
  if (oldest)
    take_from(backlog, oldest, share_of(backlog, oldest, limits), batch);
  return oldest != NULL;
}
