#include "s2pl/trellis.h"

#include <math.h>
#include <string.h>

enum {
  ROW = GFI_PHASES + 2 * GFI_PHASE_MARGIN,
  COHERENT_SYMBOLS = 4096, /* that a periodogram sums in phase */
  BINS_A_LOBE = 4,
  MAX_BINS = BINS_A_LOBE * COHERENT_SYMBOLS / GFI_S2PL_SHORT_CELL + 2
};

#define STEP ((float)GFI_TURN / GFI_PHASES)
#define DEVIATIONS 4.5F /* how far off the anchors' frequency may be */

/* What a ring's harmonic gave in this frame. */
typedef struct evidence {
  gfi_planes sums;      /* for each whole cell, turned so that phase 0 is real */
  float mean, variance; /* of one symbol's share */
} evidence;

struct gfi_s2pl_trellis {
  float rows[GFI_MAX_CELLS + 1][ROW];
  gfi_wave fundamental, waves[GFI_MAX_WAVES];
  evidence rings[GFI_MAX_WAVES];
  gfi_trellis_step step;
  gfi_wander wander;
};

gfi_s2pl_trellis *gfi_s2pl_trellis_create(gfi_arena *arena) {
  gfi_s2pl_trellis *trellis = GFI_NEW(arena, gfi_s2pl_trellis, 1);
  if (!trellis)
    return NULL;
  for (size_t s = 0; s < GFI_PHASES; s++) {
    trellis->fundamental.cosine[s] = cosf(STEP * (float)s);
    trellis->fundamental.sine[s] = sinf(STEP * (float)s);
  }
  for (size_t r = 0; r < GFI_MAX_WAVES; r++)
    if (!gfi_s2pl_new_planes(&trellis->rings[r].sums, arena, GFI_MAX_CELLS))
      return NULL;
  return trellis;
}

void gfi_s2pl_trellis_reset(gfi_s2pl_trellis *trellis) { trellis->wander = (gfi_wander){0}; }

/* Sums the harmonic over each cell, and learns its strength from the sizes of the sums. */
static void measure_ring(evidence *found, const gfi_s2pl_cells *frame, const gfi_s2pl_ring *ring) {
  const float n = (float)frame->length, cells = (float)frame->whole;
  const float weights = frame->kernels->harmonic(frame->payload, frame->whole, frame->length,
                                                 &ring->harmonic, found->sums);
  const float power = weights / (n * cells) + 1e-6F;
  float squares = 0;
  for (size_t k = 0; k < frame->whole; k++) {
    const float complex sum = gfi_planes_get(found->sums, k) * conjf(ring->way);
    found->sums.i[k] = crealf(sum);
    found->sums.q[k] = cimagf(sum);
    squares += gfi_power(sum);
  }
  /* A short frame can measure nothing by chance, but an outer ring of low order is never that weak
   * where the frame would decode. */
  const bool is_sure = ring == frame->shape->ring && ring->harmonic.order <= 16;
  const float coherent =
      fmaxf((squares / cells - n * power) / (n * (n - 1)), is_sure ? 0.004F * power : 0);
  found->mean = sqrtf(coherent);
  found->variance = fmaxf(power - coherent, 0.1F * power);
}

static void measure_rings(gfi_s2pl_trellis *trellis, gfi_s2pl_cells *frame) {
  memset(frame->phase, 0, sizeof frame->phase);
  gfi_s2pl_correct(frame);
  for (size_t r = 0; r < frame->shape->ring_count; r++)
    measure_ring(&trellis->rings[r], frame, &frame->shape->ring[r]);
}

/* A move costs what a random walk makes it, in nats, but never so much that the path could not
 * follow a small error of frequency. */
static void prepare(gfi_s2pl_trellis *trellis, const gfi_s2pl_cells *frame) {
  const float variance = frame->wander * (float)frame->length / (STEP * STEP) + 0.2F;
  for (int d = 1; d <= GFI_PHASE_REACH; d++)
    trellis->step.cost[d - 1] = fminf((float)(d * d) / (2 * variance), 3.0F * (float)d - 0.5F);
  for (size_t r = 0; r < frame->shape->ring_count; r++)
    for (size_t s = 0; s < GFI_PHASES; s++) {
      const size_t turned = s * frame->shape->ring[r].harmonic.order % GFI_PHASES;
      trellis->waves[r].cosine[s] = trellis->fundamental.cosine[turned];
      trellis->waves[r].sine[s] = trellis->fundamental.sine[turned];
    }
}

