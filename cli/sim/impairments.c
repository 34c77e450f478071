#include "sim/impairments.h"

#include "common/message.h"

#include <math.h>

static double or_zero(double option) { return isnan(option) ? 0 : option; }

bool impairments_wanted(const options *given) {
  return !isnan(given->carrier_offset) || !isnan(given->carrier_drift) || !isnan(given->phase) ||
         !isnan(given->phase_noise) || !isnan(given->gain_swing) || !isnan(given->dc) ||
         !isnan(given->clock_ppm) || given->mirror;
}

int impairments_open(gfec_impairments **link, const options *given, double sps, double power) {
  const gfec_impairment_options wanted = {.size = sizeof wanted,
                                          .seed = (uint64_t)given->seed,
                                          .esn0_db = given->snr_db,
                                          .sps = sps,
                                          .power = power,
                                          .clock_ppm = or_zero(given->clock_ppm),
                                          .carrier_offset = or_zero(given->carrier_offset),
                                          .carrier_drift = or_zero(given->carrier_drift),
                                          .phase_degrees = or_zero(given->phase),
                                          .phase_noise_degrees = or_zero(given->phase_noise),
                                          .gain_swing_db = or_zero(given->gain_swing),
                                          .dc = or_zero(given->dc),
                                          .period = or_zero(given->period),
                                          .mirror = given->mirror};
  gfec_error error;
  return gfec_impairments_create(link, &wanted, &error) ? fail_library(&error) : STATUS_OK;
}

static int write_ready(gfec_impairments *link, writer *out) {
  const float *samples;
  int status = STATUS_OK;
  for (size_t count; !status && (count = gfec_impairments_pull(link, &samples));)
    status = writer_samples(out, samples, count);
  return status;
}

int impairments_pass(gfec_impairments *link, const float *samples, size_t count, writer *out) {
  int status = STATUS_OK;
  for (size_t done = 0; done < count && !status; status = write_ready(link, out))
    done += gfec_impairments_push(link, samples + 2 * done, count - done);
  return status;
}

int impairments_finish(gfec_impairments *link, writer *out) {
  gfec_impairments_end(link);
  return write_ready(link, out);
}
