#include "sim/ofdm_channel.h"

#include "sim/fading.h"

#include <complex.h>
#include <liquid/liquid.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

struct ofdm_channel {
  ofdm_channel_shape shape;
  size_t samples;       /* of an OFDM symbol, with its prefix */
  float complex *paths; /* [receive][transmit][taps] */
  float complex *lines; /* [transmit][taps + samples]: the last symbol's end, then this symbol */
  float complex *time, *frequency;
  fftplan to_time, to_frequency;
};

ofdm_channel *ofdm_channel_open(ofdm_channel_shape shape) {
  ofdm_channel *medium = calloc(1, sizeof *medium);
  if (!medium)
    return NULL;
  medium->shape = shape;
  medium->samples = shape.tones + shape.prefix;
  medium->paths = calloc(shape.receive * shape.transmit * shape.taps, sizeof(float complex));
  medium->lines = calloc(shape.transmit * (shape.taps + medium->samples), sizeof(float complex));
  medium->time = calloc(shape.tones, sizeof(float complex));
  medium->frequency = calloc(shape.tones, sizeof(float complex));
  if (medium->paths && medium->lines && medium->time && medium->frequency) {
    const unsigned size = (unsigned)shape.tones;
    medium->to_time =
        fft_create_plan(size, medium->frequency, medium->time, LIQUID_FFT_BACKWARD, 0);
    medium->to_frequency =
        fft_create_plan(size, medium->time, medium->frequency, LIQUID_FFT_FORWARD, 0);
  }
  if (medium->to_time && medium->to_frequency)
    return medium;
  ofdm_channel_close(medium);
  return NULL;
}

void ofdm_channel_close(ofdm_channel *medium) {
  if (!medium)
    return;
  if (medium->to_time)
    fft_destroy_plan(medium->to_time);
  if (medium->to_frequency)
    fft_destroy_plan(medium->to_frequency);
  free(medium->frequency);
  free(medium->time);
  free(medium->lines);
  free(medium->paths);
  free(medium);
}

/* Transforms `time`, and writes the tones `stride` symbols apart. */
static void put_tones(ofdm_channel *medium, float scale, float *tones, size_t stride) {
  fft_execute(medium->to_frequency);
  for (size_t tone = 0; tone < medium->shape.tones; tone++) {
    tones[2 * tone * stride] = scale * crealf(medium->frequency[tone]);
    tones[2 * tone * stride + 1] = scale * cimagf(medium->frequency[tone]);
  }
}

void ofdm_channel_draw(ofdm_channel *medium, gfec_noise *noise, float *matrices) {
  const ofdm_channel_shape *shape = &medium->shape;
  const size_t pairs = shape->receive * shape->transmit;
  for (size_t pair = 0; pair < pairs; pair++) {
    float complex *paths = medium->paths + pair * shape->taps;
    fading_draw_paths(noise, (float *)paths, shape->taps);
    memset(medium->time, 0, shape->tones * sizeof *medium->time);
    memcpy(medium->time, paths, shape->taps * sizeof *paths);
    put_tones(medium, 1, matrices + 2 * pair, pairs);
  }
  memset(medium->lines, 0,
         shape->transmit * (shape->taps + medium->samples) * sizeof *medium->lines);
}

static void transmit(ofdm_channel *medium, size_t antenna, const float *sent) {
  const ofdm_channel_shape *shape = &medium->shape;
  float complex *line = medium->lines + antenna * (shape->taps + medium->samples);
  const float scale = 1 / sqrtf((float)shape->tones);
  for (size_t tone = 0; tone < shape->tones; tone++) {
    const float *symbol = sent + 2 * (tone * shape->transmit + antenna);
    medium->frequency[tone] = scale * symbol[0] + scale * symbol[1] * I;
  }
  fft_execute(medium->to_time);
  memmove(line, line + medium->samples, shape->taps * sizeof *line);
  line += shape->taps;
  memcpy(line, medium->time + shape->tones - shape->prefix, shape->prefix * sizeof *line);
  memcpy(line + shape->prefix, medium->time, shape->tones * sizeof *line);
}

/* In real arithmetic, which compilers vectorise; C's complex product checks for infinities. */
static void add_echo(float *restrict sum, const float *restrict samples, float complex gain,
                     size_t count) {
  const float re = crealf(gain), im = cimagf(gain);
  for (size_t i = 0; i < 2 * count; i += 2) {
    sum[i] += re * samples[i] - im * samples[i + 1];
    sum[i + 1] += re * samples[i + 1] + im * samples[i];
  }
}

void ofdm_channel_pass(ofdm_channel *medium, gfec_noise *noise, double noise_power,
                       const float *sent, float *received) {
  const ofdm_channel_shape *shape = &medium->shape;
  for (size_t t = 0; t < shape->transmit; t++)
    transmit(medium, t, sent);
  const float complex *path = medium->paths;
  for (size_t r = 0; r < shape->receive; r++) {
    gfec_noise_fill(noise, (float *)medium->time, shape->tones, noise_power);
    for (size_t t = 0; t < shape->transmit; t++) {
      const float complex *after_prefix =
          medium->lines + (t + 1) * (shape->taps + medium->samples) - shape->tones;
      for (size_t tap = 0; tap < shape->taps; tap++)
        add_echo((float *)medium->time, (const float *)(after_prefix - tap), *path++, shape->tones);
    }
    put_tones(medium, 1 / sqrtf((float)shape->tones), received + 2 * r, shape->receive);
  }
}
