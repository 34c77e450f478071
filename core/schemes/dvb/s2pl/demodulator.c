/* The level comes from the payload's power and the phase from the trellis. Soft decisions then
 * refine both, and train the corrections for distortion. */
#include "schemes/dvb/s2pl/demodulator.h"

#include "schemes/dvb/s2pl/frequency.h"
#include "schemes/dvb/s2pl/level.h"

enum { MAX_ROUNDS = 24, MAX_PASSES = 6, CHECK_INTERVAL = 4, MAX_SEARCH_PAUSE = 256 /* frames */ };

/* Process noise of the phase, in rad^2 a symbol. */
#define QUIET_PHASE 5e-6F /* below this, the trellis does not depend on it */
#define NOISY_PHASE 2e-5F /* above this, the blocks must be finer */

#define SETTLED 0.015F /* a share of the noise, below which another pass is not worth while */

/* Expected scores of a path, below which the harmonics cannot vouch for a frequency: alone, and
 * together with earlier frames. */
#define FAINT 40.0F
#define VERY_FAINT 8.0F

/* What earlier frames have shown of the link. */
typedef struct learnt {
  float complex nonlinearities[GFI_S2PL_VALUES / 2];
  float boosts[GFI_S2PL_VALUES / 2];
  gfi_process_noise power, phase, level, path;
  float process_noise, noise; /* of the last frame */
  gfi_s2pl_track track;
  uint8_t frames[GFI_S2PL_VALUES / 2]; /* of each mode, modulo 256 */
} learnt;

struct gfi_s2pl_demodulator {
  gfi_s2pl_blocks frame;
  gfi_s2pl_search search;
  gfi_s2pl_equaliser equaliser, earlier_equaliser;
  gfi_s2pl_scrambling scrambling, trial;
  unsigned search_pause, until_search; /* frames between searches for the scrambling index */
  gfi_s2pl_shape shapes[GFI_S2PL_VALUES / 2];
  learnt learnt, earlier; /* after the last frame, and before it */
};

gfec_status gfi_s2pl_demodulator_create(gfi_s2pl_demodulator **demodulator, gfi_arena *arena,
                                        gfi_isa isa, uint32_t gold, gfec_error *error) {
  gfi_s2pl_demodulator *made = GFI_NEW(arena, gfi_s2pl_demodulator, 1);
  gfi_s2pl_trellis *trellis = gfi_s2pl_trellis_create(arena);
  if (!made || !trellis || !gfi_s2pl_search_init(&made->search, arena, trellis) ||
      !gfi_s2pl_blocks_init(&made->frame, arena, isa) ||
      !gfi_s2pl_equaliser_init(&made->equaliser, arena))
    return gfi_no_memory(error);
  GFI_TRY(gfi_s2pl_scrambling_init(&made->scrambling, gold, error));
  for (unsigned pls = 0; pls < GFI_S2PL_VALUES; pls += 2)
    if (gfi_s2pl_payload_symbols(pls) && !gfi_s2pl_shape_init(&made->shapes[pls / 2], arena, pls))
      return gfi_no_memory(error);
  made->frame.scrambling = &made->scrambling;
  *demodulator = made;
  return GFEC_OK;
}

void gfi_s2pl_demodulator_reset(gfi_s2pl_demodulator *demodulator) {
  gfi_s2pl_equaliser_reset(&demodulator->equaliser);
  demodulator->learnt = (learnt){0};
  demodulator->search_pause = demodulator->until_search = 0;
}

void gfi_s2pl_demodulator_rewind(gfi_s2pl_demodulator *demodulator, uint32_t gold) {
  demodulator->learnt = demodulator->earlier;
  demodulator->equaliser = demodulator->earlier_equaliser;
  if (gold != demodulator->scrambling.gold)
    gfi_s2pl_scrambling_init(&demodulator->scrambling, gold, NULL);
}

