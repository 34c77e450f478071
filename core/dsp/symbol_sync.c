#include "dsp/symbol_sync.h"

#include "dsp/timing_detector.h"
#include "kernels/carrier.h"

enum { MAX_REACH = 16, KEPT = 64 /* blocks whose measurements are kept */ };

/* The timing detector's products: taken from one block, and averaged to each side of an instant. */
enum { BLOCK_PRODUCTS = 48, TIMING_PRODUCTS = 336 };

#define STRONG_COHERENCE 0.7 /* at an Es/N0 of about 10 dB */

struct gfi_symbol_sync {
  gfi_sync_kernels kernels;
  gfi_carrier_kernels carrier;
  gfi_tuning tuning;
  gfi_polyphase matched;
  gfi_timing_detector detector;
  int64_t start;               /* block b begins at sample start + (b - 1) length */
  size_t length, margin;       /* samples of a block, and those read on each side of it */
  size_t products;             /* taken from a block */
  int64_t reach;               /* blocks to each side that give a block's timing */
  gfi_planes mixed, derotated; /* the last few blocks, each with its margins; one of symbols */

  /* What changes lies apart from what another thread reads. */
  _Alignas(64) int64_t measured;
  int64_t next;          /* blocks */
  double timing;         /* symbols gained on the nominal clock, at the start of block `next` */
  double phase;          /* of the mixer, in cycles */
  double steering_phase; /* the part of that which is due to steering */
  struct measurement {
    float complex clock;    /* the symbol clock's phasor, against the nominal clock */
    double steering, phase; /* cycles a sample, and cycles at the block's first sample */
  } kept[KEPT];
};

static bool is_oversampled(const gfi_symbol_sync *sync) { return sync->tuning.sps != 1; }

static bool prepare_filters(gfi_symbol_sync *sync, gfi_arena *arena) {
  const gfi_tuning *tuning = &sync->tuning;
  if (!gfi_polyphase_matched(&sync->matched, arena, tuning->sps, tuning->rolloff,
                             tuning->selective) ||
      !gfi_timing_detector_init(&sync->detector, arena, &sync->kernels, tuning->sps,
                                tuning->rolloff, tuning->selective))
    return false;
  const double in_block = round(GFI_SYNC_SYMBOLS * tuning->sps / (double)sync->detector.stride);
  sync->length = (size_t)in_block * sync->detector.stride;
  /* A weak signal tolerates a larger timing error, about in step with the error that it has. A
   * strong one needs fewer products, and so recovers from a gap sooner. */
  const double products = fmin(in_block, BLOCK_PRODUCTS);
  const double wanted = TIMING_PRODUCTS / (tuning->coherence > STRONG_COHERENCE ? 2.0 : 1.0);
  sync->products = (size_t)products;
  sync->reach = (int64_t)fmin(ceil(wanted / products), MAX_REACH);
  sync->margin =
      gfi_round_up((sync->matched.taps + sync->detector.cosine.taps) / 2 + 1, GFI_SYNC_STEP);
  return true;
}

static size_t mixed_blocks(const gfi_symbol_sync *sync) { return (size_t)sync->reach + 2; }

static size_t mixed_length(const gfi_symbol_sync *sync) {
  return gfi_round_up(sync->length, GFI_SYNC_STEP) + GFI_SYNC_STEP + 2 * sync->margin;
}

static gfi_planes mixed_block(const gfi_symbol_sync *sync, int64_t block) {
  return gfi_planes_at(sync->mixed,
                       (ptrdiff_t)((size_t)block % mixed_blocks(sync) * mixed_length(sync)));
}

gfi_symbol_sync *gfi_symbol_sync_create(gfi_arena *arena, gfi_isa isa, const gfi_tuning *tuning,
                                        int64_t start) {
  gfi_symbol_sync *sync = GFI_NEW(arena, gfi_symbol_sync, 1);
  if (!sync)
    return NULL;
  *sync = (gfi_symbol_sync){.kernels = GFI_KERNELS(sync, isa),
                            .carrier = GFI_KERNELS(carrier, isa),
                            .tuning = *tuning,
                            .start = start,
                            .length = GFI_SYNC_SYMBOLS,
                            .reach = 1};
  const bool made =
      (!is_oversampled(sync) || prepare_filters(sync, arena)) &&
      gfi_planes_create(&sync->mixed, arena, mixed_blocks(sync) * mixed_length(sync)) &&
      gfi_planes_create(&sync->derotated, arena, GFI_SYNC_MAX_SYMBOLS);
  return made ? sync : NULL;
}

int64_t gfi_symbol_sync_position(const gfi_symbol_sync *sync, int64_t block) {
  return sync->start + (block - 1) * (int64_t)sync->length;
}

int64_t gfi_symbol_sync_needs(const gfi_symbol_sync *sync, int64_t block) {
  return gfi_symbol_sync_position(sync, block + sync->reach + 1) + (int64_t)sync->margin +
         (sync->tuning.samples.dc_reach + 2) * GFI_RING_BLOCK;
}

