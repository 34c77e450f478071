/* Acquisition studies a stretch of samples, and each tuning that it proposes is tried from before
 * the stretch's start. One that gives frames is kept until they stop coming; acquisition then goes
 * back to the last of them, and accepts only the same carrier. */
#include "schemes/dvb/s2pl/synchroniser.h"

#include "dsp/symbol_queue.h"

/* In symbols. */
enum {
  /* Within so many a signal yields a frame: one cut short, a whole one, and some delay. */
  TIMEOUT = 2 * GFEC_S2PL_MAX_SYMBOLS + 4096,
  LOOK_AHEAD = 16384, /* of symbol synchronisation */
  LOOK_BACK = 4096,   /* for the DC offset's mean */
  STEERING_DELAY = GFI_STEERING_LAG * GFI_SYNC_SYMBOLS + GFEC_S2PL_MAX_SYMBOLS
};

/* The carrier's offset from the centre of the filters, in cycles a symbol. */
#define WELL_TUNED 0.006
#define MISTUNED 0.015

typedef enum state { ACQUIRING, STARTING, RECEIVING, REFINING, FINISHED } state;

struct gfi_s2pl_synchroniser {
  gfi_s2pl_setup setup;
  gfi_symbol_queue *queue;
  state state;
  gfi_s2pl_sightings sightings;

  /* Positions are in samples. */
  int64_t floor;    /* no new frame lies before it */
  int64_t acquired; /* the start of the stretch that was studied last, or is to be studied next */
  gfi_proposals proposals;
  size_t tried;

  gfi_tuning tuning;
  gfi_carrier_track track;
  int64_t start, deadline;
  int64_t sighted;       /* where the signal is thought to be */
  bool refined, retuned; /* since acquisition, and since the last frame */
  bool has_frames;       /* this tuning has given one */
  bool drained;          /* the symbol receiver has had its last symbol */
  const float *symbols;  /* that it has yet to take */
  size_t symbol_count;

  gfi_s2pl_located first; /* while refining */
  gfi_s2pl_located last;  /* that was given out; its sps is 0 before that */
};

/* Enough to go back over a stretch and the half before it, or a frame, and then wait for one. */
static bool reserve(gfi_s2pl_synchroniser *sync, double sps) {
  const double stretches = 1.5 * (double)gfi_acquisition_length(sync->setup.hint.sps);
  return gfi_sample_ring_reserve(sync->setup.ring,
                                 fmax(stretches, (GFEC_S2PL_MAX_SYMBOLS + LOOK_BACK) * sps) +
                                     (TIMEOUT + LOOK_AHEAD) * sps);
}

gfi_s2pl_synchroniser *gfi_s2pl_synchroniser_create(gfi_arena *arena, const gfi_s2pl_setup *setup) {
  gfi_s2pl_synchroniser *sync = GFI_NEW(arena, gfi_s2pl_synchroniser, 1);
  if (!sync)
    return NULL;
  sync->setup = *setup;
  sync->queue =
      gfi_symbol_queue_create(arena, setup->isa, setup->ring, setup->workers, setup->threads);
  return sync->queue && reserve(sync, setup->hint.sps > 0 ? setup->hint.sps : 4) ? sync : NULL;
}

gfi_s2pl_sightings gfi_s2pl_sighted(const gfi_s2pl_synchroniser *sync) {
  gfi_s2pl_sightings sightings = sync->sightings;
  sightings.blanked = gfi_symbol_queue_blanked(sync->queue);
  return sightings;
}

/* ---- Choosing a carrier ---- */

/* Whether a carrier's band, or else one of `sps`, holds a frequency. */
static bool covers(const gfi_tuning *tuning, double frequency, double sps) {
  return gfi_frequency_distance(tuning->samples.carrier, frequency) * fmin(tuning->sps, sps) < 0.5;
}

/* Where the carrier of the last frame is if it has gone on drifting, in cycles a sample. */
static double extrapolated(const gfi_s2pl_synchroniser *sync) {
  const gfi_s2pl_located *last = &sync->last;
  const double symbols = ((double)sync->acquired - last->sample) / last->sps;
  return (last->carrier + last->found.drift * fmin(symbols, 64.0 * TIMEOUT)) / last->sps;
}

