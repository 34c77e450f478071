#include "dsp/sample_ring.h"

#include <stdlib.h>

enum {
  BLOCK = GFI_RING_BLOCK,
  MAX_BYTES = 1 << 27,
  MIX_SAMPLES = 1280, /* over which the DC offset is a straight line, and a phasor stays exact */
  NEIGHBOURS = 8,     /* blocks to each side that give the blanker its reference power */
  MAX_SPACING = 128,
  PULSE_GAP = 4 /* weak samples in a row that end a pulse */
};

#define MAX_POWER 1e32F
/* In multiples of the reference power. Gaussian noise starts a pulse once in 10^6 samples. */
#define PULSE_START 14.0F
#define PULSE_EDGE 3.0F
#define MAX_SIGNAL 44.0F

typedef struct gfi_ring_entry {
  gfi_sample_sums sums; /* of a block, before blanking */
  double complex total; /* of all samples before it, after blanking */
} entry;

static uint8_t *sample_at(const gfi_sample_ring *ring, int64_t sample) {
  return ring->samples + (size_t)(sample % ring->capacity) * gfi_symbol_bytes(ring->format);
}

static entry *entry_of(const gfi_sample_ring *ring, int64_t block) {
  return &ring->entries[block & ring->entry_mask];
}

static void erase(const gfi_sample_ring *ring, uint8_t *samples, size_t count) {
  memset(samples, ring->format == GFEC_CU8 ? 128 : 0, count * gfi_symbol_bytes(ring->format));
}

/* ---- The owner's side ---- */

static void release_memory(void *memory) {
  gfi_sample_ring *ring = memory;
  free(ring->samples);
  free(ring->entries);
}

gfi_sample_ring *gfi_sample_ring_create(gfi_arena *arena, gfi_isa isa, gfec_format format,
                                        double sps) {
  gfi_sample_ring *ring = GFI_NEW(arena, gfi_sample_ring, 1);
  if (!ring)
    return NULL;
  *ring = (gfi_sample_ring){.kernels = GFI_KERNELS(sync, isa),
                            .format = format,
                            .spacing = (int64_t)fmin(fmax(sps, 1), MAX_SPACING)};
  gfi_on_release(ring, release_memory);
  return ring;
}

static int64_t look_ahead(const gfi_sample_ring *ring) {
  return (NEIGHBOURS * ring->spacing + 2) * BLOCK;
}

bool gfi_sample_ring_reserve(gfi_sample_ring *ring, double count) {
  const size_t bytes = gfi_symbol_bytes(ring->format);
  const int64_t blocks =
      (int64_t)ceil(fmin(count + (double)look_ahead(ring), MAX_BYTES / (double)bytes) / BLOCK);
  if (blocks * BLOCK <= ring->capacity)
    return true;
  gfi_sample_ring made = *ring;
  made.capacity = blocks * BLOCK;
  /* The statistics reach further back than the samples, for the mean that gives the DC offset. */
  while (made.entry_mask < 3 * blocks / 2)
    made.entry_mask = 2 * made.entry_mask + 1;
  made.entries = calloc((size_t)made.entry_mask + 1, sizeof(entry));
  /* Not from an arena, which would clear it: a short recording touches only a part. */
  made.samples = aligned_alloc(64, (size_t)made.capacity * bytes + GFI_SLACK);
  if (!made.entries || !made.samples) {
    release_memory(&made);
    return false;
  }
  for (int64_t back = 0; ring->entries && back <= ring->entry_mask; back++)
    *entry_of(&made, ring->measured - back) = *entry_of(ring, ring->measured - back);
  for (int64_t at = ring->oldest; at < ring->end; at += BLOCK)
    memcpy(sample_at(&made, at), sample_at(ring, at), BLOCK * bytes);
  release_memory(ring);
  *ring = made;
  return true;
}

