#include "sim/fading.h"

#include "common/message.h"

#include <gigafec/adaptive.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The power of the paths falls exponentially, by this much over their whole span. */
static const double TAP_DECAY_DB = 20;
/* Keeps the equalised noise finite in a null. */
static const float MIN_POWER = 1e-12F;

static size_t property(const gfec_mode *mode, const char *key, size_t absent) {
  const char *text = gfec_mode_value(mode, key);
  return text ? strtoul(text, NULL, 10) : absent;
}

static int prepare_multipath(fading *channel) {
  channel->turns = malloc(2 * channel->tones * sizeof(float));
  if (!channel->turns)
    return fail_memory();
  for (size_t i = 0; i < channel->tones; i++) {
    double angle = -2 * acos(-1) * (double)i / (double)channel->tones;
    channel->turns[2 * i] = (float)cos(angle);
    channel->turns[2 * i + 1] = (float)sin(angle);
  }
  return STATUS_OK;
}

int fading_open(fading *channel, const gfec_mode *mode, const options *given) {
  *channel = (fading){.symbols = gfec_mode_size(mode, GFEC_SYMBOLS),
                      .received_symbols = gfec_mode_size(mode, GFEC_RECEIVED_SYMBOLS),
                      .state_floats = gfec_mode_size(mode, GFEC_MATRIX_FLOATS),
                      .transmit = property(mode, "transmit_antennas", 1),
                      .receive = property(mode, "receive_antennas", 1),
                      .tones = property(mode, "tones", 0),
                      .streams = property(mode, "streams", 1),
                      .taps = given->taps ? (size_t)given->taps : DEFAULT_TAPS};
  bool fades = given->fading == FADING_RAYLEIGH || (!given->fading && given->taps);
  if (!given->fading && gfec_adaptive_channel(mode, NULL)) {
    channel->kind = PLANNED_MIMO;
    channel->listed = gfec_adaptive_channel(mode, &channel->tones);
  } else if (channel->state_floats) {
    channel->kind = given->fading == FADING_NONE ? IDENTITY_MIMO : RAYLEIGH_MIMO;
  } else if (!given->fading && gfec_adaptive_snrs(mode, NULL)) {
    channel->kind = LISTED_SNRS;
    channel->listed = gfec_adaptive_snrs(mode, &channel->tones);
    channel->state_floats = channel->symbols;
  } else if (fades) {
    channel->kind = channel->tones ? SELECTIVE_FADING : FAST_FADING;
    channel->state_floats = channel->symbols;
  }
  if (channel->kind == SELECTIVE_FADING)
    return prepare_multipath(channel);
  if (given->taps)
    return fail(STATUS_INPUT, "--taps needs Rayleigh fading and a mode with tones, such as vht");
  return STATUS_OK;
}

void fading_close(fading *channel) { free(channel->turns); }

const char *fading_name(const fading *channel) {
  static const char *const names[] = {[WHITE_NOISE] = "white noise",
                                      [FAST_FADING] = "Rayleigh fading",
                                      [SELECTIVE_FADING] = "frequency-selective Rayleigh fading",
                                      [LISTED_SNRS] = "the listed sub-channels",
                                      [IDENTITY_MIMO] = "white noise",
                                      [PLANNED_MIMO] = "the planned MIMO channel",
                                      [RAYLEIGH_MIMO] = "Rayleigh MIMO fading"};
  return names[channel->kind];
}

static void draw_matrices(const fading *channel, gfec_noise *noise, float *matrices) {
  if (channel->kind == PLANNED_MIMO) {
    const size_t slot = 2 * channel->tones * channel->receive * channel->transmit;
    for (size_t at = 0; at < channel->state_floats; at += slot)
      memcpy(matrices + at, channel->listed, slot * sizeof *matrices);
    return;
  }
  if (channel->kind == RAYLEIGH_MIMO) {
    gfec_noise_fill(noise, matrices, channel->state_floats / 2, 1);
    return;
  }
  for (size_t entry = 0; entry < channel->state_floats / 2; entry++) {
    size_t row = entry / channel->transmit % channel->receive, column = entry % channel->transmit;
    matrices[2 * entry] = row == column;
    matrices[2 * entry + 1] = 0;
  }
}