void gfi_s2pl_demodulator_confirm(gfi_s2pl_demodulator *demodulator) {
  demodulator->learnt.track.confidence = GFI_S2PL_MAX_CONFIDENCE;
}

/* ---- The scrambling index, from the first pilots or from the start of a dummy frame ---- */

static size_t run_count(unsigned pls) {
  const size_t pilots = (gfi_s2pl_payload_symbols(pls) - 1) / GFI_S2PL_RUN;
  return gfi_s2pl_is_dummy(pls) ? 8 : GFI_MIN(pilots, 8);
}

static size_t run_start(unsigned pls, size_t run) {
  return GFI_S2PL_HEADER + (run + 1) * (gfi_s2pl_is_dummy(pls) ? 0 : GFI_S2PL_RUN) +
         run * GFI_S2PL_PILOTS;
}

/* A wrong sequence fits 1 / 36 on average; the right one fits Es / (Es + N0). */
static float scrambling_fit(gfi_s2pl_blocks *frame, unsigned pls,
                            const gfi_s2pl_scrambling *scrambling) {
  float sum = 0;
  for (size_t run = 0; run < run_count(pls); run++)
    sum += gfi_s2pl_pilot_fit(frame, scrambling, run_start(pls, run));
  return sum / (float)run_count(pls);
}

/* The best of all sequences reaches the threshold by chance less than once in 10^6 searches. */
static bool search_scrambling(gfi_s2pl_demodulator *demodulator, unsigned pls) {
  gfi_s2pl_pilot_run runs[GFI_S2PL_SEARCHED_RUNS];
  const size_t count = GFI_MIN(run_count(pls), GFI_COUNT(runs));
  for (size_t run = 0; run < count; run++)
    gfi_s2pl_pilot_run_at(&demodulator->frame, run_start(pls, run), &runs[run]);
  gfi_s2pl_scrambling_init(&demodulator->trial, gfi_s2pl_search_gold(runs, count), NULL);
  if (!(scrambling_fit(&demodulator->frame, pls, &demodulator->trial) >
        0.1F + 0.65F / (float)run_count(pls)))
    return false;
  demodulator->scrambling = demodulator->trial;
  return true;
}

/* A search takes as long as many frames, so each that fails doubles the pause before the next. */
static gfec_check choose_scrambling(gfi_s2pl_demodulator *demodulator, unsigned pls) {
  if (!gfi_s2pl_has_pilots(pls) && !gfi_s2pl_is_dummy(pls))
    return GFEC_CHECK_NONE;
  if (scrambling_fit(&demodulator->frame, pls, &demodulator->scrambling) > 0.16F)
    return GFEC_CHECK_PASSED;
  if (demodulator->until_search) {
    demodulator->until_search--;
  } else if (search_scrambling(demodulator, pls)) {
    demodulator->search_pause = 0;
    return GFEC_CHECK_PASSED;
  } else {
    demodulator->until_search = demodulator->search_pause;
    demodulator->search_pause = GFI_MIN(2 * demodulator->search_pause + 1, MAX_SEARCH_PAUSE);
  }
  return gfi_s2pl_is_dummy(pls) ? GFEC_CHECK_NONE : GFEC_CHECK_FAILED;
}

/* ---- Carrier and level ---- */

/* How a frame is being demodulated. */
typedef struct approach {
  const gfi_s2pl_job *job;
  gfi_s2pl_choice choice;
  bool trust_pilots, level_by_known;
  bool biased; /* the payload is far from random, so it teaches nothing about the rings */
} approach;

static bool is_qpsk(const gfi_s2pl_blocks *frame) { return frame->shape->count == 4; }