static bool is_wanted(const gfi_s2pl_synchroniser *sync, const gfi_tuning *tuning) {
  const gfi_s2pl_located *last = &sync->last;
  const double wanted = sync->setup.hint.frequency;
  if (tuning->sps == 1)
    return true;
  if (last->sps > 0)
    return covers(tuning, last->carrier / last->sps, last->sps) ||
           covers(tuning, extrapolated(sync), last->sps);
  if (sync->setup.named)
    return covers(tuning, wanted, tuning->sps / (1 + tuning->rolloff));
  /* A carrier in the very centre is meant even if it gives no frames. */
  const gfi_tuning *nearest = sync->proposals.tuning;
  return !covers(nearest, wanted, INFINITY) ||
         covers(tuning, nearest->samples.carrier, nearest->sps);
}

static void note_sightings(gfi_s2pl_synchroniser *sync) {
  const gfi_proposals *found = &sync->proposals;
  size_t others = 0;
  for (const gfi_tuning *other = found->tuning; other < found->tuning + found->count; other++)
    others += !covers(other, sync->tuning.samples.carrier, sync->tuning.sps);
  sync->sightings.others = GFI_MAX(sync->sightings.others, others);
  if (sync->sightings.sps == 0 && sync->tuning.sps != 1) {
    sync->sightings.frequency = sync->tuning.samples.carrier;
    sync->sightings.sps = sync->tuning.sps;
  }
}

/* Moves on to the next proposal, or else to the next stretch. */
static void next_tuning(gfi_s2pl_synchroniser *sync) {
  const int64_t length = gfi_acquisition_length(sync->setup.hint.sps);
  while (!sync->has_frames && sync->tried < sync->proposals.count) {
    sync->tuning = sync->proposals.tuning[sync->tried++];
    if (!is_wanted(sync, &sync->tuning))
      continue;
    note_sightings(sync);
    if (sync->tuning.sps == 1)
      sync->tuning.samples.carrier = sync->setup.hint.frequency;
    sync->track = (gfi_carrier_track){0};
    sync->start = GFI_MAX(sync->floor, sync->acquired - length / 2);
    sync->deadline = sync->acquired + length + (int64_t)(TIMEOUT * sync->tuning.sps);
    sync->sighted = sync->acquired;
    sync->refined = sync->tuning.sps == 1;
    sync->state = STARTING;
    return;
  }
  sync->acquired = sync->has_frames ? sync->floor : sync->acquired + length;
  sync->acquired = GFI_MAX(sync->acquired, sync->setup.ring->oldest);
  gfi_sample_ring_release(sync->setup.ring, sync->acquired - length / 2);
  sync->has_frames = false;
  sync->state = ACQUIRING;
}

static int64_t acquisition_end(int64_t start, double sps) {
  return start + gfi_acquisition_length(sps) + gfi_acquisition_margin(sps);
}

static gfec_status study(gfi_sample_ring *ring, int64_t start, gfi_carrier_hint hint,
                         gfi_proposals *found, gfec_error *error) {
  if (!gfi_sample_ring_require(ring, acquisition_end(start, hint.sps)))
    return GFEC_AGAIN;
  const gfi_sample_view view = gfi_sample_ring_view(ring, acquisition_end(start, hint.sps));
  return gfi_acquire(&view, start, hint, found) ? GFEC_OK : gfi_no_memory(error);
}

static gfec_status acquire(gfi_s2pl_synchroniser *sync, gfec_error *error) {
  gfi_carrier_hint hint = sync->setup.hint;
  if (sync->last.sps > 0)
    hint.frequency = remainder(extrapolated(sync), 1);
  GFI_TRY(study(sync->setup.ring, sync->acquired, hint, &sync->proposals, error));
  sync->tried = 0;
  if (sync->acquired >= sync->setup.ring->end)
    sync->state = FINISHED;
  else
    next_tuning(sync);
  return GFEC_OK;
}

