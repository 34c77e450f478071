#include "schemes/dvb/s2pl/smoother.h"

#include <math.h>

/* Process noise: the variance that one symbol adds. */
static const float all_rates[GFI_ALL_NOISE_RATES] = {
    1e-10F, 4e-9F, 3e-8F, 1.5e-7F, 7e-7F, 3e-6F, 1.5e-5F, 8e-5F, 2.5e-4F, 6e-4F, 1.5e-3F, 4e-3F};

#define MAX_COST 12.0F
#define MEMORY 0.6F
#define FIRST_SPREAD 10.0F

typedef struct line {
  float start, slope;
} line;

static line fit_line(const gfi_series *series, gfi_slope_prior prior) {
  double total = 0, t = 0, v = 0, tt = 0, tv = 0;
  for (size_t k = 0; k < series->count; k++) {
    const double weight = 1 / series->variance[k], time = series->time[k];
    total += weight;
    t += weight * time;
    v += weight * series->value[k];
    tt += weight * time * time;
    tv += weight * time * series->value[k];
  }
  const double slope = (tv - t * v / total + prior.weight * prior.slope) /
                       (tt - t * t / total + prior.weight + 1e-9);
  return (line){(float)((v - slope * t) / total), (float)slope};
}

double gfi_curvature(const gfi_series *series) {
  const line trend = fit_line(series, (gfi_slope_prior){0});
  double total = 0, centre = 0;
  for (size_t k = 0; k < series->count; k++) {
    total += 1 / series->variance[k];
    centre += series->time[k] / series->variance[k];
  }
  centre /= total;
  double moments[3] = {0}, product = 0; /* of t^2, t^3 and t^4 */
  for (size_t k = 0; k < series->count; k++) {
    const double t = series->time[k] - centre, weighted = t * t / series->variance[k];
    moments[0] += weighted;
    moments[1] += weighted * t;
    moments[2] += weighted * t * t;
    product += weighted * (series->value[k] - trend.start - trend.slope * series->time[k]);
  }
  /* The energy of the part of t^2 that no line explains. The last term keeps a bare pair of
   * headers, which show no curve, from giving a large one. */
  const double energy =
      moments[2] - moments[0] * moments[0] / total - moments[1] * moments[1] / moments[0];
  return 2 * product / (energy + 10 * pow(centre, 4));
}

/* Filters at all rates at once, and adds twice the negative log likelihood of each to `cost`. */
static void filter(gfi_series *series, line trend, const float *rates, float *cost) {
  enum { LOG_EVERY = 16 };
  float mean[GFI_NOISE_RATES] = {0}, spread[GFI_NOISE_RATES], misfit[GFI_NOISE_RATES] = {0};
  double product[GFI_NOISE_RATES];
  for (size_t r = 0; r < GFI_NOISE_RATES; r++) {
    spread[r] = FIRST_SPREAD;
    product[r] = 1;
  }
  for (size_t k = 0; k < series->count; k++) {
    const float elapsed = k ? series->time[k] - series->time[k - 1] : 0;
    const float value = series->value[k] - trend.start - trend.slope * series->time[k];
    const float variance = series->variance[k];
#pragma GCC unroll 1 /* unrolled first, it is not vectorised */
    for (size_t r = 0; r < GFI_NOISE_RATES; r++) {
      const float prior = spread[r] + rates[r] * elapsed, inverse = 1 / (prior + variance);
      const float surprise = value - mean[r];
      misfit[r] += surprise * surprise * inverse;
      product[r] *= variance * inverse;
      series->mean[k][r] = mean[r] += surprise * (prior * inverse);
      series->spread[k][r] = spread[r] = prior * variance * inverse;
    }
    if (k % LOG_EVERY == LOG_EVERY - 1 || k + 1 == series->count)
      for (size_t r = 0; r < GFI_NOISE_RATES; r++) {
        misfit[r] -= (float)log(product[r]);
        product[r] = 1;
      }
  }
  for (size_t r = 0; r < GFI_NOISE_RATES; r++)
    cost[r] += misfit[r];
}

/* Old evidence fades and is bounded, so that one broken frame does not rule the next. */
static size_t choose_rate(gfi_process_noise *noise, size_t first) {
  size_t best = first;
  for (size_t r = first; r < first + GFI_NOISE_RATES; r++)
    if (noise->cost[r] < noise->cost[best])
      best = r;
  noise->rate = all_rates[best];
  const float least = noise->cost[best];
  for (size_t r = 0; r < GFI_ALL_NOISE_RATES; r++)
    noise->cost[r] =
        MEMORY * (r - first < GFI_NOISE_RATES ? fminf(noise->cost[r] - least, MAX_COST) : MAX_COST);
  return best - first;
}

float gfi_smooth(gfi_series *series, gfi_process_noise *process_noise, gfi_slope_prior prior,
                 float *estimate) {
  const line trend = fit_line(series, prior);
  const size_t first = series->fast ? GFI_ALL_NOISE_RATES - GFI_NOISE_RATES : 0;
  const float *rates = all_rates + first;
  filter(series, trend, rates, process_noise->cost + first);
  const size_t r = choose_rate(process_noise, first), last = series->count - 1;
  float later = series->mean[last][r];
  for (size_t k = series->count; k-- > 0;) {
    const float added = k < last ? rates[r] * (series->time[k + 1] - series->time[k]) : 0;
    const float mean = series->mean[k][r], spread = series->spread[k][r];
    later = mean + (later - mean) * (spread / (spread + added));
    estimate[k] = later + trend.start + trend.slope * series->time[k];
  }
  return trend.slope;
}
