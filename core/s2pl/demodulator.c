/* The level comes from the payload's power and the phase from the trellis. Soft decisions then
 * refine both, and train the corrections for distortion. */
#include "s2pl/demodulator.h"

#include "s2pl/trellis.h"

#include <math.h>
#include <string.h>

enum { PREFERRED_GOLDS = 7, GOLD_STEP = 10949, MAX_ROUNDS = 12, MAX_PASSES = 6 };

#define LEAST_NOISE 1e-6F
#define QUIET_PHASE 5e-6F /* below this wander, the trellis does not depend on it */

struct gfi_s2pl_demodulator {
  gfi_s2pl_cells frame;
  gfi_s2pl_trellis *trellis;
  gfi_s2pl_equaliser equaliser;
  gfi_s2pl_scrambling scramblings[1 + PREFERRED_GOLDS];
  gfi_s2pl_shape shapes[GFI_S2PL_VALUES / 2];
  struct learnt {
    float complex warps[GFI_S2PL_VALUES / 2];
    gfi_wander power, phase, level;
    float noise; /* of the last frame */
  } learnt;
};

gfec_status gfi_s2pl_demodulator_create(gfi_s2pl_demodulator **demodulator, gfi_arena *arena,
                                        gfi_isa isa, uint32_t gold, gfec_error *error) {
  gfi_s2pl_demodulator *made = GFI_NEW(arena, gfi_s2pl_demodulator, 1);
  if (!made)
    return gfi_no_memory(error);
  made->trellis = gfi_s2pl_trellis_create(arena);
  if (!made->trellis || !gfi_s2pl_cells_init(&made->frame, arena, isa) ||
      !gfi_s2pl_equaliser_init(&made->equaliser, arena))
    return gfi_no_memory(error);
  for (uint32_t k = 0; k <= PREFERRED_GOLDS; k++)
    GFI_TRY(gfi_s2pl_scrambling_init(&made->scramblings[k], k ? (k - 1) * GOLD_STEP : gold, error));
  for (unsigned pls = 0; pls < GFI_S2PL_VALUES; pls += 2)
    if (gfi_s2pl_payload_symbols(pls) && !gfi_s2pl_shape_init(&made->shapes[pls / 2], arena, pls))
      return gfi_no_memory(error);
  made->frame.scrambling = made->scramblings;
  *demodulator = made;
  return GFEC_OK;
}

void gfi_s2pl_demodulator_reset(gfi_s2pl_demodulator *demodulator) {
  gfi_s2pl_equaliser_reset(&demodulator->equaliser);
  gfi_s2pl_trellis_reset(demodulator->trellis);
  demodulator->learnt = (struct learnt){0};
}

/* The mean fit of the first blocks of pilots, or of stretches of a dummy frame. */
static float scrambling_fit(gfi_s2pl_cells *frame, unsigned pls,
                            const gfi_s2pl_scrambling *scrambling) {
  const bool dummy = gfi_s2pl_is_dummy(pls);
  const size_t stride = (dummy ? 0 : GFI_S2PL_RUN) + GFI_S2PL_PILOTS;
  const size_t blocks = dummy ? 8 : GFI_MIN((gfi_s2pl_payload_symbols(pls) - 1) / GFI_S2PL_RUN, 8);
  float sum = 0;
  for (size_t block = 1; block <= blocks; block++)
    sum += gfi_s2pl_known_fit(frame, scrambling, GFI_S2PL_HEADER + block * stride - GFI_S2PL_PILOTS,
                              GFI_S2PL_PILOTS);
  return sum / (float)blocks;
}

/* A wrong sequence fits 1 / 36 on average; the right one fits Es / (Es + N0). */
static gfec_check choose_scrambling(gfi_s2pl_demodulator *demodulator, unsigned pls) {
  gfi_s2pl_cells *frame = &demodulator->frame;
  if (!gfi_s2pl_has_pilots(pls) && !gfi_s2pl_is_dummy(pls))
    return GFEC_CHECK_NONE;
  if (scrambling_fit(frame, pls, frame->scrambling) > 0.16F)
    return GFEC_CHECK_PASSED;
  for (size_t k = 0; k <= PREFERRED_GOLDS; k++)
    if (scrambling_fit(frame, pls, &demodulator->scramblings[k]) > 0.25F) {
      frame->scrambling = &demodulator->scramblings[k];
      return GFEC_CHECK_PASSED;
    }
  return gfi_s2pl_is_dummy(pls) ? GFEC_CHECK_NONE : GFEC_CHECK_FAILED;
}

