/* What lies between the mapper and the demapper: AWGN, with or without Rayleigh fading. */
#include "dsp/fading.h"

#include "base/structs.h"

#include <gigafec/adaptive.h>
#include <math.h>
#include <stdlib.h>

typedef enum model {
  WHITE_NOISE,
  FAST_FADING,      /* a new gain for each symbol, equalised */
  SELECTIVE_FADING, /* a new multipath response for each frame and stream, equalised */
  LISTED_SNRS,      /* turbo-adaptive's own sub-channels, with their mean moved to the SNR */
  IDENTITY_MIMO,    /* receive antenna r hears transmit antenna r */
  PLANNED_MIMO,     /* the matrices that turbo-adaptive planned for */
  RAYLEIGH_MIMO     /* a new matrix for each channel use, its entries of mean power 1 */
} model;

struct gfec_fading {
  model kind;
  size_t symbols, received_symbols; /* of a frame */
  size_t state_floats;              /* what the receiver is told: matrices, or an SNR a symbol */
  size_t transmit, receive;         /* antennas */
  size_t tones, streams, taps;
  const float *listed; /* an SNR or a matrix for each of `tones` */
  float turns[];       /* exp(-2 pi j i / tones) */
};

/* The power of the paths falls exponentially, by this much over their whole span. */
static const double TAP_DECAY_DB = 20;
/* Keeps the equalised noise finite in a null. */
static const float MIN_POWER = 1e-12F;

static void choose_model(gfec_fading *channel, const gfec_mode *mode, gfec_fading_options given) {
  const bool is_usual = given.kind == GFEC_FADING_USUAL;
  if (is_usual && gfec_adaptive_channel(mode, NULL)) {
    channel->kind = PLANNED_MIMO;
    channel->listed = gfec_adaptive_channel(mode, &channel->tones);
  } else if (channel->state_floats) {
    channel->kind = given.kind == GFEC_FADING_NONE ? IDENTITY_MIMO : RAYLEIGH_MIMO;
  } else if (is_usual && gfec_adaptive_snrs(mode, NULL)) {
    channel->kind = LISTED_SNRS;
    channel->listed = gfec_adaptive_snrs(mode, &channel->tones);
    channel->state_floats = channel->symbols;
  } else if (given.kind == GFEC_FADING_RAYLEIGH || (is_usual && given.taps)) {
    channel->kind = channel->tones ? SELECTIVE_FADING : FAST_FADING;
    channel->state_floats = channel->symbols;
  }
}

gfec_status gfec_fading_create(gfec_fading **fading, const gfec_mode *mode,
                               const gfec_fading_options *options, gfec_error *error) {
  if (fading)
    *fading = NULL;
  if (!fading || !mode)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_fading_create was given a null pointer");
  gfec_fading_options given;
  GFI_TRY(GFI_IMPORT(&given, options, gfec_fading_options, taps, error));
  if ((unsigned)given.kind > GFEC_FADING_RAYLEIGH)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "%d is no gfec_fading_kind", given.kind);
  if (given.taps > GFEC_MAX_TAPS)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "a channel has at most %d taps", GFEC_MAX_TAPS);
  gfec_fading channel = {.symbols = gfec_mode_size(mode, GFEC_SYMBOLS),
                         .received_symbols = gfec_mode_size(mode, GFEC_RECEIVED_SYMBOLS),
                         .state_floats = gfec_mode_size(mode, GFEC_MATRIX_FLOATS),
                         .transmit = gfec_mode_size(mode, GFEC_TRANSMIT_ANTENNAS),
                         .receive = gfec_mode_size(mode, GFEC_RECEIVE_ANTENNAS),
                         .tones = gfec_mode_size(mode, GFEC_TONES),
                         .streams = gfec_mode_size(mode, GFEC_SPATIAL_STREAMS),
                         .taps = given.taps ? given.taps : GFEC_USUAL_TAPS};
  choose_model(&channel, mode, given);
  if (given.taps && channel.kind != SELECTIVE_FADING)
    return gfi_fail(error, GFEC_ERROR_UNSUPPORTED,
                    "taps need Rayleigh fading and a mode with tones, such as vht");
  gfec_fading *made = *fading = malloc(sizeof channel + 2 * channel.tones * sizeof(float));
  if (!made)
    return gfi_no_memory(error);
  *made = channel;
  for (size_t i = 0; i < made->tones; i++) {
    const double angle = -2 * GFI_PI * (double)i / (double)made->tones;
    made->turns[2 * i] = (float)cos(angle);
    made->turns[2 * i + 1] = (float)sin(angle);
  }
  return GFEC_OK;
}

void gfec_fading_destroy(gfec_fading *fading) { free(fading); }

size_t gfec_fading_state_floats(const gfec_fading *fading) {
  return fading ? fading->state_floats : 0;
}

const char *gfec_fading_name(const gfec_fading *fading) {
  static const char *const names[] = {[WHITE_NOISE] = "white noise",
                                      [FAST_FADING] = "Rayleigh fading",
                                      [SELECTIVE_FADING] = "frequency-selective Rayleigh fading",
                                      [LISTED_SNRS] = "the listed sub-channels",
                                      [IDENTITY_MIMO] = "white noise",
                                      [PLANNED_MIMO] = "the planned MIMO channel",
                                      [RAYLEIGH_MIMO] = "Rayleigh MIMO fading"};
  return fading ? names[fading->kind] : NULL;
}

static void draw_matrices(const gfec_fading *channel, gfec_noise *noise, float *matrices) {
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

static void add_products(const gfec_fading *channel, const float *matrices, const float *sent,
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

void gfi_draw_paths(gfec_noise *noise, float *paths, size_t taps) {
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
static void draw_response(const gfec_fading *channel, gfec_noise *noise, float *powers) {
  float paths[2 * GFEC_MAX_TAPS];
  gfi_draw_paths(noise, paths, channel->taps);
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
static void draw_powers(const gfec_fading *channel, gfec_noise *noise, float *scratch,
                        float *powers) {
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

void gfec_fading_apply(const gfec_fading *fading, gfec_noise *noise, double esn0_db,
                       const float *sent, float *received, float *state) {
  double noise_power = pow(10, -esn0_db / 10);
  if (fading->kind == WHITE_NOISE) {
    memcpy(received, sent, 2 * fading->symbols * sizeof *sent);
    gfec_noise_add(noise, received, fading->symbols, noise_power);
  } else if (fading->kind >= IDENTITY_MIMO) {
    draw_matrices(fading, noise, state);
    gfec_noise_fill(noise, received, fading->received_symbols, noise_power);
    add_products(fading, state, sent, received);
  } else {
    /* Equalising divides the noise by the gain, whose phase makes no difference to it. */
    draw_powers(fading, noise, received, state);
    gfec_noise_fill(noise, received, fading->symbols, 1);
    for (size_t i = 0; i < fading->symbols; i++) {
      state[i] = (state[i] + MIN_POWER) / (float)noise_power;
      float deviation = 1 / sqrtf(state[i]);
      received[2 * i] = sent[2 * i] + deviation * received[2 * i];
      received[2 * i + 1] = sent[2 * i + 1] + deviation * received[2 * i + 1];
    }
  }
}
