#include "runtime/worker_context.h"

#include "base/structs.h"
#include "runtime/decoder.h"
#include "runtime/encoder.h"
#include "runtime/frame.h"

#include <pthread.h>
#include <stdlib.h>

/* GPU_BITS is some hundreds of DVB frames, enough to fill a large GPU. It is an estimate: the point
 * at which a GPU overtakes a CPU has not been measured. */
enum { CPU_FRAMES = 256, GPU_FRAMES = 4096, GPU_BITS = 1 << 25 };

/* What the worker has made for one mode on one back end. */
typedef struct workspace {
  struct workspace *next;
  const gfec_mode *mode;
  const gfi_settings *settings;
  gfec_decoder *decoder;
  gfec_encoder *encoder;
} workspace;

struct gfi_worker_context {
  gfi_arena arena; /* for what the worker's own thread allocates */
  gfi_settings usual, gpu;
  gfi_gpu_search *search; /* or NULL */
  bool batch_is_for_gpu;
  pthread_mutex_t lock; /* guards the list, which other threads shorten */
  workspace *workspaces;
  gfec_nr *nr; /* made when first needed */
  gfi_batch batch;
  gfec_frame *gathered; /* copies of the frames of a batch with several slices */
};

/* A NULL mode stands for all. */
void gfi_worker_context_forget(gfi_worker_context *context, const gfec_mode *mode) {
  pthread_mutex_lock(&context->lock);
  for (workspace **link = &context->workspaces, *space; (space = *link);) {
    if (mode && space->mode != mode) {
      link = &space->next;
      continue;
    }
    *link = space->next;
    gfec_decoder_destroy(space->decoder);
    gfec_encoder_destroy(space->encoder);
    free(space);
  }
  pthread_mutex_unlock(&context->lock);
}

static void release(void *memory) {
  gfi_worker_context *context = memory;
  gfi_worker_context_forget(context, NULL);
  gfec_nr_destroy(context->nr);
  pthread_mutex_destroy(&context->lock);
  gfi_arena_free(&context->arena);
}

gfec_status gfi_worker_context_create(gfi_worker_context **context, gfi_arena *arena,
                                      const gfi_settings *settings, gfi_gpu_search *search,
                                      gfec_error *error) {
  const size_t max_frames = settings->device || search ? GPU_FRAMES : CPU_FRAMES;
  gfec_frame *gathered = GFI_NEW(arena, gfec_frame, max_frames);
  gfi_slice *slices = GFI_NEW(arena, gfi_slice, max_frames);
  *context = GFI_NEW(arena, gfi_worker_context, 1);
  if (!gathered || !slices || !*context)
    return gfi_no_memory(error);
  **context = (gfi_worker_context){.usual = *settings,
                                   .gpu = *settings,
                                   .search = search,
                                   .batch = {.slices = slices},
                                   .gathered = gathered};
  pthread_mutex_init(&(*context)->lock, NULL);
  gfi_on_release(*context, release);
  return GFEC_OK;
}

gfi_batch *gfi_worker_context_take(gfi_worker_context *context, gfi_backlog *backlog,
                                   int64_t now_ns, int64_t *next_ns) {
  gfi_batch *batch = &context->batch;
  context->gpu.device = context->search ? gfi_gpu_search_device(context->search) : NULL;
  const gfi_batch_limits large = {GPU_FRAMES, context->gpu.device, GPU_BITS};
  if (context->search && !large.device && gfi_backlog_pays_on_gpu(backlog, &large))
    gfi_gpu_search_start(context->search);
  const gfi_batch_limits usual = {context->usual.device ? GPU_FRAMES : CPU_FRAMES,
                                  context->usual.device, 0};
  context->batch_is_for_gpu =
      large.device && gfi_backlog_take(backlog, &large, now_ns, batch, next_ns);
  if (context->batch_is_for_gpu || gfi_backlog_take(backlog, &usual, now_ns, batch, next_ns))
    return batch;
  return NULL;
}

/* NULL if there is no memory for a new one. */
static workspace *workspace_for(gfi_worker_context *context, const gfec_mode *mode,
                                const gfi_settings *settings) {
  pthread_mutex_lock(&context->lock);
  workspace *space = context->workspaces;
  while (space && (space->mode != mode || space->settings != settings))
    space = space->next;
  if (!space && (space = malloc(sizeof *space))) {
    *space = (workspace){.next = context->workspaces, .mode = mode, .settings = settings};
    context->workspaces = space;
  }
  pthread_mutex_unlock(&context->lock);
  return space;
}

/* ---- Decoding ---- */

static gfec_status decode_with(gfi_worker_context *context, const gfi_settings *settings,
                               const gfec_mode *mode, gfec_frame *frames, gfec_error *error) {
  workspace *space = workspace_for(context, mode, settings);
  if (!space)
    return gfi_no_memory(error);
  if (!space->decoder)
    GFI_TRY(gfi_decoder_create(&space->decoder, mode, settings, error));
  return gfec_decode(space->decoder, frames, context->batch.parts, error);
}

static bool decode_on_gpu(gfi_worker_context *context, const gfec_mode *mode, gfec_frame *frames) {
  gfec_error reason;
  if (decode_with(context, &context->gpu, mode, frames, &reason) == GFEC_OK)
    return true;
  gfi_gpu_search_drop(context->search, &reason);
  return false;
}

