#include "schemes/dvb/s2pl/distortion.h"

#include <math.h>
#include <string.h>

#define SMALL_STEP 0.15F
#define MAX_NONLINEARITY 0.4F

bool gfi_s2pl_equaliser_init(gfi_s2pl_equaliser *equaliser, gfi_arena *arena) {
  return gfi_planes_create(&equaliser->output, arena, GFEC_S2PL_MAX_SYMBOLS + GFI_S2PL_HEADER) &&
         gfi_planes_create(&equaliser->symbols, arena, GFI_S2PL_PIECE) &&
         gfi_planes_create(&equaliser->errors, arena, GFI_S2PL_PIECE);
}

void gfi_s2pl_equaliser_reset(gfi_s2pl_equaliser *equaliser) {
  equaliser->active = false;
  memset(equaliser->tap, 0, sizeof equaliser->tap);
}

void gfi_s2pl_equalise(gfi_s2pl_equaliser *equaliser, gfi_s2pl_blocks *frame, gfi_planes symbols,
                       size_t count) {
  frame->input = symbols;
  if (!equaliser->active)
    return;
  float taps[2 * GFI_S2PL_TAPS];
  for (int t = 0; t < GFI_S2PL_TAPS; t++) {
    const double cycles = frame->carrier.frequency * (GFI_S2PL_REACH - t);
    const float complex tap = t == GFI_S2PL_REACH ? 1 : equaliser->tap[t] * gfi_phasor(cycles);
    taps[2 * t] = crealf(tap);
    taps[2 * t + 1] = cimagf(tap);
  }
  frame->kernels.filter(gfi_planes_at(symbols, -GFI_S2PL_REACH), count, taps, GFI_S2PL_TAPS,
                        equaliser->output);
  frame->input = equaliser->output;
}

/* Neighbours interfere as they were sent. Descrambling a mirror image scrambles. */
static void scramble(const gfi_s2pl_blocks *frame, gfi_planes from, size_t blocks, gfi_planes to) {
  for (size_t k = 0, index = 0; index + 1 != blocks; k++) {
    if (!gfi_s2pl_is_whole(frame, k, &index))
      continue;
    const gfi_s2pl_block *block = &frame->block[k];
    const ptrdiff_t place = (ptrdiff_t)(index * frame->length);
    const gfi_derotation rotation = {frame->scrambling->quarters, block->start - GFI_S2PL_HEADER, 0,
                                     0, 1};
    frame->kernels.rotate(gfi_planes_swap(gfi_planes_at(from, place)), block->count, &rotation,
                          gfi_planes_swap(gfi_planes_at(to, place)));
  }
}

/* A block form of least mean squares. */
bool gfi_s2pl_adapt_equaliser(gfi_s2pl_equaliser *equaliser, const gfi_s2pl_blocks *frame,
                              gfi_s2pl_quality quality) {
  const size_t blocks = gfi_s2pl_piece_at(frame, 0).whole,
               half =
                   (blocks * frame->length / 2 - GFI_S2PL_REACH) / GFI_BLOCK_STEP * GFI_BLOCK_STEP;
  const size_t count = 2 * half;
  scramble(frame, frame->payload, blocks, equaliser->symbols);
  scramble(frame, frame->errors, blocks, equaliser->errors);
  const gfi_planes errors = gfi_planes_at(equaliser->errors, GFI_S2PL_REACH);
  float error_energy[2], energy[2], total = 0, strongest = 0;
  frame->kernels.dot(errors, errors, count, error_energy);
  frame->kernels.dot(equaliser->symbols, equaliser->symbols, count, energy);
  float complex leak[GFI_S2PL_TAPS] = {0};
  for (int t = 0; t < GFI_S2PL_TAPS; t++) {
    if (t == GFI_S2PL_REACH)
      continue;
    float complex parts[2];
    for (size_t part = 0; part < 2; part++) {
      float sum[2];
      frame->kernels.dot(gfi_planes_at(errors, (ptrdiff_t)(part * half)),
                         gfi_planes_at(equaliser->symbols, t + (ptrdiff_t)(part * half)), half,
                         sum);
      parts[part] = (sum[0] + sum[1] * I) / (energy[0] + 1);
    }
    leak[t] = parts[0] + parts[1];
    const float agreed =
        4 * crealf(parts[0] * conjf(parts[1])); /* an impulse is in one half only */
    total += agreed;
    strongest = fmaxf(strongest, agreed);
  }
  /* Both limits are over five deviations of what noise alone gives. */
  const float chance = error_energy[0] / (energy[0] + 1) / (float)count;
  const bool proven = (total > 30 * chance || strongest > 16 * chance) && total > 3e-5F;
  equaliser->active |= proven;
  if (!equaliser->active || !isfinite(total))
    return false;
  const float step = (proven ? 0.9F : SMALL_STEP) / fmaxf(quality.efficiency, 0.3F);
  float size = 0;
  for (int t = 0; t < GFI_S2PL_TAPS; t++) {
    /* A large step leaves out the taps that only noise would move. */
    if (!proven || gfi_power(leak[t]) > 2 * chance)
      equaliser->tap[t] -= step * leak[t];
    size += gfi_power(equaliser->tap[t]);
  }
  if (size > 1)
    gfi_s2pl_equaliser_reset(equaliser);
  return proven;
}

bool gfi_s2pl_adapt_nonlinearity(gfi_s2pl_blocks *frame, gfi_s2pl_quality quality) {
  if (!gfi_s2pl_has_rings(frame->shape))
    return false;
  gfi_decision decision;
  gfi_s2pl_prepare_decision(&decision, frame->shape, quality.noise);
  for (struct gfi_decision_point *a = decision.point; a < decision.point + decision.points; a++) {
    const float excess = gfi_excess_power(&frame->shape->nonlinearity, a->value_energy);
    a->value_i *= excess;
    a->value_q *= excess;
    a->value_energy *= excess;
  }
  const size_t blocks = gfi_s2pl_piece_at(frame, 0).whole;
  const gfi_decision_sums all = frame->kernels.decide(frame->payload, blocks, frame->length,
                                                      &decision, frame->errors, frame->sums);
  float angle = 0, radius = 0;
  for (size_t k = 0; k < blocks; k++) {
    angle += frame->sums.i[k];
    radius += frame->sums.q[k];
  }
  const float per_angle = angle / (all.angle_squares + 1e-6F);
  const float per_radius = radius / (all.radius_squares + 1e-6F);
  const float complex change = (per_radius + per_angle * I) * quality.noise / 2;
  const float span = frame->shape->nonlinearity.high - frame->shape->nonlinearity.low;
  const bool proven = angle * per_angle + radius * per_radius > 25 && span * cabsf(change) > 0.004F;
  if (!proven && frame->nonlinearity == 0)
    return false;
  frame->nonlinearity -= (proven ? 1 : SMALL_STEP) * change;
  if (!(span * cabsf(frame->nonlinearity) < MAX_NONLINEARITY))
    frame->nonlinearity = 0;
  return proven;
}
