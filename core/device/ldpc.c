#include "device/ldpc.h"

#include "device/ldpc_plan.h"

#include <string.h>

/* A frame has a thread for every four checks of a layer, so with a smaller lifting size even a full
 * slice leaves most of a GPU idle. The bound is an estimate. */
enum { MIN_LIFTING_SIZE = 24 };

/* One call has this many slices under way, so that one's copies overlap the other's kernels. */
enum { SLICES = 2 };

struct gfi_device_ldpc {
  const gfi_device *device;
  gfi_ldpc_plan plan;
};

size_t gfi_device_ldpc_capacity(const gfi_ldpc_code *code, const gfi_device *device) {
  const gfi_ldpc_graph *graph = gfi_ldpc_code_graph(code);
  if (graph->lifting_size < MIN_LIFTING_SIZE || !gfi_ldpc_fits(code, device))
    return 0;
  const size_t stride = gfi_round_up((size_t)graph->columns * graph->lifting_size, 64);
  return SLICES * GFI_MIN(gfi_buffer_bytes(device, GFI_BUFFER_LLR) / stride, GFI_MAX_SLICE_JOBS);
}

gfec_status gfi_device_ldpc_create(gfi_device_ldpc **decoder, gfi_arena *arena,
                                   const gfi_ldpc_code *code, const gfi_settings *settings,
                                   gfec_error *error) {
  gfi_device_ldpc *made = *decoder = GFI_NEW(arena, gfi_device_ldpc, 1);
  if (!made)
    return gfi_no_memory(error);
  made->device = settings->device;
  GFI_TRY(gfi_ldpc_plan_make(&made->plan, arena, code, settings, error));
  return gfi_device_prepare(settings->device, error);
}

/* A slice that is under way, if it has a count. */
typedef struct flight {
  gfi_device_slice slice;
  gfi_ldpc_job *jobs;
  gfi_ldpc_params params; /* of its latest launch */
} flight;

static size_t graph_bits(const gfi_ldpc_params *p) { return (size_t)p->columns * p->lifting_size; }

static gfi_ldpc_task *tasks_of(const flight *own) {
  return gfi_pinned(own->slice.queue, GFI_BUFFER_LDPC_TASKS);
}

static gfi_ldpc_task task_for(const gfi_ldpc_job *job) {
  gfi_ldpc_task task = {.bit_count = (unsigned)job->bit_count, .crc_passes = job->crc_passes};
  if (job->crc && !job->soft)
    task.crc_terms = gfi_crc_terms(job->crc, &task.crc_degree);
  task.outer_below = job->outer && !job->soft ? job->outer->max_violations + 1 : 0;
  return task;
}

/* Queues the iterations from `first` on that fit in one launch, and the copies of its results. */
static void launch(const gfi_device_ldpc *decoder, flight *own, unsigned first) {
  gfi_queue *queue = own->slice.queue;
  gfi_ldpc_params *p = &own->params;
  const size_t count = own->slice.count, group_frames = (size_t)p->group_packs * p->pack_frames;
  gfi_launch kernel = decoder->plan.launch;
  kernel.groups = (count + group_frames - 1) / group_frames;
  kernel.params = p;
  p->first_iteration = first;
  p->end_iteration =
      first + gfi_ldpc_launch_iterations(&decoder->plan, decoder->device, kernel.groups);
  gfi_upload(queue, GFI_BUFFER_LDPC_TASKS, count * sizeof(gfi_ldpc_task));
  gfi_queue_launch(queue, &kernel);
  gfi_download(queue, GFI_BUFFER_LDPC_TASKS, count * sizeof(gfi_ldpc_task));
  gfi_download(queue, GFI_BUFFER_BITS, count * p->bits_stride);
  gfi_download(queue, GFI_BUFFER_SOFT, p->any_soft ? count * p->llr_stride : 0);
}

