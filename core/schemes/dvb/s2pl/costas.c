#include "schemes/dvb/s2pl/costas.h"

/* The rms phase error that the loop may have, as a share of the angle between outer points. */
#define MAX_JITTER 0.1F
#define DAMPING 0.02F /* the frequency's gain over the square of the phase's */

typedef struct loop {
  float phase, step; /* radians, and radians a symbol */
  float gain;
} loop;

static float complex nearest_point(const gfi_s2pl_shape *shape, float complex symbol) {
  float complex nearest = 0;
  float least = INFINITY;
  for (const float *at = shape->points; at < shape->points + 2 * shape->count; at += 2) {
    const float complex point = gfi_complex(at[0], at[1]);
    const float distance = gfi_power(symbol - point);
    nearest = distance < least ? point : nearest;
    least = GFI_MIN(distance, least);
  }
  return nearest;
}

/* Returns the mean phase. */
static float track_block(loop *state, const gfi_s2pl_shape *shape, gfi_planes symbols,
                         size_t count) {
  float sum = 0;
  for (size_t k = 0; k < count; k++) {
    const float complex symbol =
        gfi_planes_get(symbols, k) * gfi_phasor(-state->phase * (1 / GFI_TURN));
    const float error = fmaxf(-1, fminf(cimagf(symbol * conjf(nearest_point(shape, symbol))), 1));
    state->phase += state->gain * error;
    sum += state->phase;
    state->step += DAMPING * state->gain * state->gain * error;
    state->phase += state->step;
  }
  return sum / (float)count;
}

bool gfi_s2pl_run_costas(gfi_s2pl_blocks *frame, float *phases) {
  const gfi_s2pl_shape *shape = frame->shape;
  const float sector =
      (float)GFI_TURN / (float)(shape->ring_count ? shape->ring[0].harmonic.order : 32);
  /* The steady state of a Kalman filter for a random walk. */
  const float noise = frame->noise / 2, variance = sqrtf(frame->process_noise * noise);
  if (sqrtf(variance) > MAX_JITTER * sector)
    return false;
  loop state = {frame->known[0].phase, 0, variance / (variance + noise)};
  memset(frame->phase, 0, frame->series.count * sizeof *frame->phase);
  const gfi_s2pl_known_symbols *known = frame->known;
  for (size_t k = 0; k < frame->series.count; k++) {
    const gfi_s2pl_block *block = &frame->block[k];
    if (block->index != GFI_S2PL_KNOWN) {
      const size_t place = block->index * frame->length;
      if (place % GFI_S2PL_PIECE == 0)
        gfi_s2pl_correct(frame, place / GFI_S2PL_PIECE);
      phases[k] = track_block(&state, shape,
                              gfi_planes_at(frame->payload, (ptrdiff_t)(place % GFI_S2PL_PIECE)),
                              block->count);
      continue;
    }
    const float half = state.step * (float)block->count / 2;
    const float error = remainderf(known++->phase - (state.phase + half), (float)GFI_TURN);
    if (fabsf(error) > 0.6F * sector)
      return false;
    phases[k] = state.phase + half + error;
    state.phase = phases[k] + half;
  }
  return true;
}