/* Keeps the predicted carrier, unless the known symbols or the harmonics speak against it. */
static bool follow(gfi_s2pl_demodulator *demodulator, const gfi_s2pl_known_fit *known) {
  gfi_s2pl_blocks *frame = &demodulator->frame;
  const double frequency =
      frame->carrier.frequency + frame->carrier.drift * (known->time - frame->middle);
  if (fabs(known->frequency - frequency) > GFI_S2PL_DEVIATIONS * known->deviation)
    return false;
  const gfi_s2pl_path path = gfi_s2pl_find_path(demodulator->search.trellis, frame);
  const bool confident = demodulator->learnt.track.confidence == GFI_S2PL_MAX_CONFIDENCE;
  if (!gfi_s2pl_path_fits(path) ||
      (frame->known_count <= 2 && path.expected < (confident ? VERY_FAINT : FAINT)))
    return false;
  gfi_s2pl_smooth_path(demodulator->search.trellis, frame);
  return true;
}

/* Finds the levels, the noise and a first phase. */
static void begin(gfi_s2pl_demodulator *demodulator, approach *way) {
  const gfi_s2pl_job *job = way->job;
  gfi_s2pl_blocks *frame = &demodulator->frame;
  for (bool tracked = job->tracked && !job->rank;; tracked = false) {
    /* QPSK tolerates more phase error, so it gets by with fewer blocks. */
    const size_t length = frame->process_noise > NOISY_PHASE ? GFI_S2PL_FINE_BLOCK
                          : tracked && is_qpsk(frame)        ? GFI_S2PL_LONG_BLOCK
                                                             : GFI_S2PL_SHORT_BLOCK;
    gfi_s2pl_lay_out(frame, job->header.pls, job->next_pls, length);
    gfi_s2pl_level_by_power(frame, &demodulator->learnt.power);
    const gfi_s2pl_known_fit known =
        tracked ? gfi_s2pl_measure_known(frame) : gfi_s2pl_fit_known(frame);
    if (way->level_by_known)
      gfi_s2pl_level_by_known(frame, demodulator->learnt.boosts[job->header.pls / 2]);
    gfi_s2pl_separate_noise(frame, demodulator->learnt.noise, way->trust_pilots);
    if (!tracked)
      gfi_s2pl_choose_carrier(&demodulator->search, frame, &known, &way->choice);
    if (!tracked || follow(demodulator, &known))
      return;
  }
}

/* One Newton step: `slopes` are those of the likelihood in each block. */
static void load_series(gfi_s2pl_blocks *frame, const float *estimate, const float *slopes,
                        gfi_s2pl_quality quality) {
  const float scale = 1 / ((float)frame->length * quality.efficiency);
  for (size_t k = 0, index; k < frame->series.count; k++) {
    const bool whole = gfi_s2pl_is_whole(frame, k, &index) && !frame->block[k].erased;
    frame->series.value[k] = estimate[k] + (whole ? slopes[index] * scale : 0);
    frame->series.variance[k] = whole ? quality.noise / 2 * scale : GFI_UNMEASURED;
  }
}

typedef struct qualities {
  gfi_s2pl_quality angle, radius, both;
} qualities;

static gfi_s2pl_quality quality_of(float noise, float mean_square) {
  return (gfi_s2pl_quality){noise, fmaxf(0.05F, fminf(2 * mean_square / noise, 1))};
}

/* Also updates the frame's noise. */
static qualities decide(gfi_s2pl_blocks *frame, size_t pieces) {
  const gfi_decision_sums means = gfi_s2pl_decide(frame, pieces);
  const float noise = frame->noise = fmaxf(means.distance, GFI_S2PL_LEAST_NOISE);
  return (qualities){quality_of(noise, means.angle_squares),
                     quality_of(noise, means.radius_squares),
                     quality_of(noise, (means.angle_squares + means.radius_squares) / 2)};
}

/* Replaces `estimate` by the smoothed series, and returns the mean square of the change. */
static float smooth_into(gfi_series *series, gfi_process_noise *noise, gfi_slope_prior prior,
                         float *estimate, float *slope) {
  float smoothed[GFI_MAX_BLOCKS], change = 0;
  *slope = gfi_smooth(series, noise, prior, smoothed);
  for (size_t k = 0; k < series->count; k++) {
    change += (smoothed[k] - estimate[k]) * (smoothed[k] - estimate[k]);
    estimate[k] = smoothed[k];
  }
  return change / (float)series->count;
}

