/* Cheap estimators each propose a few carriers, and the phase trellis ranks them. Headers and
 * pilots fix the phase only modulo a cycle, so frequencies that differ by whole cycles between them
 * ("aliases") suit them equally, and only the harmonics of the payload tell those apart. */
#include "schemes/dvb/s2pl/frequency.h"

enum {
  FFT_SIZE = 2048,      /* three times the blocks of the longest frame */
  PIECE_SYMBOLS = 4096, /* that the noncoherent periodogram sums in phase */
  KEPT_PEAKS = 12,      /* of the coherent search */
  MAX_CANDIDATES = 16 + 2 * KEPT_PEAKS
};

#define EXACT_PREDICTION 6.0 /* nats */
#define SMALL_DRIFT 2e-9
#define DOUBT 12.0F /* nats below the best, within which a carrier is an alternative */

typedef struct candidate {
  gfi_s2pl_carrier carrier;
  float score; /* a log likelihood, in nats */
} candidate;

typedef struct candidates {
  size_t count;
  candidate entry[MAX_CANDIDATES];
} candidates;

bool gfi_s2pl_search_init(gfi_s2pl_search *search, gfi_arena *arena, gfi_s2pl_trellis *trellis) {
  search->trellis = trellis;
  search->fft = gfi_fft_create(arena, FFT_SIZE);
  return search->fft && gfi_planes_create(&search->bins, arena, FFT_SIZE);
}

/* The drift that bends the phase by one radian between a frame's middle and its ends. */
static double unit_drift(const gfi_s2pl_blocks *frame) {
  return 1 / (GFI_PI * frame->middle * frame->middle);
}

static bool are_alike(const gfi_s2pl_blocks *frame, gfi_s2pl_carrier a, gfi_s2pl_carrier b) {
  return fabs(a.frequency - b.frequency) * 2 * frame->middle < 0.4 &&
         fabs(a.drift - b.drift) < 0.5 * unit_drift(frame);
}

/* Keeps the list in falling order, at most `limit` long, and with only the best of any two that are
 * alike. */
static void insert(candidates *list, size_t limit, const gfi_s2pl_blocks *frame, candidate next) {
  size_t kept = 0;
  for (size_t k = 0; k < list->count; k++) {
    const bool alike = are_alike(frame, list->entry[k].carrier, next.carrier);
    if (alike && list->entry[k].score >= next.score)
      return;
    if (!alike)
      list->entry[kept++] = list->entry[k];
  }
  list->count = GFI_MIN(kept + 1, limit);
  for (; kept && list->entry[kept - 1].score < next.score; kept--)
    list->entry[kept] = list->entry[kept - 1];
  list->entry[kept] = next;
}

static void propose(candidates *list, gfi_s2pl_carrier carrier) {
  GFI_ASSERT(list->count < MAX_CANDIDATES);
  list->entry[list->count++].carrier = carrier;
}

static void tune(gfi_s2pl_blocks *frame, gfi_s2pl_carrier carrier) {
  frame->carrier = carrier;
  gfi_s2pl_measure_known(frame);
}

/* The frequency that suits the slope of the phase within the known blocks, for a drift. */
static double suited_frequency(const gfi_s2pl_blocks *frame, const gfi_s2pl_known_fit *known,
                               double drift) {
  return known->frequency + drift * (frame->middle - known->time);
}

/* The log likelihood from those slopes, less the price of choosing one drift among many. The slopes
 * count half, since neighbouring frames share a header. */
static float prior(const gfi_s2pl_blocks *frame, const gfi_s2pl_known_fit *known,
                   gfi_s2pl_carrier carrier, bool is_predicted) {
  const double off =
      (carrier.frequency - suited_frequency(frame, known, carrier.drift)) / known->deviation;
  const double bent = (carrier.drift - known->drift) / known->drift_deviation;
  const double price = carrier.drift == 0 || is_predicted
                           ? 0
                           : 3 + log1p(4 * known->drift_deviation / unit_drift(frame));
  return (float)(-(off * off + bent * bent) / 4 - price);
}

