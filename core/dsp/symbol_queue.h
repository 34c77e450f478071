/* Runs symbol synchronisation ahead of its consumer, on the stream's threads.
 *
 * The consumer steers the filters after a drifting carrier. Its steering takes effect a fixed
 * number of blocks later, so the symbols are the same however far ahead they were made. */
#ifndef GFI_SYMBOL_QUEUE_H
#define GFI_SYMBOL_QUEUE_H

#include "base/workers.h"
#include "dsp/symbol_sync.h"

/* The delay of steering, and the most that is made ahead, in blocks. */
enum { GFI_STEERING_LAG = 128 };

/* A carrier's offset from the tuning: `offset` cycles a symbol at `sample`, which changes by
 * `drift` with each symbol. */
typedef struct gfi_carrier_track {
  double sample, offset, drift;
} gfi_carrier_track;

typedef struct gfi_symbol_queue gfi_symbol_queue;

/* `*workers` must be set before the first start. NULL if memory runs out. */
gfi_symbol_queue *gfi_symbol_queue_create(gfi_arena *arena, gfi_isa isa, gfi_sample_ring *ring,
                                          gfi_workers *const *workers, size_t threads);

/* Waits until no other thread reads the ring, and drops what was made ahead. */
void gfi_symbol_queue_stop(gfi_symbol_queue *queue);

/* Starts a stopped queue at sample `start`. It looks for spurs from `sighted` on, where the signal
 * is thought to be. GFEC_AGAIN if the ring needs more samples for that. */
gfec_status gfi_symbol_queue_start(gfi_symbol_queue *queue, const gfi_tuning *tuning,
                                   gfi_carrier_track track, int64_t start, int64_t sighted,
                                   gfec_error *error);

/* The next block, which lasts until the next call; or NULL if the ring should get more samples
 * first. With `draining` it gives NULL only if the ring lacks the block's samples. */
const gfi_symbol_block *gfi_symbol_queue_next(gfi_symbol_queue *queue, bool draining);

/* The sample at which the next block begins. */
int64_t gfi_symbol_queue_position(const gfi_symbol_queue *queue);

/* The ring's count of blanked samples, when no other thread last had it. */
uint64_t gfi_symbol_queue_blanked(const gfi_symbol_queue *queue);

void gfi_symbol_queue_steer(gfi_symbol_queue *queue, gfi_carrier_track track);

typedef struct gfi_symbol_origin {
  double sample;   /* at the symbol's centre */
  double steering; /* of the filters there, in cycles a symbol */
} gfi_symbol_origin;

/* For one of the last 400,000 symbols given out, counted from 0 at the start. */
gfi_symbol_origin gfi_symbol_queue_origin(const gfi_symbol_queue *queue, uint64_t symbol);

#endif