/* A block shares two margins with the one before it, so its own mixing starts one margin in. */
static void mix_block(gfi_symbol_sync *sync, const gfi_sample_view *view, int64_t block,
                      double steering) {
  const gfi_planes to = mixed_block(sync, block);
  const size_t shared = block ? 2 * sync->margin : 0;
  const size_t count = sync->length + 2 * sync->margin - shared;
  const int64_t lead = (int64_t)shared - (int64_t)sync->margin;
  if (block)
    gfi_planes_move(to, gfi_planes_at(mixed_block(sync, block - 1), (ptrdiff_t)sync->length),
                    shared);
  gfi_conditioning by = sync->tuning.samples;
  by.carrier += steering;
  by.phase = sync->phase;
  gfi_samples_read(view, &by, gfi_symbol_sync_position(sync, block) + lead, count,
                   gfi_planes_at(to, (ptrdiff_t)shared));
  sync->phase = by.phase;
  sync->kept[block % KEPT] = (struct measurement){
      .steering = steering, .phase = sync->steering_phase - steering * (double)lead};
  sync->steering_phase += steering * (double)count;
  sync->steering_phase -= floor(sync->steering_phase);
}

/* The nominal clock, in symbols since `start`. */
static double nominal(const gfi_symbol_sync *sync, int64_t sample) {
  return (double)(sample - sync->start) / sync->tuning.sps;
}

static void measure_clock(gfi_symbol_sync *sync, int64_t block) {
  const size_t offset = (sync->length - (sync->products - 1) * sync->detector.stride) / 2;
  const gfi_sample_sums sums = gfi_timing_detect(&sync->detector, mixed_block(sync, block),
                                                 sync->margin + offset, sync->products);
  const int64_t first = gfi_symbol_sync_position(sync, block) + (int64_t)offset;
  /* Every block weighs the same, so that a burst of interference cannot take over the clock. */
  if (isnormal(sums.energy))
    sync->kept[block % KEPT].clock =
        gfi_complex(sums.i, sums.q) / sums.energy * gfi_phasor(-nominal(sync, first));
}

/* The timing at the start of a block, from a triangular window, within half a symbol of `near`. */
static double timing_at(const gfi_symbol_sync *sync, int64_t block, double near) {
  float complex sum = 0;
  for (int64_t away = 0; away < sync->reach; away++) {
    const float complex before = away < block ? sync->kept[(block - 1 - away) % KEPT].clock : 0;
    sum += (float)(sync->reach - away) * (before + sync->kept[(block + away) % KEPT].clock);
  }
  if (sum == 0)
    return near;
  const double change = cargf(sum) / GFI_TURN - near;
  return near + (change - floor(change + 0.5));
}

/* Gives the symbols back the rotation that steering took from their samples. */
static void undo_steering(const gfi_symbol_sync *sync, const struct measurement *of, double offset,
                          gfi_symbol_block *out) {
  const float complex phasor = gfi_phasor(of->phase + of->steering * offset);
  const float complex step = gfi_phasor(of->steering * out->step);
  const gfi_mixer mixer = {.phasor = {crealf(phasor), cimagf(phasor)},
                           .step = {crealf(step), cimagf(step)}};
  sync->kernels.mix(out->pairs, GFEC_CF32, out->count, &mixer, sync->derotated);
  sync->carrier.join(sync->derotated, out->count, out->pairs);
}

static void filter_block(const gfi_symbol_sync *sync, int64_t block, double offset,
                         gfi_symbol_block *out) {
  const gfi_planes in = mixed_block(sync, block);
  if (!is_oversampled(sync)) {
    sync->carrier.join(gfi_planes_at(in, lround(offset)), out->count, out->pairs);
    return;
  }
  gfi_polyphase_apply(&sync->matched, &sync->kernels, in, (double)sync->margin + offset, out->step,
                      out->count, out->pairs);
  const struct measurement *kept = &sync->kept[block % KEPT];
  if (kept->steering != 0 || kept->phase != 0)
    undo_steering(sync, kept, offset, out);
}

void gfi_symbol_sync_next(gfi_symbol_sync *sync, const gfi_sample_view *view, double steering,
                          gfi_symbol_block *out) {
  const int64_t block = sync->next++, first = gfi_symbol_sync_position(sync, block);
  out->count = 0;
  out->steering = steering;
  out->past_end = view->ended && first > view->end + (int64_t)sync->tuning.sps;
  if (out->past_end)
    return;
  for (; sync->measured <= block + sync->reach; sync->measured++) {
    mix_block(sync, view, sync->measured, steering / sync->tuning.sps);
    if (is_oversampled(sync))
      measure_clock(sync, sync->measured);
  }
  const double before = block ? sync->timing : timing_at(sync, 0, 0);
  sync->timing = timing_at(sync, block + 1, before);

  /* The symbols whose centres lie in this block, and within half a symbol of the stream. */
  const double from = nominal(sync, first) + before;
  const double to = nominal(sync, first + (int64_t)sync->length) + sync->timing;
  const double step = out->step = (double)sync->length / (to - from);
  const double last = view->ended ? from + (double)(view->end - 1 - first) / step + 0.5 : to;
  const double symbol = ceil(fmax(from, from + (double)(sync->start - first) / step - 0.5));
  const double offset = (symbol - from) * step;
  out->sample = (double)first + offset;
  out->count = (size_t)fmax(ceil(fmin(to, last)) - symbol, 0);
  GFI_ASSERT(out->count <= GFI_SYNC_MAX_SYMBOLS);
  if (out->count)
    filter_block(sync, block, offset, out);
}
