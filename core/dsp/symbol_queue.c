#include "dsp/symbol_queue.h"

#include "dsp/spurs.h"

enum { LAG = GFI_STEERING_LAG, MIN_JOB = LAG / 4, MAX_JOB = LAG / 2, MARKS = 1024 };

/* In cycles a symbol: an offset that costs nothing, and the most that steering moves in a block. */
#define STEERING_DEAD_BAND 0.003
#define STEERING_SLEW 2e-4

/* Where a block's evenly spaced symbols began. */
typedef struct mark {
  uint64_t symbol;
  double sample, step, steering;
} mark;

struct gfi_symbol_queue {
  gfi_isa isa;
  gfi_sample_ring *ring;
  gfi_workers *const *workers;
  gfi_symbol_block *blocks;
  int64_t depth;

  gfi_arena arena; /* of this tuning */
  gfi_symbol_sync *sync;
  double sps;

  /* Blocks before `taken` were given out, and those before `made` are ready. A job makes those from
   * `made` to `submitted`, from `view`; while it runs, nothing changes these three. */
  int64_t made, submitted;
  gfi_sample_view view;
  _Alignas(64) gfi_spurs spurs; /* the job writes these, and the owner all that follows */
  _Alignas(64) int64_t taken;
  gfi_job job;
  uint64_t blanked; /* before the job */

  gfi_carrier_track track;
  double steering[LAG], latest_steering;
  mark marks[MARKS];
  uint64_t mark_count, symbols;
};

static void release_memory(void *queue) { gfi_arena_free(&((gfi_symbol_queue *)queue)->arena); }

gfi_symbol_queue *gfi_symbol_queue_create(gfi_arena *arena, gfi_isa isa, gfi_sample_ring *ring,
                                          gfi_workers *const *workers, size_t threads) {
  gfi_symbol_queue *queue = GFI_NEW(arena, gfi_symbol_queue, 1);
  if (!queue)
    return NULL;
  gfi_on_release(queue, release_memory);
  queue->isa = isa;
  queue->ring = ring;
  queue->workers = workers;
  queue->depth = threads > 1 ? LAG : 1;
  queue->blocks = GFI_NEW(arena, gfi_symbol_block, (size_t)queue->depth);
  return queue->blocks ? queue : NULL;
}

void gfi_symbol_queue_stop(gfi_symbol_queue *queue) {
  gfi_workers_wait(*queue->workers, &queue->job);
  queue->made = queue->submitted;
}

/* Fixes the steering of a block, after that of all earlier ones. */
static void plan_steering(gfi_symbol_queue *queue, int64_t block) {
  const gfi_carrier_track *track = &queue->track;
  const double elapsed = (double)gfi_symbol_sync_position(queue->sync, block) - track->sample;
  const double error = track->offset + track->drift * elapsed / queue->sps - queue->latest_steering;
  /* Symbols that are never steered need no derotation. */
  if (queue->sps != 1 && (queue->latest_steering != 0 || fabs(error) > STEERING_DEAD_BAND))
    queue->latest_steering += block ? fmax(-STEERING_SLEW, fmin(error, STEERING_SLEW)) : error;
  queue->steering[block % LAG] = queue->latest_steering;
}

gfec_status gfi_symbol_queue_start(gfi_symbol_queue *queue, const gfi_tuning *tuning,
                                   gfi_carrier_track track, int64_t start, int64_t sighted,
                                   gfec_error *error) {
  GFI_ASSERT(queue->made == queue->submitted);
  gfi_sample_ring *ring = queue->ring;
  const int64_t studied =
      GFI_MIN(GFI_MAX(sighted, start) + (int64_t)((GFI_SPUR_SYMBOLS + 2048) * tuning->sps),
              start + ring->capacity * 7 / 8);
  if (!gfi_sample_ring_require(ring, studied))
    return GFEC_AGAIN;
  start = GFI_MAX(start, ring->oldest);
  const gfi_sample_view view = gfi_sample_ring_view(ring, studied);
  gfi_arena_free(&queue->arena);
  queue->sync = gfi_symbol_sync_create(&queue->arena, queue->isa, tuning, start);
  if (!queue->sync ||
      !gfi_spurs_find(&queue->spurs, queue->isa, &view, tuning, GFI_MAX(sighted, start)))
    return gfi_no_memory(error);
  queue->view = view;
  queue->sps = tuning->sps;
  queue->taken = queue->made = queue->submitted = 0;
  queue->mark_count = queue->symbols = 0;
  queue->track = track;
  queue->latest_steering = 0;
  for (int64_t block = 0; block < LAG; block++)
    plan_steering(queue, block);
  return GFEC_OK;
}

