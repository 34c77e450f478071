/* The latest samples of a stream, in the caller's format. Acquisition looks ahead and then goes
 * back, so no frame is lost to it. Reading blanks interference pulses, removes the DC offset and
 * the I/Q image, and mixes the carrier down.
 *
 * The owner pushes, and hands a view to one reader at a time, which may be another thread. What a
 * view gives never depends on how much more has been pushed. */
#ifndef GFI_SAMPLE_RING_H
#define GFI_SAMPLE_RING_H

#include "dsp/phasor.h"
#include "kernels/sync.h"

enum { GFI_RING_BLOCK = 256 }; /* samples that have one entry of statistics */

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): it keeps two threads apart */
typedef struct gfi_sample_ring {
  gfi_sync_kernels kernels;
  gfec_format format;
  int64_t spacing; /* in blocks, between the neighbours that give the blanker its reference */
  uint8_t *samples;
  struct gfi_ring_entry *entries;
  int64_t capacity, entry_mask;

  /* The owner's, in samples from the start of the stream. Each side has its own cache line. */
  _Alignas(64) int64_t oldest;
  int64_t end;
  bool ended;

  /* The reader's: blocks, and then samples. */
  _Alignas(64) int64_t measured;
  int64_t cleaned;
  uint64_t blanked;
} gfi_sample_ring;

typedef struct gfi_sample_view {
  gfi_sample_ring *ring;
  int64_t oldest, end, pushed; /* `pushed` may lie beyond `end` */
  bool ended;                  /* nothing follows `end` in this view */
} gfi_sample_view;

/* What is done to the samples before the matched filter. */
typedef struct gfi_conditioning {
  int64_t dc_reach;    /* the DC offset is a mean over so many blocks to each side; 0: none */
  float complex image; /* the share of their conjugate that the samples hold (I/Q imbalance) */
  float gain;
  double carrier, phase; /* in cycles a sample, and in cycles */
} gfi_conditioning;

/* `sps` is 0 if unknown. The ring is freed with the arena. NULL if memory runs out. */
gfi_sample_ring *gfi_sample_ring_create(gfi_arena *arena, gfi_isa isa, gfec_format format,
                                        double sps);

/* Grows to hold `count` samples, up to 128 MiB. No view may be in use. False if memory runs out. */
bool gfi_sample_ring_reserve(gfi_sample_ring *ring, double count);

static inline size_t gfi_sample_ring_room(const gfi_sample_ring *ring) {
  return (size_t)(ring->oldest + ring->capacity - ring->end);
}

/* Returns the number of samples taken. */
size_t gfi_sample_ring_push(gfi_sample_ring *ring, const uint8_t *samples, size_t count);
void gfi_sample_ring_end(gfi_sample_ring *ring);

/* Gives up the samples before `start`, all of which have been read. */
void gfi_sample_ring_release(gfi_sample_ring *ring, int64_t start);

/* Whether the samples before `end` can be read, or the stream has ended. */
bool gfi_sample_ring_has(const gfi_sample_ring *ring, int64_t end);

/* The same, but it first makes room for them, if need be by giving up the oldest. */
bool gfi_sample_ring_require(gfi_sample_ring *ring, int64_t end);

/* A view in which the stream ends at `end`, which the ring has; or INT64_MAX for all that it has.
 */
gfi_sample_view gfi_sample_ring_view(gfi_sample_ring *ring, int64_t end);

/* Conditions `count` samples, and advances the phase. Those outside the view become 0. It looks
 * dc_reach + 2 blocks ahead. */
void gfi_samples_read(const gfi_sample_view *view, gfi_conditioning *by, int64_t start,
                      size_t count, gfi_planes out);

/* The dc_reach, from `least` to `most`, that best predicts each block's mean from its neighbours.
 * If `optional`, gives 0 where there is no offset to speak of. */
int64_t gfi_samples_dc_reach(const gfi_sample_view *view, int64_t start, size_t count,
                             int64_t least, int64_t most, bool optional);

#endif
