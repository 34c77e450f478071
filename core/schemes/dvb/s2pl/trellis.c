#include "schemes/dvb/s2pl/trellis.h"

#include "schemes/dvb/s2pl/costas.h"

enum { ROW = GFI_PHASES + 2 * GFI_PHASE_MARGIN };

/* Under strong phase noise: further passes, and the blocks to each side that give the guide. */
enum { GUIDED_PASSES = 2, GUIDE_REACH = 8 };

/* What a ring's harmonic gave in this frame. */
typedef struct evidence {
  gfi_planes sums;      /* for each whole block, turned so that phase 0 is real */
  float mean, variance; /* of one symbol's share */
} evidence;

struct gfi_s2pl_trellis {
  float rows[GFI_MAX_BLOCKS + 1][ROW];
  uint8_t path[GFI_MAX_BLOCKS];
  float guide[GFI_MAX_BLOCKS]; /* the phase from which the path is measured */
  gfi_wave fundamental, waves[GFI_MAX_WAVES];
  evidence rings[GFI_MAX_WAVES];
  gfi_trellis_step step;
  float angle;                 /* of one step round the circle */
  const gfi_s2pl_shape *shape; /* that the waves are for */
};

gfi_s2pl_trellis *gfi_s2pl_trellis_create(gfi_arena *arena) {
  gfi_s2pl_trellis *trellis = GFI_NEW(arena, gfi_s2pl_trellis, 1);
  if (!trellis)
    return NULL;
  for (size_t r = 0; r < GFI_MAX_WAVES; r++)
    if (!gfi_planes_create(&trellis->rings[r].sums, arena, GFI_MAX_BLOCKS))
      return NULL;
  return trellis;
}

/* The squared mean of |r|^2 (r / |r|)^order over its mean square, for one point in AWGN. This is a
 * moment of the Rice distribution, with Kummer's function summed as a series. */
static float theoretical_coherence(unsigned order, float snr) {
  const double rho = fmin(snr, 30), half = order / 2.0;
  double term = exp(-rho) * pow(rho, half) * tgamma(half + 2) / tgamma(order + 1), mean = 0;
  for (int k = 0; k < 3 * rho + 8; k++) {
    mean += term;
    term *= rho * (half + 2 + k) / ((order + 1 + k) * (k + 1));
  }
  return (float)(mean * mean / (rho * rho + 4 * rho + 2));
}

/* Learns the strength of a harmonic from the sizes of its sums. */
static void weigh_ring(evidence *found, const gfi_s2pl_blocks *frame, const gfi_s2pl_ring *ring,
                       float weights) {
  const float n = (float)frame->length, blocks = (float)frame->whole;
  const float power = weights / (n * blocks) + 1e-6F;
  float squares = 0;
  for (size_t k = 0; k < frame->whole; k++) {
    const float complex sum = gfi_planes_get(found->sums, k) * conjf(ring->way);
    found->sums.i[k] = crealf(sum);
    found->sums.q[k] = cimagf(sum);
    squares += gfi_power(sum);
  }
  /* A short frame measures a faint harmonic badly. Theory gives a floor for the outer ring, and
   * where that promises nothing, a measurement counts only if it is beyond chance. */
  const float order = (float)ring->harmonic.order;
  const float theory = gfi_s2pl_has_rings(frame->shape)
                           ? expf(-0.4F * order * order * frame->noise / frame->shape->peak)
                           : theoretical_coherence(ring->harmonic.order, 1 / frame->noise);
  const float least = ring == frame->shape->ring ? fminf(theory, 0.004F) * power : 0;
  const float measured = (squares / blocks - n * power) / (n * (n - 1));
  const bool counts = least > 0.002F * power || measured > 3 * power / (n * sqrtf(blocks));
  const float coherent = counts ? fmaxf(measured, least) : least;
  found->mean = frame->ignores_harmonics ? 0 : sqrtf(coherent);
  found->variance = fmaxf(power - coherent, 0.1F * power);
}

static void measure_rings(gfi_s2pl_trellis *trellis, gfi_s2pl_blocks *frame) {
  memcpy(frame->phase, trellis->guide, frame->series.count * sizeof *frame->phase);
  const gfi_s2pl_shape *shape = frame->shape;
  float weights[GFI_MAX_WAVES] = {0};
  for (size_t number = 0; shape->ring_count && number < gfi_s2pl_pieces(frame); number++) {
    const gfi_s2pl_piece piece = gfi_s2pl_correct(frame, number);
    for (size_t r = 0; r < shape->ring_count; r++) {
      gfi_harmonic harmonic = shape->ring[r].harmonic;
      /* In strong noise, the symbols far outside a single ring say the most. */
      harmonic.top += gfi_s2pl_has_rings(shape) ? 0 : 6 * frame->noise;
      weights[r] +=
          frame->kernels.harmonic(frame->payload, piece.whole, frame->length, &harmonic,
                                  gfi_planes_at(trellis->rings[r].sums, (ptrdiff_t)piece.first));
    }
  }
  for (size_t r = 0; r < shape->ring_count; r++)
    weigh_ring(&trellis->rings[r], frame, &shape->ring[r], weights[r]);
}