static void add_products(const fading *channel, const float *matrices, const float *sent,
                         float *received) {
  for (size_t use = 0; use < channel->symbols / channel->transmit; use++) {
    const float *x = sent + 2 * use * channel->transmit;
    for (size_t row = 0; row < channel->receive; row++, received += 2)
      for (size_t t = 0; t < channel->transmit; t++, matrices += 2) {
        received[0] += matrices[0] * x[2 * t] - matrices[1] * x[2 * t + 1];
        received[1] += matrices[0] * x[2 * t + 1] + matrices[1] * x[2 * t];
      }
  }
}

void fading_draw_paths(gfec_noise *noise, float *paths, size_t taps) {
  gfec_noise_fill(noise, paths, taps, 1);
  double total = 0;
  for (size_t tap = 0; tap < taps; tap++) {
    float amplitude = (float)pow(10, -TAP_DECAY_DB / 20 * (double)tap / (double)taps);
    paths[2 * tap] *= amplitude;
    paths[2 * tap + 1] *= amplitude;
    total += amplitude * amplitude;
  }
  for (size_t i = 0; i < 2 * taps; i++)
    paths[i] /= (float)sqrt(total);
}

/* One stream's power on each tone. */
static void draw_response(const fading *channel, gfec_noise *noise, float *powers) {
  float paths[2 * MAX_TAPS];
  fading_draw_paths(noise, paths, channel->taps);
  for (size_t tone = 0; tone < channel->tones; tone++) {
    float re = 0, im = 0;
    for (size_t tap = 0, at = 0; tap < channel->taps; tap++) {
      const float *turn = channel->turns + 2 * at;
      re += paths[2 * tap] * turn[0] - paths[2 * tap + 1] * turn[1];
      im += paths[2 * tap] * turn[1] + paths[2 * tap + 1] * turn[0];
      at += at + tone < channel->tones ? tone : tone - channel->tones;
    }
    powers[tone] = re * re + im * im;
  }
}

/* `scratch` holds a frame of symbols. */
static void draw_powers(const fading *channel, gfec_noise *noise, float *scratch, float *powers) {
  if (channel->kind == FAST_FADING) {
    gfec_noise_fill(noise, scratch, channel->symbols, 1);
    for (size_t i = 0; i < channel->symbols; i++)
      powers[i] = scratch[2 * i] * scratch[2 * i] + scratch[2 * i + 1] * scratch[2 * i + 1];
    return;
  }
  if (channel->kind == LISTED_SNRS) {
    double sum = 0;
    for (size_t i = 0; i < channel->tones; i++)
      sum += channel->listed[i];
    for (size_t i = 0; i < channel->tones && i < channel->symbols; i++)
      powers[i] = (float)(channel->listed[i] / sum * (double)channel->tones);
  } else {
    for (size_t stream = 0; stream < channel->streams; stream++)
      draw_response(channel, noise, powers + stream * channel->tones);
  }
  /* The channel stands still from one OFDM symbol to the next. */
  const size_t period = channel->streams * channel->tones;
  for (size_t i = period; i < channel->symbols; i++)
    powers[i] = powers[i - period];
}

void fading_apply(const fading *channel, gfec_noise *noise, double esn0_db, const float *sent,
                  float *received, float *state) {
  double noise_power = pow(10, -esn0_db / 10);
  if (channel->kind == WHITE_NOISE) {
    memcpy(received, sent, 2 * channel->symbols * sizeof *sent);
    gfec_noise_add(noise, received, channel->symbols, noise_power);
  } else if (fading_is_mimo(channel)) {
    draw_matrices(channel, noise, state);
    gfec_noise_fill(noise, received, channel->received_symbols, noise_power);
    add_products(channel, state, sent, received);
  } else {
    /* Equalising divides the noise by the gain, whose phase makes no difference to it. */
    draw_powers(channel, noise, received, state);
    gfec_noise_fill(noise, received, channel->symbols, 1);
    for (size_t i = 0; i < channel->symbols; i++) {
      state[i] = (state[i] + MIN_POWER) / (float)noise_power;
      float deviation = 1 / sqrtf(state[i]);
      received[2 * i] = sent[2 * i] + deviation * received[2 * i];
      received[2 * i + 1] = sent[2 * i + 1] + deviation * received[2 * i + 1];
    }
  }
}
