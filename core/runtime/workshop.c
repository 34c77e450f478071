#include "runtime/workshop.h"

#include "runtime/decoder.h"

/* GPU_BITS is some hundreds of DVB frames, enough to fill a large GPU. It is an estimate: the point
 * at which a GPU overtakes a processor has not been measured. */
enum { CPU_FRAMES = 64, GPU_FRAMES = 4096, GPU_BITS = 1 << 25 };

typedef struct workspace {
  struct workspace *next;
  const gfec_mode *mode;
  const gfi_settings *settings;
  gfec_decoder *decoder;
} workspace;

struct gfi_workshop {
  gfi_arena arena; /* for what the worker's own thread allocates */
  gfi_settings usual, gpu;
  bool seeks_gpu, batch_is_for_gpu;
  workspace *workspaces;
  gfec_frame *frames;
};

static void release(void *memory) {
  gfi_workshop *shop = memory;
  for (const workspace *space = shop->workspaces; space; space = space->next)
    gfec_decoder_destroy(space->decoder);
  gfi_arena_free(&shop->arena);
}

gfec_status gfi_workshop_create(gfi_workshop **shop, gfi_arena *arena, const gfi_settings *settings,
                                size_t capacity, bool seeks_gpu, gfec_error *error) {
  seeks_gpu &= settings->automatic;
  const size_t most = settings->device || seeks_gpu ? GPU_FRAMES : CPU_FRAMES;
  gfec_frame *frames = GFI_NEW(arena, gfec_frame, GFI_MIN(capacity, most));
  *shop = GFI_NEW(arena, gfi_workshop, 1);
  if (!frames || !*shop)
    return gfi_no_memory(error);
  **shop = (gfi_workshop){
      .usual = *settings, .gpu = *settings, .seeks_gpu = seeks_gpu, .frames = frames};
  gfi_on_release(*shop, release);
  return GFEC_OK;
}

gfi_ticket *gfi_workshop_take(gfi_workshop *shop, gfi_backlog *backlog, int64_t now_ns,
                              int64_t *next_ns) {
  const gfi_appetite large = {GPU_FRAMES, NULL, GPU_BITS};
  gfi_ticket *batch = shop->seeks_gpu ? gfi_backlog_take(backlog, &large, now_ns, next_ns) : NULL;
  shop->batch_is_for_gpu = batch != NULL;
  const gfi_appetite usual = {shop->usual.device ? GPU_FRAMES : CPU_FRAMES, shop->usual.device, 0};
  return batch ? batch : gfi_backlog_take(backlog, &usual, now_ns, next_ns);
}

static gfec_status decode_with(gfi_workshop *shop, const gfi_settings *settings,
                               const gfec_mode *mode, size_t count, gfec_error *error) {
  workspace *space = shop->workspaces;
  while (space && (space->mode != mode || space->settings != settings))
    space = space->next;
  if (!space) {
    space = GFI_NEW(&shop->arena, workspace, 1);
    if (!space)
      return gfi_no_memory(error);
    *space = (workspace){.next = shop->workspaces, .mode = mode, .settings = settings};
    shop->workspaces = space;
  }
  if (!space->decoder)
    GFI_TRY(gfi_decoder_create(&space->decoder, mode, settings, error));
  return gfec_decode(space->decoder, shop->frames, count, error);
}

/* A GPU that is absent, or has failed once, is not asked again. */
static bool decode_on_gpu(gfi_workshop *shop, const gfec_mode *mode, size_t count) {
  if (!shop->gpu.device)
    shop->gpu.device = gfi_open_any_gpu(&shop->arena);
  shop->seeks_gpu = shop->gpu.device && decode_with(shop, &shop->gpu, mode, count, NULL) == GFEC_OK;
  return shop->seeks_gpu;
}

void gfi_workshop_decode(gfi_workshop *shop, gfi_ticket *batch) {
  const gfec_mode *mode = batch->mode;
  size_t count = 0;
  for (const gfi_ticket *ticket = batch; ticket; ticket = ticket->next_waiting)
    shop->frames[count++] = *ticket->frame;
  gfec_error error;
  const bool done = shop->batch_is_for_gpu && decode_on_gpu(shop, mode, count);
  const gfec_status status = done ? GFEC_OK : decode_with(shop, &shop->usual, mode, count, &error);
  const gfec_frame *decoded = shop->frames;
  for (gfi_ticket *ticket = batch; ticket; ticket = ticket->next_waiting) {
    *ticket->frame = *decoded++;
    ticket->on_gpu = done || (status == GFEC_OK && shop->usual.device && mode->has_ldpc);
    ticket->outcome.status = status;
    if (status != GFEC_OK) {
      ticket->frame->ok = ticket->frame->iterations = 0;
      ticket->outcome = error;
    }
  }
}
