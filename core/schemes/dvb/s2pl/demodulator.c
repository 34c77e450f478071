/* The level comes from the payload's power and the phase from the trellis. Soft decisions then
 * refine both, and train the corrections for distortion. */
#include "schemes/dvb/s2pl/demodulator.h"

#include "schemes/dvb/s2pl/level.h"
#include "schemes/dvb/s2pl/trellis.h"

#include <math.h>
#include <string.h>

enum { PREFERRED_GOLDS = 7, GOLD_STEP = 10949, MAX_ROUNDS = 24, MAX_PASSES = 6 };

#define NOISY_PHASE 2e-5F
#define QUIET_PHASE 5e-6F /* below this process noise, the trellis does not depend on it */

struct gfi_s2pl_demodulator {
  gfi_s2pl_blocks frame;
  gfi_s2pl_trellis *trellis;
  gfi_s2pl_equaliser equaliser;
  gfi_s2pl_scrambling scramblings[1 + PREFERRED_GOLDS];
  gfi_s2pl_shape shapes[GFI_S2PL_VALUES / 2];
  struct learnt {
    float complex nonlinearities[GFI_S2PL_VALUES / 2];
    float boosts[GFI_S2PL_VALUES / 2];
    gfi_process_noise power, phase, level;
    float noise; /* of the last frame */
    unsigned unchecked;
  } learnt;
};