static float *row_of(gfi_s2pl_trellis *trellis, size_t cells_done) {
  return trellis->rows[cells_done] + GFI_PHASE_MARGIN;
}

static void run_forward(gfi_s2pl_trellis *trellis, const gfi_s2pl_cells *frame) {
  const gfi_s2pl_anchor *anchor = frame->anchor;
  gfi_trellis_step *step = &trellis->step;
  for (size_t k = 0, index; k < frame->series.count; k++) {
    step->waves = trellis->waves;
    step->wave_count = gfi_s2pl_is_whole(frame, k, &index) ? frame->shape->ring_count : 0;
    for (size_t r = 0; r < step->wave_count; r++) {
      const evidence *ring = &trellis->rings[r];
      step->i[r] = 2 * ring->mean / ring->variance * ring->sums.i[index];
      step->q[r] = 2 * ring->mean / ring->variance * ring->sums.q[index];
    }
    if (frame->cell[k].place < 0) {
      step->waves = &trellis->fundamental;
      step->wave_count = 1;
      step->i[0] = anchor->certainty * cosf(anchor->phase);
      step->q[0] = anchor->certainty * sinf(anchor->phase);
      anchor++;
    }
    frame->kernels->trellis(row_of(trellis, k), step, row_of(trellis, k + 1));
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
    for (int d = 1; d <= GFI_PHASE_REACH; d++) {
      const float way = GFI_MAX(before[-d], before[d]) - trellis->step.cost[d - 1];
      if (way > best) {
        best = way;
        move = before[d] > before[-d] ? d : -d;
      }
    }
    state += move;
  }
  return score;
}

/* The log likelihood ratio that the harmonics give on average, on the true path. */
static float expected_score(const gfi_s2pl_trellis *trellis, const gfi_s2pl_cells *frame) {
  float score = 0;
  for (const evidence *ring = trellis->rings; ring < trellis->rings + frame->shape->ring_count; ring++)
    score += ring->mean * ring->mean / ring->variance;
  return score * (float)(frame->whole * frame->length);
}

/* The log likelihood ratio of the best path, less what perfectly met anchors would give. */
static float find_path(gfi_s2pl_trellis *trellis, gfi_s2pl_cells *frame) {
  measure_rings(trellis, frame);
  prepare(trellis, frame);
  run_forward(trellis, frame);
  float score = trace_back(trellis, frame) - expected_score(trellis, frame);
  for (size_t a = 0; a < frame->anchor_count; a++)
    score -= frame->anchor[a].certainty;
  return score;
}

/* The path has coarse steps: replaces it by a smooth one through the same measurements. */
static void smooth_path(gfi_s2pl_trellis *trellis, gfi_s2pl_cells *frame) {
  gfi_series *series = &frame->series;
  float weight[GFI_MAX_WAVES], information = 1 / GFI_UNMEASURED;
  for (size_t r = 0; r < frame->shape->ring_count; r++) {
    const float order = (float)frame->shape->ring[r].harmonic.order, mean = trellis->rings[r].mean;
    weight[r] = 2 * order * mean / trellis->rings[r].variance;
    information += weight[r] * order * mean * (float)frame->length;
  }
  const float variance = 1 / information;
  for (size_t k = 0, index; k < series->count; k++) {
    const bool whole = gfi_s2pl_is_whole(frame, k, &index);
    const size_t state = (size_t)(int)(frame->phase[k] / STEP + copysignf(0.5F, frame->phase[k])) % GFI_PHASES;
    float slope = 0;
    for (size_t r = 0; whole && r < frame->shape->ring_count; r++)
      slope += weight[r] * (trellis->rings[r].sums.q[index] * trellis->waves[r].cosine[state] -
                            trellis->rings[r].sums.i[index] * trellis->waves[r].sine[state]);
    series->value[k] = frame->phase[k] + slope * variance;
    series->variance[k] = whole ? variance : GFI_UNMEASURED;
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

/* The offset, within `range`, at which the outer harmonic's periodogram peaks. */
static float harmonic_offset(const gfi_s2pl_cells *frame, gfi_planes harmonic, float range) {
  const float order = (float)frame->shape->ring[0].harmonic.order;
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
    float complex term = gfi_planes_get(harmonic, index) * cexpf(-I * angle * (float)side);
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
  if (frame->shape->ring_count) {
 measure_rings(trellis, frame);
    candidates[count++] = centre + harmonic_offset(frame, trellis->rings[0].sums, range);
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