static void start_slice(const gfi_device_ldpc *decoder, flight *own, const gfi_input_stage *stage) {
  gfi_queue *queue = own->slice.queue;
  gfi_ldpc_params *p = &own->params;
  int8_t *llr = gfi_pinned(queue, GFI_BUFFER_LLR);
  *p = decoder->plan.params;
  p->frames = (unsigned)own->slice.count;
  for (size_t i = 0; i < p->frames; i++) {
    tasks_of(own)[i] = task_for(&own->jobs[i]);
    p->any_crc |= own->jobs[i].crc != NULL;
    p->any_soft |= own->jobs[i].soft != NULL;
    if (!stage)
      memcpy(llr + i * p->llr_stride, own->jobs[i].llr, graph_bits(p));
  }
  if (stage)
    stage->feed(stage->context, &own->slice);
  else
    gfi_upload(queue, GFI_BUFFER_LLR, own->slice.count * p->llr_stride);
  gfi_send(queue, GFI_BUFFER_GRAPH, decoder->plan.graph, decoder->plan.graph_bytes);
  launch(decoder, own, 0);
}

static void collect_job(const flight *own, size_t i) {
  const gfi_ldpc_params *p = &own->params;
  const gfi_ldpc_task *task = tasks_of(own) + i;
  const uint8_t *bits = gfi_pinned(own->slice.queue, GFI_BUFFER_BITS);
  const int8_t *soft = gfi_pinned(own->slice.queue, GFI_BUFFER_SOFT);
  gfi_ldpc_job *job = own->jobs + i;
  job->undecided = task->undecided;
  job->converged = task->converged;
  job->iterations = task->iterations;
  job->corrected = task->corrected;
  memcpy(job->bits, bits + i * p->bits_stride, gfi_bytes(job->bit_count));
  if (job->soft)
    memcpy(job->soft, soft + i * p->llr_stride, graph_bits(p));
}

/* A frame that paused for its outer code in vain is set up to be decoded again without the pause.
 * Returns whether there is such a frame. */
static bool collect_jobs(const flight *own) {
  bool again = false;
  for (size_t i = 0; i < own->slice.count; i++) {
    gfi_ldpc_task *task = tasks_of(own) + i;
    gfi_ldpc_job *job = own->jobs + i;
    if (task->collected)
      continue;
    collect_job(own, i);
    task->ended = task->collected = !task->paused || job->outer->finish(job->outer->context, job);
    task->outer_below = 0;
    job->converged |= task->paused;
    again |= !task->collected;
  }
  return again;
}

static bool any_running(const flight *own) {
  for (size_t i = 0; i < own->slice.count; i++)
    if (!tasks_of(own)[i].ended)
      return own->params.end_iteration < own->params.iterations;
  return false;
}

static gfec_status finish_slice(const gfi_device_ldpc *decoder, flight *own,
                                const gfi_input_stage *stage, gfec_error *error) {
  for (;;) {
    GFI_TRY(gfi_queue_finish(own->slice.queue, error));
    if (any_running(own))
      launch(decoder, own, own->params.end_iteration);
    else if (collect_jobs(own))
      launch(decoder, own, 0);
    else
      break;
  }
  return stage ? stage->collect(stage->context, &own->slice, error) : GFEC_OK;
}

gfec_status gfi_device_ldpc_decode(const gfi_device_ldpc *decoder, gfi_ldpc_job *jobs, size_t count,
                                   const gfi_input_stage *stage, gfec_error *error) {
  const size_t max_jobs = GFI_MIN(decoder->plan.slice_jobs, stage ? stage->max_jobs : SIZE_MAX);
  size_t slices = (count + max_jobs - 1) / max_jobs, queues = 0, first = 0;
  flight flights[SLICES] = {0};
  while (queues < GFI_MIN(slices, SLICES) &&
         (flights[queues].slice.queue = gfi_queue_borrow(decoder->device, !queues)))
    queues++;
  gfec_status status = GFEC_OK;
  /* The turns past the last slice, or past a failure, leave every queue idle. */
  for (size_t turn = 0, idle = 0; idle < queues; turn++) {
    flight *own = &flights[turn % queues];
    if (own->slice.count) {
      const gfec_status finished = finish_slice(decoder, own, stage, status ? NULL : error);
      status = status ? status : finished;
    }
    own->slice.count = status || !slices ? 0 : (count - first + slices - 1) / slices;
    if (!own->slice.count) {
      idle++;
      continue;
    }
    own->slice.first = first;
    own->slice.llr_stride = decoder->plan.params.llr_stride;
    own->jobs = jobs + first;
    start_slice(decoder, own, stage);
    first += own->slice.count;
    slices--;
  }
  while (queues)
    gfi_queue_give_back(flights[--queues].slice.queue);
  return status;
}