gfi_s2pl_harmonic gfi_s2pl_outer_harmonic(gfi_s2pl_trellis *trellis, gfi_s2pl_blocks *frame) {
  GFI_ASSERT(frame->shape->ring_count > 0);
  memset(trellis->guide, 0, frame->series.count * sizeof *trellis->guide);
  measure_rings(trellis, frame);
  const evidence *outer = trellis->rings;
  return (gfi_s2pl_harmonic){outer->sums, 2 * outer->mean / outer->variance,
                             frame->shape->ring[0].harmonic.order};
}

/* The order of the ring that says the most; a ring further out wins unless it says far less. */
static unsigned leading_order(const gfi_s2pl_trellis *trellis, const gfi_s2pl_shape *shape) {
  unsigned order = 1;
  float best = -1;
  for (size_t r = 0; r < shape->ring_count; r++) {
    const float score =
        trellis->rings[r].mean * trellis->rings[r].mean / trellis->rings[r].variance;
    if (order % shape->ring[r].harmonic.order != 0 && score > 8 * best) {
      best = score;
      order = shape->ring[r].harmonic.order;
    }
  }
  return order;
}

/* The steps divide that ring's sector evenly. Otherwise a wrong sector could win merely by lying
 * closer to a step. */
static void make_waves(gfi_s2pl_trellis *trellis, const gfi_s2pl_shape *shape, unsigned order) {
  const unsigned phases = GFI_PHASES / order * order;
  trellis->shape = shape;
  trellis->step.phases = (int)phases;
  trellis->angle = (float)GFI_TURN / (float)phases;
  for (size_t s = 0; s < phases; s++) {
    trellis->fundamental.cosine[s] = cosf(trellis->angle * (float)s);
    trellis->fundamental.sine[s] = sinf(trellis->angle * (float)s);
  }
  for (size_t r = 0; r < shape->ring_count; r++)
    for (size_t s = 0; s < phases; s++) {
      const size_t turned = s * shape->ring[r].harmonic.order % phases;
      trellis->waves[r].cosine[s] = trellis->fundamental.cosine[turned];
      trellis->waves[r].sine[s] = trellis->fundamental.sine[turned];
    }
}

/* A move costs what a random walk makes it, in nats, but never so much that the path could not
 * follow a small error of frequency. */
static void prepare(gfi_s2pl_trellis *trellis, const gfi_s2pl_blocks *frame) {
  const unsigned order = leading_order(trellis, frame->shape);
  if (trellis->shape != frame->shape || trellis->step.phases != (int)(GFI_PHASES / order * order))
    make_waves(trellis, frame->shape, order);
  const float variance =
      frame->process_noise * (float)frame->length / (trellis->angle * trellis->angle) + 0.2F;
  trellis->step.reach = frame->series.fast ? GFI_LONG_PHASE_REACH : GFI_PHASE_REACH;
  for (int d = 1; d <= trellis->step.reach; d++)
    trellis->step.cost[d - 1] = fminf((float)(d * d) / (2 * variance), 3.0F * (float)d - 0.5F);
}

static float *row_of(gfi_s2pl_trellis *trellis, size_t blocks_done) {
  return trellis->rows[blocks_done] + GFI_PHASE_MARGIN;
}

static void run_forward(gfi_s2pl_trellis *trellis, const gfi_s2pl_blocks *frame) {
  const gfi_s2pl_known_symbols *known = frame->known;
  gfi_trellis_step *step = &trellis->step;
  for (size_t k = 0, index; k < frame->series.count; k++) {
    step->waves = trellis->waves;
    step->wave_count = gfi_s2pl_is_whole(frame, k, &index) ? frame->shape->ring_count : 0;
    for (size_t r = 0; r < step->wave_count; r++) {
      const evidence *ring = &trellis->rings[r];
      step->i[r] = 2 * ring->mean / ring->variance * ring->sums.i[index];
      step->q[r] = 2 * ring->mean / ring->variance * ring->sums.q[index];
    }
    if (index == GFI_S2PL_KNOWN) {
      step->waves = &trellis->fundamental;
      step->wave_count = 1;
      step->i[0] = known->certainty * cosf(known->phase - trellis->guide[k]);
      step->q[0] = known->certainty * sinf(known->phase - trellis->guide[k]);
      known++;
    }
    frame->kernels.trellis(row_of(trellis, k), step, row_of(trellis, k + 1));
  }
}

