/* The s2-pl receiver, from raw samples to decoded payloads. It is a pipeline of three stages:
 * symbol synchronisation (any thread), carrier recovery (the caller's) and decoding (all). */
#include "base/structs.h"
#include "schemes/dvb/s2pl/decoder_pool.h"
#include "schemes/dvb/s2pl/diagnosis.h"
#include "schemes/dvb/s2pl/parity_search.h"

enum {
  MAX_THREADS = 16, /* the stages that run in order keep no more of them busy */
  GOLD_TRIALS = 3,  /* frames without pilots on which other scrambling indices are tried */
  MAX_RANK = 11     /* other frequencies that are tried on a frame */
};

typedef struct receiver {
  gfi_s2pl_setup setup;
  gfi_workers *workers;
  gfi_s2pl_synchroniser *sync;
  gfi_s2pl_decoder_pool *pool;
  gfi_s2pl_modes *modes;
  float stated_snr;     /* as a ratio; 0 if it is to be measured */
  unsigned gold_trials; /* that may still be made */

  gfi_s2pl_located last; /* that was found, of any kind */
  double lost_symbols;   /* since the last frame with a payload */
  bool overlaps;
  gfec_s2pl_summary counts;
  gfi_s2pl_evidence evidence;
  const gfi_s2pl_slot *pulled;
} receiver;

static gfec_status push(gfec_stream *stream, uint32_t lane, const uint8_t *data, size_t bytes,
                        size_t *taken, gfec_error *error) {
  (void)lane;
  (void)error;
  receiver *self = stream->state;
  *taken = stream->unit * gfi_sample_ring_push(self->setup.ring, data, bytes / stream->unit);
  gfi_s2pl_note_samples(&self->evidence, self->setup.ring->format, data, *taken);
  return GFEC_OK;
}

static void start_decoding(const receiver *self, gfi_s2pl_slot *slot,
                           const gfi_s2pl_located *frame) {
  gfi_s2pl_decode_slot(slot, self->stated_snr > 0 ? self->stated_snr : frame->found.result.snr);
}

static bool decodes_as(receiver *self, gfi_s2pl_attempt attempt, gfi_s2pl_slot *slot,
                       gfi_s2pl_located *frame) {
  gfi_s2pl_repeat_frame(self->sync, attempt, slot->symbols, frame);
  start_decoding(self, slot, frame);
  gfi_s2pl_wait_for_slot(slot);
  return slot->frame.ok;
}

/* Without pilots, only the decoder can tell a wrong scrambling index, or choose among frequencies
 * that differ by whole cycles a frame. While either is in doubt, or the payload seems far from
 * random, a frame is decoded at once, and demodulated in other ways if it fails. */
static gfec_status resolve_doubts(receiver *self, gfi_s2pl_slot *slot, gfi_s2pl_located *frame,
                                  gfec_error *error) {
  const gfec_s2pl_result first = frame->found.result;
  const double margin_db = 10 * log10f(first.snr) - gfec_mode_threshold_db(slot->info.mode);
  const bool tries_gold = self->gold_trials && first.pilots == GFEC_CHECK_NONE && margin_db > 0;
  const unsigned ranks = margin_db > -1 ? GFI_MIN(frame->found.alternatives, MAX_RANK) : 0;
  const bool tries_known = frame->found.biased && 10 * log10f(frame->found.header_snr) >
                                                      gfec_mode_threshold_db(slot->info.mode);
  if (!tries_gold && !ranks && !tries_known)
    return GFEC_OK;
  gfi_s2pl_wait_for_slot(slot);
  bool ok = slot->frame.ok;
  uint32_t gold = first.gold;
  if (!ok && tries_gold)
    GFI_TRY(gfi_s2pl_search_by_parity(slot->info.mode, slot->symbols, &first, &gold, error));
  for (unsigned rank = gold == first.gold; !ok && rank <= ranks; rank++)
    ok = decodes_as(self, (gfi_s2pl_attempt){gold, rank, false}, slot, frame);
  if (!ok && tries_known)
    ok = decodes_as(self, (gfi_s2pl_attempt){gold, 0, true}, slot, frame);
  /* The search needs a constellation that a quarter turn maps onto itself, which some are not. */
  for (uint32_t k = 1; !ok && tries_gold && k < GFI_S2PL_PREFERRED_GOLDS; k++)
    ok = decodes_as(self, (gfi_s2pl_attempt){k * GFI_S2PL_GOLD_STEP, 0, false}, slot, frame);
  self->gold_trials = ok ? 0 : self->gold_trials - tries_gold;
  if (ok)
    gfi_s2pl_confirm(self->setup.receiver);
  else
    decodes_as(self, (gfi_s2pl_attempt){gold, 0, false}, slot, frame);
  return GFEC_OK;
}

