#include "s2pl/trellis.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
  ROW = GFI_PHASES + 2 * GFI_PHASE_MARGIN,
  COHERENT_SYMBOLS = 4096, /* that a periodogram sums in phase */
  BINS_A_LOBE = 4,
  MAX_BINS = BINS_A_LOBE * COHERENT_SYMBOLS / GFI_S2PL_SHORT_CELL + 2
};

#define STEP ((float)GFI_TURN / GFI_PHASES)
#define DEVIATIONS 4.5F /* how far off the anchors' frequency may be */

struct gfi_s2pl_trellis {
  float rows[GFI_MAX_CELLS + 1][ROW];
  float waves[2][2][GFI_PHASES]; /* the fundamental and the harmonic; cosines and sines */
  gfi_wander wander;
  float mean, variance; /* of one symbol's harmonic */
};

gfi_s2pl_trellis *gfi_s2pl_trellis_create(gfi_arena *arena) {
  gfi_s2pl_trellis *trellis = GFI_NEW(arena, gfi_s2pl_trellis, 1);
  for (size_t s = 0; trellis && s < GFI_PHASES; s++) {
    trellis->waves[0][0][s] = cosf(STEP * (float)s);
    trellis->waves[0][1][s] = sinf(STEP * (float)s);
  }
  return trellis;
}

/* Sums the harmonic over each cell, and learns its strength from the sizes of the sums. */
static void measure_harmonic(gfi_s2pl_trellis *trellis, gfi_s2pl_cells *frame) {
  const gfi_s2pl_shape *shape = frame->shape;
  trellis->mean = 0;
  trellis->variance = 1;
  if (!shape->harmonic.order)
    return;
  memset(frame->phase, 0, sizeof frame->phase);
  gfi_s2pl_correct(frame);
  const float n = (float)frame->length, cells = (float)frame->whole;
  const float power = frame->kernels->harmonic(frame->payload, frame->whole, frame->length,
                                               &shape->harmonic, frame->sums) /
                          (n * cells) +
                      1e-6F;
  float squares = 0;
  for (size_t k = 0; k < frame->whole; k++) {
    const float complex sum = gfi_planes_get(frame->sums, k) * conjf(shape->harmonic_way);
    frame->sums.i[k] = crealf(sum);
    frame->sums.q[k] = cimagf(sum);
    squares += gfi_power(sum);
  }
  /* A short frame can measure nothing by chance, but no low order is that weak where it decodes. */
  const float least = shape->harmonic.order <= 16 ? 0.004F * power : 0;
  const float coherent = fmaxf((squares / cells - n * power) / (n * (n - 1)), least);
  trellis->mean = sqrtf(coherent);
  trellis->variance = fmaxf(power - coherent, 0.1F * power);
}

static float *row_of(gfi_s2pl_trellis *trellis, size_t cells_done) {
  return trellis->rows[cells_done] + GFI_PHASE_MARGIN;
}

static void run_forward(gfi_s2pl_trellis *trellis, const gfi_s2pl_cells *frame) {
  for (size_t part = 0; part < 2; part++)
    for (size_t s = 0; s < GFI_PHASES; s++)
      trellis->waves[1][part][s] =
          trellis->waves[0][part][s * frame->shape->harmonic.order % GFI_PHASES];
  const gfi_s2pl_anchor *anchor = frame->anchor;
  const float weight = 2 * trellis->mean / trellis->variance;
  for (size_t k = 0, index; k < frame->series.count; k++) {
    const bool known = frame->cell[k].place < 0;
    float complex evidence = 0;
    if (known) {
      evidence = anchor->certainty * cexpf(I * anchor->phase);
      anchor++;
    } else if (gfi_s2pl_is_whole(frame, k, &index) && weight > 0) {
      evidence = weight * gfi_planes_get(frame->sums, index);
    }
    const gfi_planes wave = {trellis->waves[!known][0], trellis->waves[!known][1]};
    frame->kernels->trellis(row_of(trellis, k), crealf(evidence), cimagf(evidence), wave,
                            row_of(trellis, k + 1));
  }
}

/* Sets the phases, unwrapped, and returns the score of their path. */
static float trace_back(gfi_s2pl_trellis *trellis, gfi_s2pl_cells *frame) {
  const float *last = row_of(trellis, frame->series.count);
  int state = 0;
  for (int s = 1; s < GFI_PHASES; s++)
    state = last[s] > last[state] ? s : state;
  const float score = last[state];
  for (size_t k = frame->series.count; k-- > 0;) {
    frame->phase[k] = STEP * (float)state;
    const float *before = row_of(trellis, k) + (unsigned)state % GFI_PHASES;
    float best = before[0];
    int move = 0;
    for (int d = -GFI_PHASE_REACH; d <= GFI_PHASE_REACH; d++)
      if (before[d] - gfi_phase_cost(abs(d)) > best) {
        best = before[d] - gfi_phase_cost(abs(d));
        move = d;
      }
    state += move;
  }
  return score;
}

/* The log likelihood ratio that the harmonic gives on average, on the true path. */
static float expected_score(const gfi_s2pl_trellis *trellis, const gfi_s2pl_cells *frame) {
  return (float)(frame->whole * frame->length) * trellis->mean * trellis->mean / trellis->variance;
}

/* The log likelihood ratio of the best path, less what perfectly met anchors would give. */
static float find_path(gfi_s2pl_trellis *trellis, gfi_s2pl_cells *frame) {
  measure_harmonic(trellis, frame);
  run_forward(trellis, frame);
  float score = trace_back(trellis, frame) - expected_score(trellis, frame);
  for (size_t a = 0; a < frame->anchor_count; a++)
    score -= frame->anchor[a].certainty;
  return score;
}