static void make_blocks(void *context, size_t index, size_t worker) {
  (void)index;
  (void)worker;
  gfi_symbol_queue *queue = context;
  for (int64_t block = queue->made; block < queue->submitted; block++) {
    gfi_symbol_block *out = &queue->blocks[block % queue->depth];
    gfi_symbol_sync_next(queue->sync, &queue->view, queue->steering[block % LAG], out);
    gfi_spurs_cancel(&queue->spurs, out->pairs, out->count);
  }
}

/* Starts a job if at least `min_blocks` can be made. */
static void submit(gfi_symbol_queue *queue, int64_t min_blocks) {
  const int64_t limit = GFI_MIN(queue->taken + queue->depth, queue->made + MAX_JOB);
  int64_t end = queue->made + min_blocks;
  if (end > limit || !gfi_sample_ring_has(queue->ring, gfi_symbol_sync_needs(queue->sync, end - 1)))
    return;
  while (end < limit && gfi_sample_ring_has(queue->ring, gfi_symbol_sync_needs(queue->sync, end)))
    end++;
  const int64_t oldest = queue->view.oldest; /* as at the start: it bounds the DC offset's mean */
  queue->view = gfi_sample_ring_view(queue->ring, INT64_MAX);
  queue->view.oldest = oldest;
  queue->blanked = queue->ring->blanked;
  queue->submitted = end;
  gfi_workers_submit(*queue->workers, &queue->job, make_blocks, queue, 1);
}

const gfi_symbol_block *gfi_symbol_queue_next(gfi_symbol_queue *queue, bool draining) {
  if (!gfi_sample_ring_require(queue->ring, gfi_symbol_sync_needs(queue->sync, queue->taken)))
    return NULL;
  const bool waits = draining || queue->depth == 1 || !gfi_sample_ring_room(queue->ring);
  for (;;) {
    if (queue->made < queue->submitted && gfi_workers_done(*queue->workers, &queue->job))
      queue->made = queue->submitted;
    const bool empty = queue->made == queue->taken;
    if (queue->made == queue->submitted)
      submit(queue, empty && waits ? 1 : MIN_JOB);
    if (!empty)
      break;
    if (!waits)
      return NULL;
    gfi_workers_wait(*queue->workers, &queue->job);
  }
  const gfi_symbol_block *block = &queue->blocks[queue->taken % queue->depth];
  plan_steering(queue, queue->taken++ + LAG);
  if (block->count)
    queue->marks[queue->mark_count++ % MARKS] =
        (mark){queue->symbols, block->sample, block->step, block->steering};
  queue->symbols += block->count;
  return block;
}

int64_t gfi_symbol_queue_position(const gfi_symbol_queue *queue) {
  return gfi_symbol_sync_position(queue->sync, queue->taken);
}

uint64_t gfi_symbol_queue_blanked(const gfi_symbol_queue *queue) {
  return queue->made < queue->submitted ? queue->blanked : queue->ring->blanked;
}

void gfi_symbol_queue_steer(gfi_symbol_queue *queue, gfi_carrier_track track) {
  queue->track = track;
}

gfi_symbol_origin gfi_symbol_queue_origin(const gfi_symbol_queue *queue, uint64_t symbol) {
  GFI_ASSERT(queue->mark_count > 0);
  const mark *run = &queue->marks[(queue->mark_count - 1) % MARKS];
  for (uint64_t back = 2; back <= MARKS && run->symbol > symbol; back++)
    run = &queue->marks[(queue->mark_count - back) % MARKS];
  return (gfi_symbol_origin){run->sample + (double)(int64_t)(symbol - run->symbol) * run->step,
                             run->steering};
}