/* Samples that were dropped make a frame overlap the next. */
static void count_frame(receiver *self, const gfi_s2pl_located *frame) {
  const gfec_s2pl_result *found = &frame->found.result;
  const double gap = self->last.sps > 0 ? round((frame->sample - self->last.end) / frame->sps) : 0;
  self->lost_symbols += fabs(gap);
  self->overlaps |= gap < 0;
  self->counts.gaps += gap != 0;
  self->counts.dummy_frames += gfi_s2pl_is_dummy(found->pls);
  self->counts.unsupported_frames += !gfi_s2pl_is_dummy(found->pls) && !found->payload_symbols;
  if (found->pilots == GFEC_CHECK_PASSED)
    self->gold_trials = 0;
  self->last = *frame;
}

static void describe_frame(receiver *self, gfi_s2pl_slot *slot, const gfi_s2pl_located *frame) {
  gfec_s2pl_frame_info *info = &slot->info;
  info->decoded = &slot->frame;
  info->sample = fmax(frame->sample, 0);
  info->carrier_offset = frame->carrier;
  info->carrier_drift = frame->found.drift;
  info->sps = frame->sps;
  info->rolloff = frame->rolloff;
  info->lost_symbols = self->lost_symbols;
  info->gold = frame->found.result.gold;
  info->mirrored = frame->found.result.mirrored;
  info->overlaps = self->overlaps;
  slot->found = frame->found;
  self->lost_symbols = 0;
  self->overlaps = false;
  self->last = *frame;
}

/* Demodulates the next frame and, if it has a payload, queues it for decoding. */
static gfec_status advance(receiver *self, gfi_s2pl_slot *slot, bool draining, gfec_error *error) {
  gfi_s2pl_located frame;
  GFI_TRY(gfi_s2pl_next_frame(self->sync, draining, slot->symbols, &frame, error));
  count_frame(self, &frame);
  if (!frame.found.result.payload_symbols)
    return GFEC_OK;
  slot->info.pls = frame.found.result.pls;
  GFI_TRY(gfi_s2pl_mode_of(self->modes, slot->info.pls, &slot->info.mode, error));
  start_decoding(self, slot, &frame);
  GFI_TRY(resolve_doubts(self, slot, &frame, error));
  describe_frame(self, slot, &frame);
  gfi_s2pl_queue_slot(self->pool);
  return GFEC_OK;
}

static gfec_status give(receiver *self, const gfi_s2pl_slot *slot, gfec_stream_frame *frame,
                        gfec_error *error) {
  if (slot->outcome.status != GFEC_OK)
    return gfi_fail(error, slot->outcome.status, "%s", slot->outcome.message);
  frame->data = slot->frame.payload;
  frame->bytes = slot->frame.payload_bytes;
  frame->position = (uint64_t)llround(slot->info.sample);
  frame->ok = slot->frame.ok;
  frame->gap = slot->info.lost_symbols > 0;
  frame->iterations = slot->frame.iterations;
  self->pulled = slot;
  self->counts.frames++;
  self->counts.failed += !frame->ok;
  if (!frame->ok)
    gfi_s2pl_note_failure(&self->evidence, &slot->found, slot->info.mode);
  return GFEC_OK;
}

static gfec_status pull(gfec_stream *stream, gfec_stream_frame *frame, gfec_error *error) {
  receiver *self = stream->state;
  self->pulled = NULL;
  if (stream->ended)
    gfi_sample_ring_end(self->setup.ring);
  for (bool starved = false;;) {
    gfi_s2pl_slot *next = gfi_s2pl_free_slot(self->pool);
    const gfi_s2pl_slot *done =
        gfi_s2pl_take_slot(self->pool, !next || (starved && stream->draining));
    if (done)
      return give(self, done, frame, error);
    if (starved || !next)
      return GFEC_AGAIN;
    const gfec_status status = advance(self, next, stream->draining, error);
    starved = status == GFEC_AGAIN;
    if (status != GFEC_OK && !starved)
      return status;
  }
}

gfec_status gfec_s2pl_last_frame(const gfec_stream *stream, gfec_s2pl_frame_info *info,
                                 gfec_error *error) {
  const receiver *self = gfi_stream_state(stream, &gfi_stream_s2pl, GFEC_RECEIVER);
  if (!self || !info || !self->pulled)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT,
                    "gfec_s2pl_last_frame needs an s2-pl receiver whose last pull gave a frame");
  GFI_TRY(GFI_IMPORT(&(gfec_s2pl_frame_info){0}, info, gfec_s2pl_frame_info, overlaps, error));
  GFI_EXPORT(info, &self->pulled->info);
  return GFEC_OK;
}