/* Earlier frames count for a carrier near their prediction. With only one header the rivals are not
 * a few aliases but a continuum, so the prediction gains by being exact, as far as it is met. */
static float bonus_for(const gfi_s2pl_blocks *frame, gfi_s2pl_carrier carrier, float confidence) {
  if (!gfi_s2pl_is_predicted(frame, carrier))
    return 0;
  const double off = carrier.frequency - frame->predicted.frequency;
  const double exactness = EXACT_PREDICTION - off * off * frame->prediction_weight / 2;
  return (float)fmax(confidence + (frame->known_count > 1 ? 0 : exactness), 0);
}

/* ---- Candidates from the known blocks ---- */

static float known_time(const gfi_s2pl_blocks *frame, size_t k) {
  return frame->series.time[frame->known[k].block];
}

/* The weighted sum of the rotations from each known block to the next, as if `drift` more had been
 * corrected. Only those at the first two blocks' distance count. */
static float complex sum_rotations(const gfi_s2pl_blocks *frame, double drift) {
  const gfi_s2pl_known_symbols *known = frame->known;
  const float gap = known_time(frame, 1) - known_time(frame, 0);
  float complex sum = 0;
  for (size_t k = 1; k < frame->known_count; k++) {
    const double from = known_time(frame, k - 1), to = known_time(frame, k);
    if (fabs(to - from - gap) < GFI_S2PL_PILOTS)
      sum += fminf(known[k].certainty, known[k - 1].certainty) *
             gfi_phasor((known[k].phase - known[k - 1].phase) / GFI_TURN -
                        drift * (to - from) * ((from + to) / 2 - frame->middle));
  }
  return sum;
}

/* Proposes the aliases within `range` of the frame's frequency, and at least the nearest. */
static void propose_aliases(candidates *list, const gfi_s2pl_blocks *frame, double range) {
  const double gap = known_time(frame, 1) - known_time(frame, 0);
  const double nearest = cargf(sum_rotations(frame, 0)) / GFI_TURN / gap;
  for (int cycles = -2; cycles <= 2; cycles++)
    if (!cycles || fabs(nearest + cycles / gap) < range)
      propose(list, (gfi_s2pl_carrier){frame->carrier.frequency + nearest + cycles / gap,
                                       frame->carrier.drift});
}

/* The drift at which the rotations between pilots agree best. */
static double drift_by_pilots(const gfi_s2pl_blocks *frame, double lowest, double highest) {
  const double step = 0.02 / (GFI_S2PL_RUN * frame->middle);
  double best = 0;
  float best_power = -1;
  for (long k = lround(lowest / step); k <= lround(highest / step); k++) {
    const float power = gfi_power(sum_rotations(frame, (double)k * step - frame->carrier.drift));
    if (power > best_power) {
      best_power = power;
      best = (double)k * step;
    }
  }
  return best;
}

/* ---- Candidates from the outer ring's harmonic ---- */

/* Transforms `count` blocks of the harmonic, as if `drift` more had been corrected. */
static void transform(const gfi_s2pl_search *search, const gfi_s2pl_blocks *frame,
                      const gfi_s2pl_harmonic *harmonic, size_t first, size_t count, double drift,
                      size_t size) {
  const double length = (double)frame->length, rate = harmonic->order * drift;
  const double start = frame->series.time[1] + (double)first * length - frame->middle;
  double complex chirp = gfi_phasor(-rate * start * start / 2);
  double complex step = cexp(-I * GFI_TURN * rate * length * (start + length / 2));
  const double complex bend = cexp(-I * GFI_TURN * rate * length * length);
  gfi_planes_clear(search->bins, size);
  for (size_t k = 0; k < count; k++, chirp *= step, step *= bend)
    gfi_planes_set(search->bins, k,
                   gfi_planes_get(harmonic->sums, first + k) * (float complex)chirp);
  gfi_fft_run(search->fft, search->bins, size);
}

/* The offset, within `range`, at which the periodogram peaks. It is summed over short pieces, so it
 * tolerates phase noise, and the gaps that pilots leave. */
