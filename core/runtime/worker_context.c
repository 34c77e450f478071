#include "runtime/worker_context.h"

#include "backend/dispatch.h"
#include "runtime/decoder.h"
#include "runtime/frame.h"

/* GPU_BITS is some hundreds of DVB frames, enough to fill a large GPU. It is an estimate: the point
 * at which a GPU overtakes a processor has not been measured. */
enum { CPU_FRAMES = 64, GPU_FRAMES = 4096, GPU_BITS = 1 << 25 };

typedef struct workspace {
  struct workspace *next;
  const gfec_mode *mode;
  const gfi_settings *settings;
  gfec_decoder *decoder;
} workspace;

struct gfi_worker_context {
  gfi_arena arena; /* for what the worker's own thread allocates */
  gfi_settings usual, gpu;
  bool seeks_gpu, batch_is_for_gpu;
  workspace *workspaces;
  gfec_frame *frames;
};

static void release(void *memory) {
  gfi_worker_context *context = memory;
  for (const workspace *space = context->workspaces; space; space = space->next)
    gfec_decoder_destroy(space->decoder);
  gfi_arena_free(&context->arena);
}

gfec_status gfi_worker_context_create(gfi_worker_context **context, gfi_arena *arena,
                                      const gfi_settings *settings, size_t capacity, bool seeks_gpu,
                                      gfec_error *error) {
  seeks_gpu &= settings->automatic;
  const size_t most = settings->device || seeks_gpu ? GPU_FRAMES : CPU_FRAMES;
  gfec_frame *frames = GFI_NEW(arena, gfec_frame, GFI_MIN(capacity, most));
  *context = GFI_NEW(arena, gfi_worker_context, 1);
  if (!frames || !*context)
    return gfi_no_memory(error);
  **context = (gfi_worker_context){
      .usual = *settings, .gpu = *settings, .seeks_gpu = seeks_gpu, .frames = frames};
  gfi_on_release(*context, release);
  return GFEC_OK;
}

gfi_request *gfi_worker_context_take(gfi_worker_context *context, gfi_backlog *backlog,
                                     int64_t now_ns, int64_t *next_ns) {
  const gfi_batch_limits large = {GPU_FRAMES, NULL, GPU_BITS};
  gfi_request *batch =
      context->seeks_gpu ? gfi_backlog_take(backlog, &large, now_ns, next_ns) : NULL;
  context->batch_is_for_gpu = batch != NULL;
  const gfi_batch_limits usual = {context->usual.device ? GPU_FRAMES : CPU_FRAMES,
                                  context->usual.device, 0};
  return batch ? batch : gfi_backlog_take(backlog, &usual, now_ns, next_ns);
}

static gfec_status decode_with(gfi_worker_context *context, const gfi_settings *settings,
                               const gfec_mode *mode, size_t count, gfec_error *error) {
  workspace *space = context->workspaces;
  while (space && (space->mode != mode || space->settings != settings))
    space = space->next;
  if (!space) {
    space = GFI_NEW(&context->arena, workspace, 1);
    if (!space)
      return gfi_no_memory(error);
    *space = (workspace){.next = context->workspaces, .mode = mode, .settings = settings};
    context->workspaces = space;
  }
  if (!space->decoder)
    GFI_TRY(gfi_decoder_create(&space->decoder, mode, settings, error));
  return gfec_decode(space->decoder, context->frames, count, error);
}

/* A GPU that is absent, or has failed once, is not asked again. */
static bool decode_on_gpu(gfi_worker_context *context, const gfec_mode *mode, size_t count) {
  if (!context->gpu.device)
    context->gpu.device = gfi_open_any_gpu(&context->arena);
  context->seeks_gpu =
      context->gpu.device && decode_with(context, &context->gpu, mode, count, NULL) == GFEC_OK;
  return context->seeks_gpu;
}

void gfi_worker_context_decode(gfi_worker_context *context, gfi_request *batch) {
  const gfec_mode *mode = batch->mode;
  size_t count = 0;
  for (const gfi_request *request = batch; request; request = request->next_waiting)
    gfi_import_frame(&context->frames[count++], request->frame, mode,
                     NULL); /* checked at submission */
  gfec_error error;
  const bool done = context->batch_is_for_gpu && decode_on_gpu(context, mode, count);
  const gfec_status status =
      done ? GFEC_OK : decode_with(context, &context->usual, mode, count, &error);
  const gfec_frame *decoded = context->frames;
  for (gfi_request *request = batch; request; request = request->next_waiting) {
    gfi_export_results(request->frame, decoded++);
    request->on_gpu = done || (status == GFEC_OK && context->usual.device && mode->has_ldpc);
    request->outcome.status = status;
    if (status != GFEC_OK) {
      request->frame->ok = request->frame->iterations = 0;
      request->outcome = error;
    }
  }
}