size_t gfi_sample_ring_push(gfi_sample_ring *ring, const uint8_t *samples, size_t count) {
  const size_t bytes = gfi_symbol_bytes(ring->format);
  count = GFI_MIN(count, gfi_sample_ring_room(ring));
  const size_t first = GFI_MIN(count, (size_t)(ring->capacity - ring->end % ring->capacity));
  memcpy(sample_at(ring, ring->end), samples, first * bytes);
  memcpy(ring->samples, samples + first * bytes, (count - first) * bytes);
  ring->end += (int64_t)count;
  return count;
}

void gfi_sample_ring_end(gfi_sample_ring *ring) {
  if (!ring->ended)
    erase(ring, sample_at(ring, ring->end), (size_t)-ring->end % BLOCK);
  ring->ended = true;
}

void gfi_sample_ring_release(gfi_sample_ring *ring, int64_t start) {
  ring->oldest = GFI_MAX(ring->oldest, GFI_MIN(start, ring->end) / BLOCK * BLOCK);
}

bool gfi_sample_ring_has(const gfi_sample_ring *ring, int64_t end) {
  return ring->ended || end + look_ahead(ring) <= ring->end;
}

bool gfi_sample_ring_require(gfi_sample_ring *ring, int64_t end) {
  gfi_sample_ring_release(ring, end + look_ahead(ring) + BLOCK - ring->capacity);
  return gfi_sample_ring_has(ring, end);
}

gfi_sample_view gfi_sample_ring_view(gfi_sample_ring *ring, int64_t end) {
  return (gfi_sample_view){ring, ring->oldest, GFI_MIN(end, ring->end), ring->end,
                           ring->ended || end < ring->end};
}

/* ---- The pulse blanker ---- */

static float power_of(const gfi_sample_ring *ring, const uint8_t *samples, size_t k) {
  return gfi_power(gfi_complex(gfi_symbol_value(samples, ring->format, 2 * k),
                               gfi_symbol_value(samples, ring->format, 2 * k + 1)));
}

/* Values that are huge or not finite become 0. */
static void measure_block(gfi_sample_ring *ring) {
  uint8_t *samples = sample_at(ring, ring->measured * BLOCK);
  gfi_sample_sums *sums = &entry_of(ring, ring->measured++)->sums;
  *sums = ring->kernels.measure(samples, ring->format, BLOCK);
  if (sums->energy < MAX_POWER)
    return;
  for (size_t k = 0; k < BLOCK; k++)
    if (!(power_of(ring, samples, k) < MAX_POWER))
      erase(ring, samples + k * gfi_symbol_bytes(ring->format), 1);
  *sums = ring->kernels.measure(samples, ring->format, BLOCK);
}

/* The mean power of a block's neighbour number `away`; 0 outside the stream. */
static float neighbour_power(const gfi_sample_ring *ring, int64_t block, int64_t away) {
  block += away * ring->spacing;
  return block >= 0 && block < ring->measured ? entry_of(ring, block)->sums.energy / BLOCK : 0;
}

/* The third lowest power on one side, which pulses in the other five blocks do not move. */
static float quiet_power(const gfi_sample_ring *ring, int64_t block, int side) {
  float lowest[3] = {INFINITY, INFINITY, INFINITY};
  for (int64_t away = 1; away <= NEIGHBOURS; away++) {
    const float power = neighbour_power(ring, block, side * away);
    lowest[2] = fminf(lowest[2], fmaxf(lowest[1], power));
    lowest[1] = fminf(lowest[1], fmaxf(lowest[0], power));
    lowest[0] = fminf(lowest[0], power);
  }
  return lowest[2];
}

/* The last sample of the pulse that holds sample `at`, going in the direction `way`. */
static int pulse_edge(const float *powers, int at, int way, float threshold) {
  for (int k = at + way; k >= 0 && k < BLOCK && (k - at) * way <= PULSE_GAP; k += way)
    if (powers[k] > threshold)
      at = k;
  return at;
}