static double noncoherent_offset(const gfi_s2pl_search *search, const gfi_s2pl_blocks *frame,
                                 const gfi_s2pl_harmonic *harmonic, double range) {
  const size_t pieces = (frame->payload_symbols + PIECE_SYMBOLS - 1) / PIECE_SYMBOLS;
  const size_t piece = (frame->whole + pieces - 1) / pieces, size = gfi_fft_size(3 * piece);
  float power[FFT_SIZE / 2] = {0};
  GFI_ASSERT(size <= FFT_SIZE / 2);
  for (size_t first = 0; first < frame->whole; first += piece) {
    transform(search, frame, harmonic, first, GFI_MIN(piece, frame->whole - first), 0, size);
    for (size_t k = 0; k < size; k++)
      power[k] += gfi_power(gfi_planes_get(search->bins, k));
  }
  const double bins_a_cycle = (double)(size * frame->length) * harmonic->order;
  const long side = lround(fmin(range * bins_a_cycle + 1, (double)size / 2 - 1));
  long best = 0;
  for (long bin = -side; bin <= side; bin++)
    best = power[(size_t)bin % size] > power[(size_t)best % size] ? bin : best;
  return (double)best / bins_a_cycle;
}

/* Without pilots: correlates the whole frame's harmonic with the phase that the headers give, for
 * each alias at one drift. With only one header, every frequency is an alias. */
static void search_coherently(const gfi_s2pl_search *search, const gfi_s2pl_blocks *frame,
                              const gfi_s2pl_harmonic *harmonic, const gfi_s2pl_known_fit *known,
                              double drift, candidates *peaks) {
  const size_t size = gfi_fft_size(3 * frame->whole);
  const double more = drift - frame->carrier.drift, order = harmonic->order;
  transform(search, frame, harmonic, 0, frame->whole, more, size);
  const bool has_two = frame->known_count > 1;
  const double header = known_time(frame, 0) - frame->middle; /* times are from the middle */
  const double start = frame->series.time[1] - frame->middle;
  const double centre = start + (double)((frame->whole - 1) * frame->length) / 2;
  const double spacing =
      has_two ? 1 / (known_time(frame, 1) - known_time(frame, 0)) : 1 / (8 * order * frame->middle);
  const double alias = has_two ? cargf(sum_rotations(frame, more)) / GFI_TURN * spacing : 0;
  const double header_phase = frame->known[0].phase / GFI_TURN - more * header * header / 2;
  const double bins_a_cycle = (double)(size * frame->length) * order;
  const double suited = suited_frequency(frame, known, drift) - frame->carrier.frequency;
  const double range = GFI_S2PL_DEVIATIONS * known->deviation;
  for (long k = lround((suited - range - alias) / spacing);
       k <= lround((suited + range - alias) / spacing); k++) {
    const double offset = alias + (double)k * spacing;
    const long bin = lround(offset * bins_a_cycle);
    const float complex sum = harmonic->weight * gfi_planes_get(search->bins, (size_t)bin % size);
    const float least = peaks->count == KEPT_PEAKS ? peaks->entry[KEPT_PEAKS - 1].score : 0;
    if (least > 0 && gfi_power(sum) < least * least)
      continue;
    /* At the payload's centre, the phase of the nearest bin is that of the exact frequency. */
    const double cycles =
        (double)bin / bins_a_cycle * (centre - start) - header_phase - offset * (centre - header);
    const gfi_s2pl_carrier carrier = {frame->carrier.frequency + offset, drift};
    insert(peaks, KEPT_PEAKS, frame,
           (candidate){carrier, crealf(sum * gfi_phasor(order * cycles)) +
                                    prior(frame, known, carrier, false)});
  }
}