/* A caller's array is stepped through by the `size` of its frames. */
static gfec_frame *frame_of(const gfi_slice *slice, size_t index) {
  char *frames = slice->request->given.item;
  return (gfec_frame *)(frames + (slice->first + index) * gfi_struct_size(frames));
}

static void gather_frames(gfi_worker_context *context, const gfec_mode *mode) {
  const gfi_batch *batch = &context->batch;
  gfec_frame *copy = context->gathered;
  for (const gfi_slice *slice = batch->slices; slice < batch->slices + batch->slice_count; slice++)
    for (size_t i = 0; i < slice->count; i++)
      gfi_import_frame(copy++, frame_of(slice, i), mode, NULL); /* checked at submission */
}

/* `copies` is NULL if the frames were decoded in place. */
static void report_frames(gfi_batch *batch, const gfec_frame *copies) {
  for (const gfi_slice *slice = batch->slices; slice < batch->slices + batch->slice_count; slice++)
    for (size_t i = 0; i < slice->count; i++) {
      gfec_frame *frame = frame_of(slice, i);
      if (batch->outcome.status != GFEC_OK)
        gfi_clear_results(frame, frame->size);
      else if (copies)
        gfi_export_results(frame, copies++);
      batch->failed += !frame->ok;
      batch->iterations += frame->iterations;
    }
  batch->decoded = batch->parts;
}

static void decode_batch(gfi_worker_context *context, const gfec_mode *mode) {
  gfi_batch *batch = &context->batch;
  const bool in_place = batch->slice_count == 1;
  gfec_frame *frames = in_place ? frame_of(batch->slices, 0) : context->gathered;
  if (!in_place)
    gather_frames(context, mode);
  bool on_gpu = context->batch_is_for_gpu && decode_on_gpu(context, mode, frames);
  if (!on_gpu) {
    batch->outcome.status = decode_with(context, &context->usual, mode, frames, &batch->outcome);
    on_gpu = batch->outcome.status == GFEC_OK && gfi_suits_device(mode, context->usual.device);
  }
  batch->on_gpu = on_gpu ? batch->parts : 0;
  report_frames(batch, in_place ? NULL : frames);
}

/* ---- Encoding ---- */

static gfec_status encode_batch(gfi_worker_context *context, const gfec_mode *mode,
                                gfec_error *error) {
  gfi_batch *batch = &context->batch;
  workspace *space = workspace_for(context, mode, &context->usual);
  if (!space)
    return gfi_no_memory(error);
  if (!space->encoder)
    GFI_TRY(gfi_encoder_create(&space->encoder, mode, &context->usual, error));
  for (const gfi_slice *s = batch->slices; s < batch->slices + batch->slice_count; s++) {
    const gfi_submission *given = &s->request->given;
    const size_t in = gfi_bytes(mode->payload_bits), out = gfi_output_bytes(mode, given->format);
    for (size_t i = s->first; i < s->first + s->count; i++)
      GFI_TRY(gfec_encode(space->encoder, (const char *)given->payload + i * in, in, given->format,
                          (char *)given->item + i * out, out, error));
  }
  batch->encoded = batch->parts;
  return GFEC_OK;
}

/* ---- NR grants ---- */

static gfec_status decode_nr(gfec_nr *nr, const gfi_batch *batch, gfec_error *error) {
  for (size_t done = 0; done < batch->slice_count; done += GFI_NR_WINDOW) {
    gfi_nr_parts window[GFI_NR_WINDOW];
    const size_t count = GFI_MIN(batch->slice_count - done, GFI_NR_WINDOW);
    for (size_t i = 0; i < count; i++) {
      const gfi_slice *slice = &batch->slices[done + i];
      window[i] = (gfi_nr_parts){&slice->request->nr.decoding, slice->first, slice->count};
    }
    GFI_TRY(gfi_nr_decode_parts(nr, window, count, error));
  }
  return GFEC_OK;
}

static gfec_status run_nr(gfi_worker_context *context, gfi_task task, gfec_error *error) {
  gfi_batch *batch = &context->batch;
  if (!context->nr)
    GFI_TRY(gfi_nr_create(&context->nr, &context->usual, error));
  if (task == GFI_TASK_NR_DECODE)
    return decode_nr(context->nr, batch, error);
  for (size_t i = 0; i < batch->slice_count; i++) {
    const gfi_request *request = batch->slices[i].request;
    gfi_nr_encode_checked(context->nr, &request->nr.encoding, request->given.payload,
                          request->given.item);
  }
  batch->encoded = batch->parts;
  return GFEC_OK;
}

void gfi_worker_context_run(gfi_worker_context *context) {
  gfi_batch *batch = &context->batch;
  const gfi_submission *given = &batch->slices->request->given;
  batch->decoded = batch->encoded = batch->failed = batch->iterations = batch->on_gpu = 0;
  batch->outcome.status = GFEC_OK;
  switch (given->task) {
  case GFI_TASK_DECODE:
    decode_batch(context, given->mode);
    break;
  case GFI_TASK_ENCODE:
    batch->outcome.status = encode_batch(context, given->mode, &batch->outcome);
    break;
  case GFI_TASK_NR_DECODE:
  case GFI_TASK_NR_ENCODE:
    batch->outcome.status = run_nr(context, given->task, &batch->outcome);
    break;
  }
}