/* ---- Tuning ---- */

static gfec_status start(gfi_s2pl_synchroniser *sync, gfec_error *error) {
  if (!reserve(sync, sync->tuning.sps))
    return gfi_no_memory(error);
  GFI_TRY(gfi_symbol_queue_start(sync->queue, &sync->tuning, sync->track, sync->start,
                                 sync->sighted, error));
  gfec_s2pl_reset(sync->setup.receiver);
  sync->symbol_count = 0;
  sync->drained = false;
  sync->state = RECEIVING;
  return GFEC_OK;
}

static gfi_carrier_track track_of(const gfi_s2pl_synchroniser *sync,
                                  const gfi_s2pl_located *frame) {
  return (gfi_carrier_track){(frame->sample + frame->end) / 2,
                             frame->carrier - sync->tuning.samples.carrier * frame->sps,
                             frame->found.drift};
}

static void tune_to(gfi_s2pl_synchroniser *sync, const gfi_s2pl_located *frame) {
  sync->tuning.samples.carrier = frame->carrier / frame->sps;
  sync->track = track_of(sync, frame);
  sync->sighted = GFI_MAX((int64_t)frame->sample, 0);
  sync->state = STARTING;
}

static int64_t before_header(const gfi_s2pl_located *frame) {
  return GFI_MAX((int64_t)(frame->sample - GFI_S2PL_HEADER * frame->sps), 0);
}

/* Whether the stretch that acquisition studied held little of the signal. */
static bool saw_little(const gfi_s2pl_synchroniser *sync, const gfi_s2pl_located *frame) {
  const int64_t seen =
      sync->acquired + gfi_acquisition_length(sync->setup.hint.sps) - (int64_t)frame->sample;
  return seen < gfi_acquisition_length(frame->sps) / 2;
}

/* The first frame tells where the signal is and what its carrier does. Starts over with that. */
static gfec_status refine(gfi_s2pl_synchroniser *sync, gfec_error *error) {
  const gfi_s2pl_located *frame = &sync->first;
  if (saw_little(sync, frame)) {
    const gfi_carrier_hint hint = {frame->sps, sync->setup.hint.rolloff,
                                   frame->carrier / frame->sps};
    gfi_proposals closer;
    GFI_TRY(study(sync->setup.ring, before_header(frame), hint, &closer, error));
    if (closer.count &&
        gfi_frequency_distance(closer.tuning[0].samples.carrier, hint.frequency) * hint.sps < 0.05)
      sync->tuning = closer.tuning[0];
  }
  tune_to(sync, frame);
  return GFEC_OK;
}

/* Whether a frame shows that the tuning is poor, in which case it will be received again. */
static bool retune(gfi_s2pl_synchroniser *sync, const gfi_s2pl_located *frame) {
  const gfec_s2pl_result *found = &frame->found.result;
  const uint64_t middle = found->position + gfec_s2pl_symbols(found->pls) / 2;
  const double error =
      fabs(found->frequency - gfi_symbol_queue_origin(sync->queue, middle).steering);
  const gfi_sample_ring *ring = sync->setup.ring;
  const bool is_first = !sync->refined;
  sync->refined = true;
  if (frame->sps == 1 || before_header(frame) < ring->oldest)
    return false;
  const int64_t needed = acquisition_end(before_header(frame), frame->sps) - before_header(frame);
  if (is_first && needed < ring->capacity / 2 &&
      (saw_little(sync, frame) || error + fabs(frame->found.drift) * STEERING_DELAY > WELL_TUNED)) {
    sync->first = *frame;
    sync->state = REFINING;
  } else if (!sync->retuned && error > MISTUNED) { /* a jump, which is too far for steering */
    sync->retuned = true;
    sync->start = before_header(frame);
    tune_to(sync, frame);
  } else {
    return false;
  }
  gfi_symbol_queue_stop(sync->queue);
  return true;
}

/* ---- Receiving ---- */