/* Moves the phases and levels by soft decisions, for as long as that lowers the noise. For QPSK the
 * harmonic has said all that decisions could, so they only measure. */
static gfi_s2pl_quality refine(gfi_s2pl_demodulator *demodulator) {
  gfi_s2pl_blocks *frame = &demodulator->frame;
  learnt *link = &demodulator->learnt;
  if (is_qpsk(frame))
    return decide(frame, 1).both;
  for (int pass = 1;; pass++) {
    const float noise = frame->noise;
    const qualities found = decide(frame, gfi_s2pl_pieces(frame));
    float level_slope;
    load_series(frame, frame->level, frame->sums.q, found.radius);
    float change =
        smooth_into(&frame->series, &link->level, (gfi_slope_prior){0}, frame->level, &level_slope);
    load_series(frame, frame->phase, frame->sums.i, found.angle);
    gfi_s2pl_use_known(frame);
    change += smooth_into(&frame->series, &link->phase, gfi_s2pl_slope_prior(frame), frame->phase,
                          &frame->slope);
    frame->process_noise = link->phase.rate;
    const float gained = noise - found.both.noise;
    const bool settled = pass > 1 ? gained < SETTLED * noise
                                  : fabsf(gained) < 4 * SETTLED * noise && change < SETTLED * noise;
    if (settled || pass == MAX_PASSES)
      return found.both;
  }
}

/* Changes the approach if the payload's power proves to be no guide to its level. */
static gfi_s2pl_quality track(gfi_s2pl_demodulator *demodulator, approach *way) {
  gfi_s2pl_blocks *frame = &demodulator->frame;
  begin(demodulator, way);
  way->biased =
      way->level_by_known || (gfi_s2pl_has_rings(frame->shape) && gfi_s2pl_is_biased(frame));
  if (way->trust_pilots && !way->level_by_known && gfi_s2pl_has_rings(frame->shape) &&
      (way->biased || gfi_s2pl_known_levels_disagree(frame))) {
    way->biased = true;
    way->level_by_known = true;
    begin(demodulator, way);
  }
  return refine(demodulator);
}

/* True if what it learnt makes it worth doing the frame again. A link without echoes is checked
 * only now and then, since that costs as much as the rest. */
static bool learn(gfi_s2pl_demodulator *demodulator, gfi_s2pl_quality quality, approach way) {
  gfi_s2pl_blocks *frame = &demodulator->frame;
  if (way.job->tracked && !demodulator->equaliser.active &&
      demodulator->learnt.frames[way.job->header.pls / 2] % CHECK_INTERVAL)
    return false;
  /* Points on an inner ring look inefficient, and a step enlarged for that would diverge. */
  quality.efficiency = way.biased ? 1 : quality.efficiency;
  const bool blurred = gfi_s2pl_adapt_equaliser(&demodulator->equaliser, frame, quality);
  return (!way.biased && gfi_s2pl_adapt_nonlinearity(frame, quality)) || blurred;
}

static void write_payload(gfi_s2pl_blocks *frame, char *payload) {
  for (size_t number = 0; number < gfi_s2pl_pieces(frame); number++) {
    const gfi_s2pl_piece piece = gfi_s2pl_correct(frame, number);
    gfi_s2pl_erase_silence(frame, piece.count);
    frame->kernels.join(frame->payload, piece.count, payload + piece.place * 2 * sizeof(float));
  }
}