/* Sets the phases, unwrapped, and returns the score of their path. */
static float trace_back(gfi_s2pl_trellis *trellis, gfi_s2pl_blocks *frame) {
  const float *last = row_of(trellis, frame->series.count);
  const int phases = trellis->step.phases;
  int state = 0;
  for (int s = 1; s < phases; s++)
    state = last[s] > last[state] ? s : state;
  const float score = last[state];
  int unwrapped = state;
  for (size_t k = frame->series.count; k-- > 0;) {
    trellis->path[k] = (uint8_t)state;
    frame->phase[k] = trellis->guide[k] + trellis->angle * (float)unwrapped;
    const float *before = row_of(trellis, k) + state;
    float best = before[0];
    int move = 0;
    for (int d = 1; d <= trellis->step.reach; d++) {
      const float way = GFI_MAX(before[-d], before[d]) - trellis->step.cost[d - 1];
      if (way > best) {
        best = way;
        move = before[d] > before[-d] ? d : -d;
      }
    }
    unwrapped += move;
    state += move + (state + move < 0 ? phases : state + move >= phases ? -phases : 0);
  }
  return score;
}

/* The log likelihood ratio that the harmonics give on average, on the true path. */
static float expected_score(const gfi_s2pl_trellis *trellis, const gfi_s2pl_blocks *frame) {
  float score = 0;
  for (const evidence *ring = trellis->rings; ring < trellis->rings + frame->shape->ring_count;
       ring++)
    score += ring->mean * ring->mean / ring->variance;
  return score * (float)(frame->whole * frame->length);
}

static gfi_s2pl_path find_path_once(gfi_s2pl_trellis *trellis, gfi_s2pl_blocks *frame) {
  measure_rings(trellis, frame);
  prepare(trellis, frame);
  run_forward(trellis, frame);
  const float expected = expected_score(trellis, frame);
  float score = trace_back(trellis, frame) - expected;
  for (size_t a = 0; a < frame->known_count; a++)
    score -= frame->known[a].certainty;
  return (gfi_s2pl_path){score, expected};
}

/* Strong phase noise includes a wandering frequency, which smears a block's harmonic and invites
 * cycle slips. So the path is measured from a guide: a Costas loop's phase or, where that
 * fails, the local slope of an earlier path. */
gfi_s2pl_path gfi_s2pl_find_path(gfi_s2pl_trellis *trellis, gfi_s2pl_blocks *frame) {
  const size_t count = frame->series.count;
  const float *time = frame->series.time;
  if (frame->series.fast && gfi_s2pl_run_costas(frame, trellis->guide))
    return find_path_once(trellis, frame);
  memset(trellis->guide, 0, count * sizeof *trellis->guide);
  for (int pass = 0; frame->series.fast && pass < GUIDED_PASSES; pass++) {
    find_path_once(trellis, frame);
    for (size_t k = 1; k < count; k++) {
      const size_t first = k - GFI_MIN(k, GUIDE_REACH), last = GFI_MIN(k + GUIDE_REACH, count) - 1;
      const float slope = (frame->phase[last] - frame->phase[first]) / (time[last] - time[first]);
      trellis->guide[k] = trellis->guide[k - 1] + slope * (time[k] - time[k - 1]);
    }
  }
  return find_path_once(trellis, frame);
}

void gfi_s2pl_smooth_path(gfi_s2pl_trellis *trellis, gfi_s2pl_blocks *frame) {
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
    const size_t state = trellis->path[k];
    float slope = 0;
    for (size_t r = 0; whole && r < frame->shape->ring_count; r++)
      slope += weight[r] * (trellis->rings[r].sums.q[index] * trellis->waves[r].cosine[state] -
                            trellis->rings[r].sums.i[index] * trellis->waves[r].sine[state]);
    series->value[k] = frame->phase[k] + slope * variance;
    series->variance[k] = whole ? variance : GFI_UNMEASURED;
  }
  gfi_s2pl_use_known(frame);
  frame->slope = gfi_smooth(series, &frame->path_noise, gfi_s2pl_slope_prior(frame), frame->phase);
  frame->process_noise = frame->path_noise.rate;
}