/* Headers and pilots stand up to 16 dB above a payload that stays on an APSK's inner ring, as zeros
 * do without baseband scrambling. Unlike bursts of noise, they have a low peak-to-average ratio. */
static bool may_be_signal(const float *powers, size_t count, float reference) {
  float mean = 0, peak = 0;
  for (size_t k = 0; k < count; k++) {
    mean += powers[k] / (float)count;
    peak = GFI_MAX(peak, powers[k]);
  }
  return mean < MAX_SIGNAL * reference && peak < 3 * mean;
}

/* Blanks any impulse within such a header. Returns false if the samples are no header. */
static bool blank_within_signal(gfi_sample_ring *ring, uint8_t *samples, float *powers,
                                size_t first, size_t count, float reference) {
  size_t strong = 0;
  for (size_t k = first; k < first + count; k++)
    if (powers[k] > 3 * MAX_SIGNAL * reference) {
      erase(ring, samples + k * gfi_symbol_bytes(ring->format), 1);
      powers[k] = 0;
      strong++;
    }
  const bool is_signal = 8 * strong < count && may_be_signal(powers + first, count, reference);
  ring->blanked += is_signal ? strong : 0;
  return is_signal;
}

/* The reference is the louder side's, so that the start or the end of a signal is no pulse. A pulse
 * may cover five neighbours (1,280 symbols if sps is known); a burst of twelve is left alone. */
static gfi_sample_sums blank_pulses(gfi_sample_ring *ring, int64_t block) {
  const float reference = fmaxf(quiet_power(ring, block, -1), quiet_power(ring, block, 1));
  uint8_t *samples = sample_at(ring, block * BLOCK);
  float powers[BLOCK];
  for (size_t k = 0; k < BLOCK; k++)
    powers[k] = power_of(ring, samples, k);
  for (int k = 0; k < BLOCK; k++)
    if (powers[k] > PULSE_START * reference) {
      const int first = pulse_edge(powers, k, -1, PULSE_EDGE * reference);
      k = pulse_edge(powers, k, 1, PULSE_EDGE * reference);
      const size_t count = (size_t)k + 1 - (size_t)first;
      if (blank_within_signal(ring, samples, powers, (size_t)first, count, reference))
        continue;
      erase(ring, samples + (size_t)first * gfi_symbol_bytes(ring->format), count);
      ring->blanked += count;
    }
  return ring->kernels.measure(samples, ring->format, BLOCK);
}

/* Blanks and sums every block that begins before `end`. */
static void clean(const gfi_sample_view *view, int64_t end) {
  gfi_sample_ring *ring = view->ring;
  for (end = GFI_MIN(end, view->end); ring->cleaned * BLOCK < end; ring->cleaned++) {
    const int64_t block = ring->cleaned;
    while (ring->measured <= block + NEIGHBOURS * ring->spacing &&
           ring->measured * BLOCK < view->pushed)
      measure_block(ring);
    /* Four neighbours show quickly that most blocks have nothing to blank. */
    const float before =
        GFI_MIN(neighbour_power(ring, block, -2), neighbour_power(ring, block, -7));
    const float after = GFI_MIN(neighbour_power(ring, block, 3), neighbour_power(ring, block, 8));
    gfi_sample_sums sums = entry_of(ring, block)->sums;
    if (sums.peak > PULSE_START * GFI_MIN(before, after))
      sums = blank_pulses(ring, block);
    entry_of(ring, block + 1)->total = entry_of(ring, block)->total + gfi_complex(sums.i, sums.q);
  }
}

/* ---- The DC offset and the mixer ---- */

typedef struct window {
  double complex sum;
  double blocks;
} window;

static void add_blocks(window *to, const gfi_sample_view *view, int64_t first, int64_t end) {
  first = GFI_MAX(first, view->oldest / BLOCK);
  end = GFI_MIN(end, view->end / BLOCK);
  if (first >= end)
    return;
  to->sum += entry_of(view->ring, end)->total - entry_of(view->ring, first)->total;
  to->blocks += (double)(end - first);
}

