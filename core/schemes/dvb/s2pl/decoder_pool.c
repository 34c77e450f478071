#include "schemes/dvb/s2pl/decoder_pool.h"

#include <gigafec/engine.h>

enum { SLOTS_A_THREAD = 4, GPU_SLOTS = 128, MODES = GFI_S2PL_VALUES / 2 };

struct gfi_s2pl_decoder_pool {
  gfi_workers *const *workers;
  gfec_options options;
  size_t threads;
  gfec_decoder **decoders; /* for each thread and mode, made when that thread first meets it */
  gfec_engine *engine;     /* in their place for a GPU, which needs its frames in batches */
  gfi_s2pl_slot *slots;
  size_t size, first, queued;
};

static void release(void *memory) {
  gfi_s2pl_decoder_pool *pool = memory;
  gfec_engine_destroy(pool->engine);
  for (size_t k = 0; k < pool->threads * MODES; k++)
    gfec_decoder_destroy(pool->decoders[k]);
}

gfec_status gfi_s2pl_decoder_pool_create(gfi_s2pl_decoder_pool **pool, gfec_stream *stream,
                                         gfi_workers *const *workers, gfec_error *error) {
  char device[2];
  GFI_TRY(gfec_backend_device(stream->decoding.backend, device, sizeof device, error));
  const size_t threads = stream->threads;
  gfi_s2pl_decoder_pool made = {.workers = workers,
                                .options = stream->decoding,
                                .threads = threads,
                                .decoders = GFI_NEW(stream->arena, gfec_decoder *, threads * MODES),
                                .size = *device       ? GPU_SLOTS
                                        : threads > 1 ? SLOTS_A_THREAD * threads
                                                      : 1};
  made.options.backend = gfi_isa_name(stream->settings.isa);
  made.slots = GFI_NEW(stream->arena, gfi_s2pl_slot, made.size);
  for (size_t k = 0; made.slots && k < made.size; k++)
    if (!(made.slots[k].symbols = GFI_NEW(stream->arena, float, 2 * GFEC_S2PL_MAX_SYMBOLS)))
      return gfi_no_memory(error);
  /* Allocated last, so that the engine stops before the slots are freed. */
  *pool = GFI_NEW(stream->arena, gfi_s2pl_decoder_pool, 1);
  if (!*pool || !made.decoders || !made.slots)
    return gfi_no_memory(error);
  **pool = made;
  gfi_on_release(*pool, release);
  const gfec_engine_options engine = {
      .size = sizeof engine, .decoding = &stream->decoding, .threads = 1, .capacity = GPU_SLOTS};
  return *device ? gfec_engine_create(&(*pool)->engine, &engine, error) : GFEC_OK;
}

gfi_s2pl_slot *gfi_s2pl_free_slot(gfi_s2pl_decoder_pool *pool) {
  if (pool->queued == pool->size)
    return NULL;
  gfi_s2pl_slot *slot = &pool->slots[(pool->first + pool->queued) % pool->size];
  if (!slot->pool)
    slot->pool = pool;
  return slot;
}

static void decode(void *context, size_t index, size_t worker) {
  (void)index;
  gfi_s2pl_slot *slot = context;
  gfec_decoder **decoder = &slot->pool->decoders[worker * MODES + slot->info.pls / 2];
  if (*decoder ||
      !gfec_decoder_create(decoder, slot->info.mode, &slot->pool->options, &slot->outcome))
    gfec_decode(*decoder, &slot->frame, 1, &slot->outcome);
}

void gfi_s2pl_decode_slot(gfi_s2pl_slot *slot, float snr) {
  const gfi_s2pl_decoder_pool *pool = slot->pool;
  const gfec_mode *mode = slot->info.mode;
  slot->frame = (gfec_frame){.size = sizeof slot->frame,
                             .input = slot->symbols,
                             .input_bytes = gfec_mode_size(mode, GFEC_SYMBOLS) * 2 * sizeof(float),
                             .payload = slot->payload,
                             .payload_bytes = gfec_mode_size(mode, GFEC_PAYLOAD_BITS) / 8,
                             .gain = 1,
                             .snr = snr};
  slot->outcome.status = GFEC_OK;
  if (pool->engine)
    slot->on_gpu = !gfec_engine_submit(pool->engine, mode, &slot->frame, slot, &slot->outcome);
  else
    gfi_workers_submit(*pool->workers, &slot->job, decode, slot, 1);
}

static bool is_decoded(gfi_s2pl_slot *slot, bool waits) {
  const gfi_s2pl_decoder_pool *pool = slot->pool;
  while (slot->on_gpu) {
    void *tag;
    gfec_error outcome = {0};
    if (gfec_engine_receive(pool->engine, NULL, &tag, waits ? -1 : 0, &outcome) == GFEC_AGAIN)
      return false;
    ((gfi_s2pl_slot *)tag)->outcome = outcome;
    ((gfi_s2pl_slot *)tag)->on_gpu = false;
  }
  if (waits)
    gfi_workers_wait(*pool->workers, &slot->job);
  return gfi_workers_done(*pool->workers, &slot->job);
}

void gfi_s2pl_wait_for_slot(gfi_s2pl_slot *slot) { is_decoded(slot, true); }

void gfi_s2pl_queue_slot(gfi_s2pl_decoder_pool *pool) { pool->queued++; }

const gfi_s2pl_slot *gfi_s2pl_take_slot(gfi_s2pl_decoder_pool *pool, bool waits) {
  gfi_s2pl_slot *slot = &pool->slots[pool->first];
  if (!pool->queued || !is_decoded(slot, waits))
    return NULL;
  pool->first = (pool->first + 1) % pool->size;
  pool->queued--;
  return slot;
}
