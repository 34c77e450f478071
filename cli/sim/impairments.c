#include "sim/impairments.h"

#include "common/message.h"
#include "stream/s2pl_mode.h"
#include "stream/sync/resampler.h"

#include <math.h>
#include <stdlib.h>

enum {
  STEADY_SAMPLES = 16,
  RUN = STEADY_SAMPLES * GFEC_NOISE_BLOCK
}; /* slow things change in steps */

#define USUAL_PERIOD 100000

struct impairments {
  const options *given;
  double sps, power;
  gfec_noise *noise, wander;
  writer *out;
  resampler *clock;
  double phase; /* turns */
  uint64_t samples;
  int status;
};

static double or_zero(double option) { return isnan(option) ? 0 : option; }

static bool turns_carrier(const options *given) {
  return !isnan(given->carrier_offset) || !isnan(given->phase) || !isnan(given->phase_noise);
}

static bool spoils_receiver(const options *given) {
  return !isnan(given->gain_swing) || !isnan(given->dc) || given->mirror;
}

bool impairments_wanted(const options *given) {
  return turns_carrier(given) || spoils_receiver(given) || !isnan(given->clock_ppm);
}

int impairments_sps(double *sps, const options *given, const capture_info *info) {
  pl_mode mode = {.sps = or_zero(given->sps)};
  int status = mode.sps > 0 ? STATUS_OK : pl_complete(&mode, info);
  *sps = fmax(mode.sps, 1);
  return status;
}

static void turn_carrier(impairments *link, float complex *samples, size_t count) {
  const double step = or_zero(link->given->carrier_offset) / link->sps;
  const double wander = or_zero(link->given->phase_noise) / 360;
  for (size_t done = 0; done < count; done += RUN) {
    const size_t run = count - done < RUN ? count - done : RUN;
    float kicks[RUN] = {0};
    if (wander > 0)
      gfec_noise_fill(&link->wander, kicks, RUN / 2, 2 * wander * wander / link->sps);
    for (size_t k = 0; k < run; k++) {
      samples[done + k] *= cexpf(I * (float)(TURN * link->phase));
      link->phase += step + kicks[k];
      link->phase -= floor(link->phase);
    }
  }
}

/* The gain swings as a sine. The DC offset circles at half its size round its mean. */
static void spoil_receiver(impairments *link, float complex *samples, size_t count) {
  const options *given = link->given;
  const double period = (isnan(given->period) ? USUAL_PERIOD : given->period) * link->sps;
  for (size_t done = 0; done < count; done += STEADY_SAMPLES) {
    const double complex swing = cexp(I * TURN * (double)(link->samples + done) / period);
    const float gain = (float)pow(10, or_zero(given->gain_swing) * cimag(swing) / 20);
    const float complex dc =
        (float complex)(or_zero(given->dc) * sqrt(link->power) * (1 + swing / 2));
    for (size_t k = done; k < count && k < done + STEADY_SAMPLES; k++)
      samples[k] = gain * (given->mirror ? conjf(samples[k]) : samples[k]) + dc;
  }
}

static int impair(void *context, float *pairs, size_t count) {
  impairments *link = context;
  if (turns_carrier(link->given))
    turn_carrier(link, (float complex *)pairs, count);
  /* Noise spreads over the whole sampled band, of which the signal takes a part. */
  gfec_noise_add(link->noise, pairs, count,
                 link->power * link->sps * pow(10, -link->given->snr_db / 10));
  if (spoils_receiver(link->given))
    spoil_receiver(link, (float complex *)pairs, count);
  link->samples += count;
  return link->status = writer_samples(link->out, pairs, count);
}

int impairments_open(impairments **opened, const options *given, double sps, gfec_noise *noise,
                     writer *out) {
  impairments *link = *opened = calloc(1, sizeof *link);
  if (!link)
    return fail_memory();
  const double clock = 1 + or_zero(given->clock_ppm) / 1e6;
  *link = (impairments){.given = given,
                        .sps = sps * clock,
                        .noise = noise,
                        .out = out,
                        .phase = or_zero(given->phase) / 360};
  gfec_noise_seed(&link->wander, (uint64_t)given->seed, 1);
  if (clock == 1)
    return STATUS_OK;
  bank filter;
  if (bank_interpolator(&filter))
    link->clock = resampler_create(filter, 1 / clock, 0, given->backend, impair, link);
  return link->clock ? STATUS_OK : fail_memory();
}

int impairments_pass(impairments *link, float *samples, size_t count, double power) {
  link->power = power;
  return link->clock ? resampler_push(link->clock, samples, count) : impair(link, samples, count);
}

int impairments_close(impairments *link) {
  if (!link)
    return STATUS_OK;
  const int status = link->clock && !link->status ? resampler_finish(link->clock) : STATUS_OK;
  resampler_destroy(link->clock);
  free(link);
  return status;
}