/* Proposes carriers with a drift from `lowest` to `highest`. The frame is tuned to one of them. */
static void propose_carriers(candidates *list, const gfi_s2pl_search *search,
                             gfi_s2pl_blocks *frame, const gfi_s2pl_known_fit *known, double lowest,
                             double highest) {
  const double range = GFI_S2PL_DEVIATIONS * known->deviation;
  const bool has_pilots = frame->known_count > 2;
  if (has_pilots && lowest < highest) {
    const double drift = drift_by_pilots(frame, lowest, highest);
    if (fabs(drift) < 0.2 * unit_drift(frame))
      return;
    tune(frame, (gfi_s2pl_carrier){suited_frequency(frame, known, drift), drift});
  }
  if (frame->known_count > 1)
    propose_aliases(list, frame, range);
  if (!frame->shape->ring_count)
    return;
  const gfi_s2pl_harmonic harmonic = gfi_s2pl_outer_harmonic(search->trellis, frame);
  propose(list, (gfi_s2pl_carrier){frame->carrier.frequency +
                                       noncoherent_offset(search, frame, &harmonic, range),
                                   frame->carrier.drift});
  if (has_pilots || 3 * frame->whole > FFT_SIZE || harmonic.weight == 0)
    return;
  candidates peaks = {0};
  const double step = 1.8 * unit_drift(frame) / harmonic.order;
  for (long k = lround(lowest / step); k <= lround(highest / step); k++)
    if (k || lowest == highest)
      search_coherently(search, frame, &harmonic, known, (double)k * step, &peaks);
  for (size_t k = 0; k < peaks.count && peaks.entry[k].score > peaks.entry[0].score - 2 * DOUBT;
       k++)
    propose(list, peaks.entry[k].carrier);
}

/* ---- The choice ---- */

/* The harmonics of a large constellation say little, so its points judge the path as well. */
static float judge(gfi_s2pl_trellis *trellis, gfi_s2pl_blocks *frame, gfi_s2pl_carrier carrier) {
  tune(frame, carrier);
  float score = gfi_s2pl_find_path(trellis, frame).score;
  if (frame->shape->count > 32) {
    const gfi_process_noise learnt = frame->path_noise;
    const float process_noise = frame->process_noise;
    gfi_s2pl_smooth_path(trellis, frame);
    score +=
        (float)frame->payload_symbols * gfi_s2pl_decide(frame, gfi_s2pl_pieces(frame)).likelihood;
    frame->path_noise = learnt;
    frame->process_noise = process_noise;
  }
  return score;
}

static void gather(candidates *list, const gfi_s2pl_search *search, gfi_s2pl_blocks *frame,
                   const gfi_s2pl_known_fit *known, bool searches_drift) {
  tune(frame, frame->carrier);
  propose(list, frame->carrier);
  if (frame->known_count > 1)
    propose_aliases(list, frame, 0);
  const double spread = GFI_S2PL_DEVIATIONS * known->drift_deviation;
  if (fabs(known->drift) < spread) {
    tune(frame, (gfi_s2pl_carrier){known->frequency, 0});
    propose_carriers(list, search, frame, known, 0, 0);
  }
  const double lowest = fmax(known->drift - 0.8 * spread, -GFI_S2PL_MAX_DRIFT);
  const double highest = fmin(known->drift + 0.8 * spread, GFI_S2PL_MAX_DRIFT);
  if (searches_drift && lowest < highest) {
    const double drift = (lowest + highest) / 2;
    tune(frame, (gfi_s2pl_carrier){suited_frequency(frame, known, drift), drift});
    propose_carriers(list, search, frame, known, lowest, highest);
  }
}

/* A searched drift is only as good as its grid: corrects it by the bend that remains in the phase.
 */
static void refine_drift(gfi_s2pl_trellis *trellis, gfi_s2pl_blocks *frame) {
  const gfi_process_noise learnt = frame->path_noise;
  const float process_noise = frame->process_noise;
  gfi_s2pl_smooth_path(trellis, frame);
  frame->path_noise = learnt;
  frame->process_noise = process_noise;
  const double drift = frame->carrier.drift + gfi_curvature(&frame->series) / GFI_TURN;
  tune(frame, (gfi_s2pl_carrier){frame->carrier.frequency + frame->slope / GFI_TURN, drift});
  gfi_s2pl_find_path(trellis, frame);
}