/* Repeats the frame for as long as that improves the equaliser or the process noise. */
static gfi_s2pl_quality converge(gfi_s2pl_demodulator *demodulator, approach *way, void *payload) {
  gfi_s2pl_blocks *frame = &demodulator->frame;
  const gfi_planes symbols = frame->input;
  for (int round = 1;; round++) {
    gfi_s2pl_equalise(&demodulator->equaliser, frame, symbols,
                      gfec_s2pl_symbols(way->job->header.pls) + GFI_S2PL_HEADER);
    const float assumed = GFI_MAX(frame->process_noise, QUIET_PHASE);
    way->choice.searches_drift = round <= 2;
    const gfi_s2pl_quality quality = track(demodulator, way);
    const bool again = learn(demodulator, quality, *way) || frame->process_noise > assumed;
    const bool done = !again || round == MAX_ROUNDS;
    if (done && payload)
      write_payload(frame, payload);
    frame->carrier.frequency += frame->slope / GFI_TURN;
    if (done)
      return quality;
  }
}

static float header_snr(const gfi_s2pl_blocks *frame, bool has_next) {
  const gfi_s2pl_known_symbols *first = frame->known;
  const gfi_s2pl_known_symbols *last = first + (has_next ? frame->known_count - 1 : 0);
  return (first->signal + last->signal) / (first->noise + last->noise);
}

void gfi_s2pl_demodulate(gfi_s2pl_demodulator *demodulator, const gfi_s2pl_job *job, void *payload,
                         gfi_s2pl_findings *findings) {
  gfi_s2pl_blocks *frame = &demodulator->frame;
  learnt *link = &demodulator->learnt;
  demodulator->earlier = *link;
  demodulator->earlier_equaliser = demodulator->equaliser;
  const unsigned pls = job->header.pls;
  const double drift = gfi_s2pl_tracked_drift(&link->track),
               length = (double)gfec_s2pl_symbols(pls);
  frame->input = job->header.mirrored ? gfi_planes_swap(job->symbols) : job->symbols;
  frame->middle = (length + GFI_S2PL_HEADER) / 2;
  frame->carrier = (gfi_s2pl_carrier){job->header.frequency + drift * length / 2, drift};
  frame->predicted = frame->carrier;
  frame->shape = &demodulator->shapes[pls / 2];
  frame->nonlinearity = link->nonlinearities[pls / 2];
  frame->process_noise = link->process_noise;
  frame->path_noise = link->path;
  frame->ignores_harmonics = job->by_known;
  frame->prediction_weight =
      job->tracked ? 1 / gfi_s2pl_prediction_variance(&link->track, frame) : 0;
  gfec_s2pl_result *result = &findings->result;
  result->pilots = choose_scrambling(demodulator, pls);
  result->gold = frame->scrambling->gold;

  const float confidence = job->tracked ? link->track.confidence : 0;
  approach way = {.job = job,
                  .choice = {.bonus = confidence, .rank = job->rank, .confidence = confidence},
                  .trust_pilots = result->pilots != GFEC_CHECK_FAILED,
                  .level_by_known = job->by_known};
  const gfi_s2pl_quality quality = converge(demodulator, &way, payload);

  gfi_s2pl_update_track(&link->track, frame);
  link->track.confidence = way.choice.confidence;
  link->nonlinearities[pls / 2] = frame->nonlinearity;
  if (!way.biased)
    link->boosts[pls / 2] = gfi_s2pl_boost(frame);
  link->frames[pls / 2]++;
  link->noise = quality.noise;
  link->process_noise = frame->process_noise;
  link->path = frame->path_noise;
  result->snr = 1 / quality.noise;
  result->frequency = frame->carrier.frequency;
  findings->drift = gfi_s2pl_tracked_drift(&link->track);
  findings->alternatives = way.choice.alternatives;
  findings->header_snr = header_snr(frame, job->next_pls >= 0);
  /* Text can favour some rings without having a mean. Its wrong level then looks like noise. */
  findings->biased =
      way.biased || (gfi_s2pl_has_rings(frame->shape) && findings->header_snr > 4 * result->snr);
  findings->cut = job->next_pls < 0;
  findings->bursts = frame->jumps > 2;
  findings->unsteady = frame->process_noise > NOISY_PHASE || way.choice.fits_badly;
}