/* A cell far above those two places before and after it holds an impulse, and says nothing. */
static void remove_spikes(gfi_series *series) {
  for (size_t k = 1; k < series->count; k++) {
    float highest = -INFINITY;
    for (size_t near = k < 2 ? k + 2 : k - 2; near <= k + 2 && near < series->count; near += 4)
      if (series->variance[near] < GFI_UNMEASURED)
        highest = GFI_MAX(highest, series->value[near]);
    if (highest > -INFINITY && series->value[k] > highest + 0.3F)
      series->variance[k] = GFI_UNMEASURED;
  }
}

/* Sets each level to the log of the local amplitude of signal plus noise. */
static void measure_power(gfi_s2pl_demodulator *demodulator) {
  gfi_s2pl_cells *frame = &demodulator->frame;
  gfi_series *series = &frame->series;
  float header[2];
  frame->kernels->dot(frame->input, frame->input, GFI_S2PL_SHORT_CELL, header);
  const float least = 1e-4F * header[0] / GFI_S2PL_SHORT_CELL + 1e-35F;
  for (size_t k = 0, index; k < series->count; k++) {
    series->value[k] = 0;
    series->variance[k] = GFI_UNMEASURED;
    if (!gfi_s2pl_is_whole(frame, k, &index))
      continue;
    const gfi_planes cell = gfi_planes_at(frame->input, frame->cell[k].start);
    float energy[2];
    frame->kernels->dot(cell, cell, frame->length, energy);
    series->value[k] = logf(energy[0] / (float)frame->length + least) / 2;
    series->variance[k] = 0.14F / (float)frame->length;
  }
  remove_spikes(series);
  gfi_smooth(series, &demodulator->learnt.power, frame->level);
}

/* Takes the noise that the anchors show out of the levels, and returns it. */
static float measure_noise(gfi_s2pl_demodulator *demodulator, bool trust_pilots) {
  gfi_s2pl_cells *frame = &demodulator->frame;
  float share = 0, symbols = 0;
  for (const gfi_s2pl_anchor *a = frame->anchor; a < frame->anchor + frame->anchor_count; a++) {
    const float count = (float)frame->cell[a->cell].count;
    if (trust_pilots || count == GFI_S2PL_HEADER) {
      share += count * fminf(a->noise * expf(-2 * frame->level[a->cell]), 1);
      symbols += count;
    }
  }
  share = fmaxf(share / symbols, LEAST_NOISE);
  /* The last frame's estimate rests on far more symbols: it counts if it may still be true. */
  const float before = demodulator->learnt.noise / (1 + demodulator->learnt.noise);
  if (fabsf(share - before) < 3 * before / sqrtf(symbols))
    share = (symbols * share + 500 * before) / (symbols + 500);
  share = fminf(share, 0.8F);
  const float change = logf(1 - share) / 2;
  for (size_t k = 0; k < frame->series.count; k++)
    frame->level[k] += change;
  return share / (1 - share);
}

/* Finds the levels and a first phase, and returns the noise. */
static float begin(gfi_s2pl_demodulator *demodulator, const gfi_s2pl_job *job, bool tracked,
                   bool trust_pilots) {
  gfi_s2pl_cells *frame = &demodulator->frame;
  for (;; tracked = false) {
    /* QPSK bears more phase error, so it gets by with half as many cells. */
    const size_t length = GFI_S2PL_SHORT_CELL * (tracked && frame->shape->count == 4 ? 2 : 1);
    gfi_s2pl_lay_out(frame, job->header.pls, job->next_pls, length);
    measure_power(demodulator);
    gfi_s2pl_offset anchors = gfi_s2pl_measure_anchors(frame);
    if (!tracked)
      anchors = gfi_s2pl_centre_on_anchors(frame, anchors);
    const float noise = measure_noise(demodulator, trust_pilots);
    if (!tracked)
      gfi_s2pl_acquire(demodulator->trellis, frame, anchors, job->header.frequency);
    if (!tracked || gfi_s2pl_follow(demodulator->trellis, frame, anchors))
      return noise;
  }
}