gfec_status gfi_s2pl_demodulator_create(gfi_s2pl_demodulator **demodulator, gfi_arena *arena,
                                        gfi_isa isa, uint32_t gold, gfec_error *error) {
  gfi_s2pl_demodulator *made = GFI_NEW(arena, gfi_s2pl_demodulator, 1);
  if (!made)
    return gfi_no_memory(error);
  made->trellis = gfi_s2pl_trellis_create(arena);
  if (!made->trellis || !gfi_s2pl_blocks_init(&made->frame, arena, isa) ||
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
  demodulator->frame.process_noise = 0;
  demodulator->learnt = (struct learnt){0};
}

/* The mean fit of the first blocks of pilots, or of stretches of a dummy frame. */
static float scrambling_fit(gfi_s2pl_blocks *frame, unsigned pls,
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
  gfi_s2pl_blocks *frame = &demodulator->frame;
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

/* How a frame is being demodulated. */
typedef struct approach {
  const gfi_s2pl_job *job;
  bool trust_pilots, level_by_known;
  bool biased; /* such a frame teaches nothing about the rings */
} approach;

static bool is_qpsk(const gfi_s2pl_blocks *frame) { return frame->shape->count == 4; }

/* Finds the levels, the noise and a first phase. */
static void begin(gfi_s2pl_demodulator *demodulator, approach way) {
  const gfi_s2pl_job *job = way.job;
  gfi_s2pl_blocks *frame = &demodulator->frame;
  for (bool tracked = job->tracked;; tracked = false) {
    /* QPSK bears more phase error, so it gets by with fewer blocks. */
    const bool relaxed = tracked && is_qpsk(frame) && frame->process_noise < NOISY_PHASE;
    const size_t length = relaxed ? GFI_S2PL_LONG_BLOCK : GFI_S2PL_SHORT_BLOCK;
    gfi_s2pl_lay_out(frame, job->header.pls, job->next_pls, length);
    gfi_s2pl_level_by_power(frame, &demodulator->learnt.power);
    gfi_s2pl_offset measured = gfi_s2pl_measure_known(frame);
    if (!tracked)
      measured = gfi_s2pl_centre_on_known(frame, measured);
    if (way.level_by_known)
      gfi_s2pl_level_by_known(frame, demodulator->learnt.boosts[job->header.pls / 2]);
    gfi_s2pl_separate_noise(frame, demodulator->learnt.noise, way.trust_pilots);
    if (!tracked)
      gfi_s2pl_acquire(demodulator->trellis, frame, measured, job->header.frequency);
    if (!tracked || gfi_s2pl_follow(demodulator->trellis, frame, measured))
      return;
  }
}

/* One Newton step: `slopes` are those of the likelihood in each block. */
static void load_series(gfi_s2pl_blocks *frame, const float *estimate, const float *slopes,
                        gfi_s2pl_quality quality) {
  const float scale = 1 / ((float)frame->length * quality.efficiency);
  for (size_t k = 0, index; k < frame->series.count; k++) {
    const bool whole = gfi_s2pl_is_whole(frame, k, &index);
    frame->series.value[k] = estimate[k] + (whole ? slopes[index] * scale : 0);
    frame->series.variance[k] = whole ? quality.noise / 2 * scale : GFI_UNMEASURED;
  }
}

typedef struct findings {
  gfi_s2pl_quality angle, radius, both;
} findings;

static gfi_s2pl_quality quality_of(float noise, float mean_square) {
  return (gfi_s2pl_quality){noise, fmaxf(0.05F, fminf(2 * mean_square / noise, 1))};
}

/* Also updates the frame's noise. */
static findings decide(gfi_s2pl_blocks *frame, size_t pieces) {
  const gfi_decision_sums means = gfi_s2pl_decide(frame, pieces);
  const float noise = frame->noise = fmaxf(means.distance, GFI_S2PL_LEAST_NOISE);
  return (findings){quality_of(noise, means.angle_squares), quality_of(noise, means.radius_squares),
                    quality_of(noise, (means.angle_squares + means.radius_squares) / 2)};
}

/* Moves the phases and levels by soft decisions, for as long as the noise falls. For QPSK the
 * harmonic has said all that decisions could, so they only measure. */
static gfi_s2pl_quality refine(gfi_s2pl_demodulator *demodulator) {
  gfi_s2pl_blocks *frame = &demodulator->frame;
  if (is_qpsk(frame))
    return decide(frame, 1).both;
  for (int pass = 1;; pass++) {
    const float noise = frame->noise;
    const findings found = decide(frame, gfi_s2pl_pieces(frame));
    load_series(frame, frame->level, frame->sums.q, found.radius);
    gfi_smooth(&frame->series, &demodulator->learnt.level, frame->level);
    load_series(frame, frame->phase, frame->sums.i, found.angle);
    gfi_s2pl_use_known(frame);
    frame->drift = gfi_smooth(&frame->series, &demodulator->learnt.phase, frame->phase);
    frame->process_noise = demodulator->learnt.phase.rate;
    if (pass == MAX_PASSES || (pass > 1 && found.both.noise > 0.985F * noise))
      return found.both;
  }
}

/* Changes the approach if the payload's power proves to be no guide to its level. */
static gfi_s2pl_quality track(gfi_s2pl_demodulator *demodulator, approach *way) {
  gfi_s2pl_blocks *frame = &demodulator->frame;
  begin(demodulator, *way);
  way->biased = gfi_s2pl_has_rings(frame->shape) && gfi_s2pl_is_biased(frame);
  if (way->biased && way->trust_pilots && !way->level_by_known &&
      gfi_s2pl_known_levels_disagree(frame, demodulator->learnt.boosts[way->job->header.pls / 2])) {
    way->level_by_known = true;
    begin(demodulator, *way);
  }
  return refine(demodulator);
}

/* True if what it learnt makes it worth doing the frame again. A clean QPSK link is checked only
 * now and then, since that costs as much as the rest. */
static bool learn(gfi_s2pl_demodulator *demodulator, gfi_s2pl_quality quality, approach way) {
  gfi_s2pl_blocks *frame = &demodulator->frame;
  if (way.job->tracked && is_qpsk(frame) && !demodulator->equaliser.active &&
      ++demodulator->learnt.unchecked % 4)
    return false;
  const bool blurred = gfi_s2pl_adapt_equaliser(&demodulator->equaliser, frame, quality);
  return (!way.biased && gfi_s2pl_adapt_nonlinearity(frame, quality)) || blurred;
}

static void write_payload(gfi_s2pl_blocks *frame, char *payload) {
  for (size_t number = 0; number < gfi_s2pl_pieces(frame); number++) {
    const gfi_s2pl_piece piece = gfi_s2pl_correct(frame, number);
    frame->kernels.join(frame->payload, piece.count, payload + piece.place * 2 * sizeof(float));
  }
}

float gfi_s2pl_demodulate(gfi_s2pl_demodulator *demodulator, const gfi_s2pl_job *job, void *payload,
                          gfec_s2pl_result *result) {
  gfi_s2pl_blocks *frame = &demodulator->frame;
  const unsigned pls = job->header.pls;
  frame->input = job->header.mirrored ? gfi_planes_swap(job->symbols) : job->symbols;
  frame->frequency = job->header.frequency;
  frame->shape = &demodulator->shapes[pls / 2];
  frame->nonlinearity = demodulator->learnt.nonlinearities[pls / 2];
  result->pilots = choose_scrambling(demodulator, pls);
  result->gold = frame->scrambling->gold;

  const gfi_planes symbols = frame->input;
  approach way = {job, .trust_pilots = result->pilots != GFEC_CHECK_FAILED};
  gfi_s2pl_quality quality;
  for (int round = 1;; round++) {
    gfi_s2pl_equalise(&demodulator->equaliser, frame, symbols,
                      gfec_s2pl_symbols(pls) + GFI_S2PL_HEADER);
    const float stiffness = GFI_MAX(frame->process_noise, QUIET_PHASE);
    quality = track(demodulator, &way);
    const bool again = learn(demodulator, quality, way) || frame->process_noise > stiffness;
    const bool done = !again || round == MAX_ROUNDS;
    if (done && payload)
      write_payload(frame, payload);
    frame->frequency += frame->drift / GFI_TURN;
    if (done)
      break;
  }
  demodulator->learnt.nonlinearities[pls / 2] = frame->nonlinearity;
  if (!way.biased)
    demodulator->learnt.boosts[pls / 2] = gfi_s2pl_boost(frame);
  demodulator->learnt.noise = quality.noise;
  result->snr = 1 / quality.noise;
  return (float)frame->frequency;
}