gfec_status gfec_s2pl_summarise(const gfec_stream *stream, gfec_s2pl_summary *summary,
                                gfec_error *error) {
  const receiver *self = gfi_stream_state(stream, &gfi_stream_s2pl, GFEC_RECEIVER);
  if (!self || !summary)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_s2pl_summarise needs an s2-pl receiver");
  GFI_TRY(GFI_IMPORT(&(gfec_s2pl_summary){0}, summary, gfec_s2pl_summary, advice, error));
  const gfi_s2pl_sightings sightings = gfi_s2pl_sighted(self->sync);
  gfec_s2pl_summary own = self->counts;
  own.samples = (uint64_t)self->setup.ring->end;
  own.blanked_samples = sightings.blanked;
  own.last_frame_end = self->last.end;
  own.sps = self->last.sps;
  own.rolloff = self->last.rolloff;
  own.carrier_offset = self->last.carrier;
  own.gold = self->last.found.result.gold;
  own.mirrored = self->last.found.result.mirrored;
  own.other_carriers = sightings.others;
  gfi_s2pl_advise(&own, &self->evidence, &self->setup, sightings);
  GFI_EXPORT(summary, &own);
  return GFEC_OK;
}

/* `carrier=` is an offset from the centre, or a radio frequency if only that can be meant. */
static gfec_status choose_frequency(gfi_s2pl_setup *setup, const gfi_s2pl_keys *keys,
                                    double sample_rate, gfec_error *error) {
  setup->hint = (gfi_carrier_hint){keys->sps, keys->rolloff, 0};
  setup->named = !isnan(keys->carrier);
  if (!setup->named || keys->carrier == 0)
    return GFEC_OK;
  if (sample_rate == 0)
    return gfi_fail(error, GFEC_ERROR_MODE,
                    "carrier= is in Hz, so it needs the sample rate: give --sample-rate");
  const bool is_absolute = fabs(keys->carrier) > sample_rate / 2 && !isnan(keys->centre);
  setup->hint.frequency = (keys->carrier - (is_absolute ? keys->centre : 0)) / sample_rate;
  if (fabs(setup->hint.frequency) > 0.5)
    return gfi_fail(
        error, GFEC_ERROR_MODE,
        "carrier=%.10g lies outside the recording, which spans %.10g Hz to each side of "
        "its centre%s",
        keys->carrier, sample_rate / 2,
        is_absolute ? "" : "; for a radio frequency, give centre= too");
  return GFEC_OK;
}

static void release(void *memory) {
  gfec_s2pl_receiver_destroy(((receiver *)memory)->setup.receiver);
}

gfec_status gfi_s2pl_start_receiver(gfec_stream *stream, const gfi_s2pl_keys *keys,
                                    gfi_s2pl_modes *modes, gfec_error *error) {
  static const gfi_stream_ops ops = {.push = push, .pull = pull};
  if (!gfi_stream_is_complex(stream->format))
    return gfi_fail(error, GFEC_ERROR_UNSUPPORTED, "s2-pl takes complex samples, such as CU8");
  receiver *self = GFI_NEW(stream->arena, receiver, 1);
  if (!self)
    return gfi_no_memory(error);
  gfi_on_release(self, release);
  stream->state = self;
  stream->ops = &ops;
  stream->unit = gfi_stream_sample_bytes(stream->format);
  stream->threads = GFI_MIN(stream->threads, MAX_THREADS);
  self->modes = modes;
  self->stated_snr = isnan(keys->snr_db) ? 0 : (float)pow(10, keys->snr_db / 10);
  self->gold_trials = keys->gold < 0 ? GOLD_TRIALS : 0;

  gfi_s2pl_setup *setup = &self->setup;
  *setup = (gfi_s2pl_setup){
      .workers = &self->workers, .threads = stream->threads, .isa = stream->settings.isa};
  GFI_TRY(choose_frequency(setup, keys, stream->sample_rate, error));
  const gfec_s2pl_options options = {.size = sizeof options,
                                     .backend = gfi_isa_name(setup->isa),
                                     .gold = (uint32_t)GFI_MAX(keys->gold, 0)};
  GFI_TRY(gfec_s2pl_receiver_create(&setup->receiver, &options, error));
  setup->ring = gfi_sample_ring_create(stream->arena, setup->isa,
                                       gfi_s2pl_sample_format(stream->format), keys->sps);
  self->sync = setup->ring ? gfi_s2pl_synchroniser_create(stream->arena, setup) : NULL;
  if (!self->sync)
    return gfi_no_memory(error);
  GFI_TRY(gfi_s2pl_decoder_pool_create(&self->pool, stream, &self->workers, error));
  return gfi_workers_create(&self->workers, stream->arena, stream->threads, error);
}