/* One Newton step: `slopes` are those of the likelihood in each cell. */
static void load_series(gfi_s2pl_cells *frame, const float *estimate, const float *slopes,
                        gfi_s2pl_quality quality) {
  const float scale = 1 / ((float)frame->length * quality.efficiency);
  for (size_t k = 0, index; k < frame->series.count; k++) {
    const bool whole = gfi_s2pl_is_whole(frame, k, &index);
    frame->series.value[k] = estimate[k] + (whole ? slopes[index] * scale : 0);
    frame->series.variance[k] = whole ? quality.noise / 2 * scale : GFI_UNMEASURED;
  }
}

static gfi_s2pl_quality quality_of(float noise, float squares, float symbols) {
  return (gfi_s2pl_quality){noise, fmaxf(0.05F, fminf(2 * squares / (symbols * noise), 1))};
}

/* Decides, and moves the phases and levels. Returns the drift of the phase. */
static float refine(gfi_s2pl_demodulator *demodulator, gfi_s2pl_quality *quality) {
  gfi_s2pl_cells *frame = &demodulator->frame;
  gfi_decision decision;
  gfi_s2pl_prepare_decision(&decision, frame->shape, quality->noise);
  gfi_s2pl_correct(frame);
  const gfi_decision_sums all = frame->kernels->decide(frame->payload, frame->whole, frame->length,
                                                       &decision, frame->errors, frame->sums);
  const float symbols = (float)(frame->whole * frame->length);
  const float noise = fmaxf(all.distance / symbols, LEAST_NOISE);
  load_series(frame, frame->level, frame->sums.q, quality_of(noise, all.radius_squares, symbols));
  gfi_smooth(&frame->series, &demodulator->learnt.level, frame->level);
  *quality = quality_of(noise, all.angle_squares, symbols);
  load_series(frame, frame->phase, frame->sums.i, *quality);
  gfi_s2pl_use_anchors(frame);
  quality->efficiency =
      quality_of(noise, all.angle_squares + all.radius_squares, 2 * symbols).efficiency;
  return gfi_smooth(&frame->series, &demodulator->learnt.phase, frame->phase);
}

/* Refines for as long as the noise falls. */
static gfi_s2pl_quality converge(gfi_s2pl_demodulator *demodulator, float noise, float *drift) {
  gfi_s2pl_quality quality = {noise, 1};
  const int most = demodulator->frame.shape->count == 4 ? 1 : MAX_PASSES;
  for (int pass = 0; pass < most; pass++) {
    const float before = quality.noise;
    *drift = refine(demodulator, &quality);
    if (pass && quality.noise > 0.985F * before)
      break;
  }
  return quality;
}

float gfi_s2pl_demodulate(gfi_s2pl_demodulator *demodulator, const gfi_s2pl_job *job, void *payload,
                          gfec_s2pl_result *result) {
  gfi_s2pl_cells *frame = &demodulator->frame;
  const unsigned pls = job->header.pls;
  frame->input = job->header.mirrored ? gfi_planes_swap(job->symbols) : job->symbols;
  frame->frequency = job->header.frequency;
  frame->shape = &demodulator->shapes[pls / 2];
  frame->warp = demodulator->learnt.warps[pls / 2];
  result->pilots = choose_scrambling(demodulator, pls);
  result->gold = frame->scrambling->gold;

  const gfi_planes symbols = frame->input;
  gfi_s2pl_quality quality;
  for (int round = 1;; round++) {
    gfi_s2pl_equalise(&demodulator->equaliser, frame, symbols,
                      gfec_s2pl_symbols(pls) + GFI_S2PL_HEADER);
    float drift = 0;
    frame->wander = demodulator->learnt.phase.rate;
    const float noise = begin(demodulator, job, job->tracked, result->pilots != GFEC_CHECK_FAILED);
    quality = converge(demodulator, noise, &drift);
    const bool blurred = gfi_s2pl_adapt_equaliser(&demodulator->equaliser, frame, quality);
    const bool warped = gfi_s2pl_adapt_warp(frame, quality);
    const bool too_stiff = demodulator->learnt.phase.rate > GFI_MAX(frame->wander, QUIET_PHASE);
    const bool done = (!blurred && !warped && !too_stiff) || round == MAX_ROUNDS;
    if (done && payload) {
      gfi_s2pl_correct(frame);
      frame->kernels->join(frame->payload, frame->payload_symbols, payload);
    }
    frame->frequency += drift / GFI_TURN;
    if (done)
      break;
  }
  demodulator->learnt.warps[pls / 2] = frame->warp;
  demodulator->learnt.noise = quality.noise;
  result->snr = 1 / quality.noise;
  return (float)frame->frequency;
}