/* The path has coarse steps: replaces it by a smooth one through the same measurements. */
static void smooth_path(gfi_s2pl_trellis *trellis, gfi_s2pl_cells *frame) {
  gfi_series *series = &frame->series;
  const float slope = (float)(frame->shape->harmonic.order * frame->length) * trellis->mean;
  for (size_t k = 0, index; k < series->count; k++) {
    series->value[k] = frame->phase[k];
    series->variance[k] = GFI_UNMEASURED;
    if (!gfi_s2pl_is_whole(frame, k, &index) || slope <= 0)
      continue;
    const size_t state = (size_t)lrintf(frame->phase[k] / STEP) % GFI_PHASES;
    series->value[k] += (frame->sums.q[index] * trellis->waves[1][0][state] -
                         frame->sums.i[index] * trellis->waves[1][1][state]) /
                        slope;
    series->variance[k] =
        fminf((float)frame->length * trellis->variance / (2 * slope * slope), GFI_UNMEASURED);
  }
  gfi_s2pl_use_anchors(frame);
  gfi_smooth(series, &trellis->wander, frame->phase);
}

bool gfi_s2pl_follow(gfi_s2pl_trellis *trellis, gfi_s2pl_cells *frame, gfi_s2pl_offset anchors) {
  if (fabsf(anchors.offset) > DEVIATIONS * anchors.deviation)
    return false;
  const float score = find_path(trellis, frame);
  if (score < 0.4F * expected_score(trellis, frame) - 10)
    return false;
  smooth_path(trellis, frame);
  return true;
}

/* The offset, within `range`, at which the harmonic's periodogram peaks. */
static float harmonic_offset(const gfi_s2pl_cells *frame, float range) {
  const float order = (float)frame->shape->harmonic.order;
  const float spacing = 1.0F / (BINS_A_LOBE * COHERENT_SYMBOLS);
  const int side = (int)fminf(range * order / spacing + 1, (MAX_BINS - 2) / 2.0F);
  const size_t pieces = (frame->payload_symbols + COHERENT_SYMBOLS - 1) / COHERENT_SYMBOLS;
  const size_t piece = (frame->whole + pieces - 1) / pieces;
  float complex sums[MAX_BINS] = {0};
  float power[MAX_BINS] = {0};
  for (size_t k = 0, index; k < frame->series.count; k++) {
    if (!gfi_s2pl_is_whole(frame, k, &index))
      continue;
    const float angle = -(float)GFI_TURN * spacing * frame->series.time[k];
    const float complex step = cexpf(I * angle);
    float complex term = gfi_planes_get(frame->sums, index) * cexpf(-I * angle * (float)side);
    for (int bin = 0; bin <= 2 * side; bin++, term *= step)
      sums[bin] += term;
    if ((index + 1) % piece == 0 || index + 1 == frame->whole)
      for (int bin = 0; bin <= 2 * side; bin++) {
        power[bin] += gfi_power(sums[bin]);
        sums[bin] = 0;
      }
  }
  int best = side;
  for (int bin = 0; bin <= 2 * side; bin++)
    best = power[bin] > power[best] ? bin : best;
  return (float)(best - side) * spacing / order;
}

/* The least offset that explains the turn from one anchor to the next. So does any that differs by
 * a multiple of *ambiguity. */
static float anchor_offset(const gfi_s2pl_cells *frame, float *ambiguity) {
  const gfi_s2pl_anchor *anchor = frame->anchor;
  const float *time = frame->series.time;
  const float gap = time[anchor[1].cell] - time[anchor[0].cell];
  float complex sum = 0;
  for (size_t a = 1; a < frame->anchor_count; a++)
    if (fabsf(time[anchor[a].cell] - time[anchor[a - 1].cell] - gap) < GFI_S2PL_PILOTS)
      sum += fminf(anchor[a].certainty, anchor[a - 1].certainty) *
             cexpf(I * (anchor[a].phase - anchor[a - 1].phase));
  *ambiguity = 1 / gap;
  return cargf(sum) / (float)GFI_TURN / gap;
}

void gfi_s2pl_acquire(gfi_s2pl_trellis *trellis, gfi_s2pl_cells *frame, gfi_s2pl_offset anchors,
                      double old) {
  const double centre = frame->frequency;
  const float range = DEVIATIONS * anchors.deviation;
  double candidates[7] = {old};
  size_t count = 1;
  if (frame->shape->harmonic.order) {
    measure_harmonic(trellis, frame);
    candidates[count++] = centre + harmonic_offset(frame, range);
  }
  if (frame->anchor_count > 1) {
    float ambiguity;
    const float offset = anchor_offset(frame, &ambiguity);
    for (int turns = -2; turns <= 2; turns++)
      if (!turns || fabsf(offset + (float)turns * ambiguity) < range)
        candidates[count++] = centre + offset + (float)turns * ambiguity;
  }
  double best = centre;
  float best_score = -INFINITY;
  for (size_t c = 0; c < count; c++) {
    frame->frequency = candidates[c];
    gfi_s2pl_measure_anchors(frame);
    const float off = (float)(candidates[c] - centre) / anchors.deviation;
    const float score = find_path(trellis, frame) - off * off / 2;
    if (score > best_score) {
      best_score = score;
      best = candidates[c];
    }
  }
  frame->frequency = best;
  gfi_s2pl_measure_anchors(frame);
  find_path(trellis, frame);
  smooth_path(trellis, frame);
}