static void locate(const gfi_s2pl_synchroniser *sync, gfi_s2pl_located *frame) {
  const gfec_s2pl_result *found = &frame->found.result;
  const uint64_t end = found->position + gfec_s2pl_symbols(found->pls);
  frame->sample = gfi_symbol_queue_origin(sync->queue, found->position).sample;
  frame->end = gfi_symbol_queue_origin(sync->queue, end).sample;
  frame->sps = sync->tuning.sps;
  frame->rolloff = sync->tuning.rolloff;
  frame->carrier = sync->tuning.samples.carrier * frame->sps + found->frequency;
}

static void note_progress(gfi_s2pl_synchroniser *sync, const gfi_s2pl_located *frame) {
  sync->floor = (int64_t)(frame->sample + GFI_S2PL_HEADER * frame->sps);
  sync->deadline = (int64_t)(frame->end + TIMEOUT * frame->sps);
  sync->has_frames = true;
  sync->retuned = false;
  sync->last = *frame;
  gfi_symbol_queue_steer(sync->queue, track_of(sync, frame));
  gfi_sample_ring_release(sync->setup.ring, (int64_t)(frame->sample - LOOK_BACK * frame->sps));
}

/* Gives the symbol receiver more symbols, or ends its input when this tuning has had its chance. */
static gfec_status feed(gfi_s2pl_synchroniser *sync, bool draining) {
  gfec_s2pl_receiver *receiver = sync->setup.receiver;
  if (!sync->symbol_count) {
    const bool in_time = gfi_symbol_queue_position(sync->queue) < sync->deadline;
    const gfi_symbol_block *block = in_time ? gfi_symbol_queue_next(sync->queue, draining) : NULL;
    if (in_time && !block)
      return GFEC_AGAIN;
    if (!block || block->past_end) {
      gfec_s2pl_end(receiver);
      sync->drained = true;
      return GFEC_OK;
    }
    if (sync->tuning.sps != 1)
      gfi_s2pl_centre_search(receiver, block->steering);
    sync->symbols = block->pairs;
    sync->symbol_count = block->count;
  }
  const size_t taken = gfec_s2pl_push(receiver, sync->symbols, sync->symbol_count);
  sync->symbols += 2 * taken;
  sync->symbol_count -= taken;
  return GFEC_OK;
}

/* After the last frame, less than a frame is not worth another acquisition. */
static void end_tuning(gfi_s2pl_synchroniser *sync) {
  const gfi_sample_ring *ring = sync->setup.ring;
  gfi_symbol_queue_stop(sync->queue);
  if (sync->has_frames && ring->ended &&
      (double)ring->end - sync->last.end < GFEC_S2PL_MAX_SYMBOLS * sync->tuning.sps)
    sync->state = FINISHED;
  else
    next_tuning(sync);
}

gfec_status gfi_s2pl_next_frame(gfi_s2pl_synchroniser *sync, bool draining, float *payload,
                                gfi_s2pl_located *frame, gfec_error *error) {
  for (;;) {
    if (sync->state == FINISHED)
      return GFEC_AGAIN;
    if (sync->state == ACQUIRING) {
      GFI_TRY(acquire(sync, error));
    } else if (sync->state == REFINING) {
      GFI_TRY(refine(sync, error));
    } else if (sync->state == STARTING) {
      GFI_TRY(start(sync, error));
    } else if (gfi_s2pl_pull(sync->setup.receiver, payload, &frame->found)) {
      locate(sync, frame);
      if (!retune(sync, frame))
        break;
    } else if (sync->drained) {
      end_tuning(sync);
    } else {
      GFI_TRY(feed(sync, draining));
    }
  }
  note_progress(sync, frame);
  return GFEC_OK;
}

void gfi_s2pl_repeat_frame(gfi_s2pl_synchroniser *sync, gfi_s2pl_attempt attempt, float *payload,
                           gfi_s2pl_located *frame) {
  gfi_s2pl_repeat(sync->setup.receiver, attempt, payload, &frame->found);
  locate(sync, frame);
  note_progress(sync, frame);
}