/* The mean under two nested boxcar windows round blocks `first` to `end`, which are left out. */
static float complex mean_around(const gfi_sample_view *view, int64_t first, int64_t end,
                                 int64_t reach) {
  window near = {0};
  for (int64_t size = reach, boxes = 0; boxes < 2; size = (size + 1) / 2, boxes++) {
    add_blocks(&near, view, first - size, first);
    add_blocks(&near, view, end, end + size);
  }
  return near.blocks > 0 ? (float complex)(near.sum / (near.blocks * BLOCK)) : 0;
}

static float complex dc_at(const gfi_sample_view *view, int64_t sample, int64_t reach) {
  const int64_t block = (sample + BLOCK / 2) / BLOCK;
  return mean_around(view, block, block, reach);
}

static void mix(const gfi_sample_view *view, const gfi_conditioning *by, int64_t start,
                int64_t count, gfi_planes out) {
  const float complex dc = dc_at(view, start, by->dc_reach);
  const float complex values[] = {
      dc, (dc_at(view, start + count, by->dc_reach) - dc) / (float)count, by->image,
      by->gain * gfi_phasor(-by->phase), gfi_phasor(-by->carrier)};
  gfi_mixer mixer;
  _Static_assert(sizeof mixer == sizeof values, "a mixer is five complex numbers");
  memcpy(&mixer, values, sizeof mixer);
  view->ring->kernels.mix(sample_at(view->ring, start), view->ring->format, (size_t)count, &mixer,
                          out);
}

void gfi_samples_read(const gfi_sample_view *view, gfi_conditioning *by, int64_t start,
                      size_t count, gfi_planes out) {
  const int64_t end = start + (int64_t)count, capacity = view->ring->capacity;
  clean(view, end + (by->dc_reach + 1) * BLOCK);
  for (int64_t at = start, part; at < end; at += part) {
    const gfi_planes to = gfi_planes_at(out, at - start);
    if (at < view->oldest || at >= view->end) {
      part = (at < view->oldest ? GFI_MIN(view->oldest, end) : end) - at;
      gfi_planes_clear(to, (size_t)part);
    } else {
      part = GFI_MIN(GFI_MIN(end, view->end) - at, GFI_MIN(MIX_SAMPLES, capacity - at % capacity));
      mix(view, by, at, part, to);
    }
    by->phase += by->carrier * (double)part;
    by->phase -= floor(by->phase);
  }
}

static double prediction_error(const gfi_sample_view *view, int64_t first, int64_t end,
                               int64_t reach) {
  double error = 0;
  for (int64_t block = first; block < end; block++) {
    const double complex sum =
        entry_of(view->ring, block + 1)->total - entry_of(view->ring, block)->total;
    error += gfi_power((float complex)(sum / BLOCK) - mean_around(view, block, block + 1, reach));
  }
  return error;
}

int64_t gfi_samples_dc_reach(const gfi_sample_view *view, int64_t start, size_t count,
                             int64_t least, int64_t most, bool optional) {
  clean(view, start + (int64_t)count + (most + 1) * BLOCK);
  const int64_t first = GFI_MAX(start, view->oldest) / BLOCK;
  const int64_t end = GFI_MIN(start + (int64_t)count, view->end) / BLOCK;
  int64_t best = optional ? 0 : most;
  double best_error = prediction_error(view, first, end, best);
  for (int64_t reach = most; reach >= least && reach; reach /= 2) {
    /* A short mean also takes away some of the signal, so it must win by more than chance. */
    const double error = prediction_error(view, first, end, reach) * (1 + 0.3 / (double)reach);
    if (error < best_error) {
      best_error = error;
      best = reach;
    }
  }
  return best;
}
