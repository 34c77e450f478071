/* What a radio link does beside adding noise. It works in blocks of a fixed length, so that its
 * output does not depend on how the input is pushed. */
#include "base/structs.h"
#include "dsp/phasor.h"
#include "dsp/resampler.h"

#include <gigafec/channel.h>

/* The gain and the DC offset change every STEADY_SAMPLES. Phase noise is drawn for RUN samples. */
enum { STEADY_SAMPLES = 16, RUN = 256, BLOCK = 4096, USUAL_PERIOD = 100000 };

struct gfec_impairments {
  gfi_arena arena;
  gfec_impairment_options options; /* `sps` includes the clock's error */
  gfec_noise noise, phase_noise;
  gfi_resampler *clock; /* NULL if it is exact */
  double phase;         /* cycles */
  uint64_t samples;     /* given out */
  size_t held;
  bool ended;
  float complex block[BLOCK];
};

static gfec_status check(const gfec_impairment_options *options, gfec_error *error) {
  const double sum = options->carrier_offset + options->carrier_drift + options->phase_degrees +
                     options->gain_swing_db + options->dc + options->sps + options->power +
                     options->period + options->phase_noise_degrees;
  if (!isfinite(sum) || !(options->esn0_db > -INFINITY))
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "an impairment is not a finite number");
  if (options->sps < 0 || options->power < 0 || options->period < 0 ||
      options->phase_noise_degrees < 0)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT,
                    "sps, power, period and phase noise cannot be negative");
  if (!(fabs(options->clock_ppm) <= 1e5))
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "clock_ppm is at most 100000 either way");
  return GFEC_OK;
}

static gfec_status build(gfec_impairments *link, const gfec_impairment_options *given,
                         gfec_error *error) {
  gfec_impairment_options *options = &link->options;
  GFI_TRY(GFI_IMPORT(options, given, gfec_impairment_options, mirror, error));
  GFI_TRY(check(options, error));
  const double clock = 1 + options->clock_ppm / 1e6;
  options->sps = (options->sps > 0 ? options->sps : 1) * clock;
  options->power = options->power > 0 ? options->power : 1;
  options->period = options->period > 0 ? options->period : USUAL_PERIOD;
  link->phase = options->phase_degrees / 360;
  gfec_noise_seed(&link->noise, options->seed, 0);
  gfec_noise_seed(&link->phase_noise, options->seed, 1);
  if (clock == 1)
    return GFEC_OK;
  gfi_polyphase filter;
  if (gfi_polyphase_interpolator(&filter, &link->arena))
    link->clock = gfi_resampler_create(&link->arena, gfi_fastest_isa(), filter, 1 / clock, 0);
  return link->clock ? GFEC_OK : gfi_no_memory(error);
}

gfec_status gfec_impairments_create(gfec_impairments **link, const gfec_impairment_options *options,
                                    gfec_error *error) {
  if (link)
    *link = NULL;
  if (!link || !options)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_impairments_create was given a null pointer");
  gfi_arena arena = {0};
  gfec_impairments *made = GFI_NEW(&arena, gfec_impairments, 1);
  if (!made)
    return gfi_no_memory(error);
  made->arena = arena;
  const gfec_status status = build(made, options, error);
  if (status == GFEC_OK)
    *link = made;
  else
    gfec_impairments_destroy(made);
  return status;
}

void gfec_impairments_destroy(gfec_impairments *link) {
  if (link)
    gfi_arena_free(&link->arena);
}

size_t gfec_impairments_push(gfec_impairments *link, const float *samples, size_t count) {
  if (!link || !samples || link->ended)
    return 0;
  if (link->clock)
    return gfi_resampler_push(link->clock, samples, count);
  count = GFI_MIN(count, BLOCK - link->held);
  memcpy(link->block + link->held, samples, count * sizeof *link->block);
  link->held += count;
  return count;
}

void gfec_impairments_end(gfec_impairments *link) {
  if (!link)
    return;
  link->ended = true;
  if (link->clock)
    gfi_resampler_end(link->clock);
}

static void rotate_carrier(gfec_impairments *link, size_t count) {
  const gfec_impairment_options *by = &link->options;
  const double step = by->carrier_offset / by->sps, drift = by->carrier_drift / (by->sps * by->sps);
  const double deviation = by->phase_noise_degrees / 360;
  if (step == 0 && drift == 0 && deviation == 0 && link->phase == 0)
    return;
  for (size_t done = 0; done < count; done += RUN) {
    float steps[RUN] = {0};
    if (deviation > 0)
      gfec_noise_fill(&link->phase_noise, steps, RUN / 2, 2 * deviation * deviation / by->sps);
    for (size_t k = done; k < count && k < done + RUN; k++) {
      link->block[k] *= gfi_phasor(link->phase);
      link->phase += step + drift * (double)(link->samples + k) + steps[k - done];
      link->phase -= floor(link->phase);
    }
  }
}

/* The gain swings as a sine. The DC offset circles at half its size round its mean. */
static void impair_receiver(gfec_impairments *link, size_t count) {
  const gfec_impairment_options *by = &link->options;
  if (by->gain_swing_db == 0 && by->dc == 0 && !by->mirror)
    return;
  for (size_t done = 0; done < count; done += STEADY_SAMPLES) {
    const double complex swing =
        cexp(I * GFI_TURN * (double)(link->samples + done) / (by->period * by->sps));
    const float gain = (float)pow(10, by->gain_swing_db * cimag(swing) / 20);
    const float complex dc = (float complex)(by->dc * sqrt(by->power) * (1 + swing / 2));
    for (size_t k = done; k < count && k < done + STEADY_SAMPLES; k++)
      link->block[k] = gain * (by->mirror ? conjf(link->block[k]) : link->block[k]) + dc;
  }
}

size_t gfec_impairments_pull(gfec_impairments *link, const float **samples) {
  if (!link || !samples)
    return 0;
  float *pairs = (float *)link->block;
  size_t count = 0;
  if (link->clock) {
    count = gfi_resampler_pull(link->clock, pairs, BLOCK);
  } else if (link->held == BLOCK || link->ended) {
    count = link->held;
    link->held = 0;
  }
  const gfec_impairment_options *by = &link->options;
  rotate_carrier(link, count);
  /* Noise spreads over the whole sampled band, of which the signal takes a part. */
  gfec_noise_add(&link->noise, pairs, count, by->power * by->sps * pow(10, -by->esn0_db / 10));
  impair_receiver(link, count);
  link->samples += count;
  *samples = pairs;
  return count;
}