void gfi_s2pl_choose_carrier(const gfi_s2pl_search *search, gfi_s2pl_blocks *frame,
                             const gfi_s2pl_known_fit *known, gfi_s2pl_choice *choice) {
  candidates proposed = {0}, ranked = {0};
  gather(&proposed, search, frame, known, choice->searches_drift && !frame->series.fast);
  for (candidate *next = proposed.entry; next < proposed.entry + proposed.count; next++) {
    next->score =
        judge(search->trellis, frame, next->carrier) +
        prior(frame, known, next->carrier, next->carrier.drift == frame->predicted.drift) +
        bonus_for(frame, next->carrier, choice->bonus);
    insert(&ranked, MAX_CANDIDATES - 1, frame, *next);
  }
  const candidate *best = ranked.entry, *chosen = best + GFI_MIN(choice->rank, ranked.count - 1);
  choice->confidence =
      ranked.count > 1 ? fminf(chosen->score - best[1].score, GFI_S2PL_MAX_CONFIDENCE) : DOUBT;
  choice->confidence = fmaxf(choice->confidence, 0);
  choice->alternatives = 0;
  /* Under strong phase noise the path takes up an error of frequency, so none is another choice. */
  for (size_t k = 1; k < ranked.count && !frame->series.fast; k++)
    choice->alternatives += best[k].score > best->score - DOUBT;
  tune(frame, chosen->carrier);
  choice->fits_badly = !gfi_s2pl_path_fits(gfi_s2pl_find_path(search->trellis, frame));
  if (chosen->carrier.drift != 0 && chosen->carrier.drift != frame->predicted.drift)
    refine_drift(search->trellis, frame);
  gfi_s2pl_smooth_path(search->trellis, frame);
}

/* ---- From frame to frame ---- */

double gfi_s2pl_tracked_drift(const gfi_s2pl_track *track) {
  return track->drift * track->drift > 6 * track->drift_variance ? track->drift : 0;
}

double gfi_s2pl_prediction_variance(const gfi_s2pl_track *track, const gfi_s2pl_blocks *frame) {
  const double elapsed = track->remaining + frame->middle;
  const double unused = track->drift - gfi_s2pl_tracked_drift(track);
  return track->frequency_variance + (track->drift_variance + unused * unused) * elapsed * elapsed +
         frame->process_noise / (GFI_TURN * GFI_TURN * 2 * frame->middle);
}

void gfi_s2pl_update_track(gfi_s2pl_track *track, const gfi_s2pl_blocks *frame) {
  const double span = 2 * frame->middle, radians = GFI_TURN * span;
  const double variance =
      (2 / (double)frame->known[0].certainty + 4e-3 + frame->process_noise * span) /
      (radians * radians);
  const gfi_s2pl_carrier *found = &frame->carrier;
  if (gfi_s2pl_is_predicted(frame, *found)) {
    const double elapsed = track->remaining + frame->middle;
    const double innovation = (found->frequency - track->frequency) / elapsed - track->drift;
    const double noise = (variance + track->frequency_variance) / (elapsed * elapsed);
    /* The Doppler rate of a pass changes in proportion to its size. */
    const double change = 1e-11 + 0.01 * fabs(track->drift);
    track->drift_variance += change * change * elapsed / GFEC_S2PL_MAX_SYMBOLS;
    if (innovation * innovation > 16 * (track->drift_variance + noise))
      track->drift_variance = innovation * innovation / 8;
    const double gain = track->drift_variance / (track->drift_variance + noise);
    track->drift += gain * innovation;
    track->drift_variance *= 1 - gain;
  } else {
    track->drift = found->drift;
    /* A short frame says little about drift, but most carriers that show none have none. */
    const double unseen = 0.15 * unit_drift(frame);
    track->drift_variance = pow(found->drift == 0 ? fmin(unseen, SMALL_DRIFT) : unseen, 2) +
                            4 * variance / (span * span);
  }
  track->frequency = found->frequency;
  track->frequency_variance = variance;
  track->remaining = frame->middle - GFI_S2PL_HEADER;
}
