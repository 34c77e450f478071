/* Lloyd's algorithm (k-means) finds two levels and four. The likelihoods of the two Gaussian
 * mixtures, and of a single Gaussian, then decide between NRZ, PAM4 and noise. */
#include "schemes/ethernet/slicer.h"

#include <math.h>
#include <stdlib.h>

enum { MIN_SAMPLES = 256, FIT_SAMPLES = 2048, FIT_STEPS = 4 };

typedef struct clusters {
  unsigned levels;
  double mean[4], count[4], total, deviation;
} clusters;

/* One step of Lloyd's algorithm. Samples outside [low, high], NaN too, are left out. */
static clusters assign(const gfi_eth_slicer *slicer, const float *samples, size_t count, double low,
                       double high) {
  const float *cut = slicer->thresholds;
  clusters found = {.levels = slicer->levels};
  double sums[4] = {0}, squares = 0;
  for (size_t i = 0; i < count; i++) {
    const float x = samples[i];
    if (!(x >= low && x <= high))
      continue;
    const int level = slicer->levels == 2 ? x > cut[1] : (x > cut[0]) + (x > cut[1]) + (x > cut[2]);
    const double offset = (double)x - cut[1];
    sums[level] += offset;
    squares += offset * offset;
    found.count[level]++;
  }
  for (size_t level = 0; level < found.levels; level++) {
    const double mean = sums[level] / fmax(found.count[level], 1);
    found.mean[level] = cut[1] + mean;
    found.total += found.count[level];
    squares -= mean * sums[level];
  }
  found.deviation = sqrt(fmax(squares, 0) / fmax(found.total, 1));
  return found;
}

static void take_midpoints(gfi_eth_slicer *slicer, const clusters *found) {
  for (size_t i = 0; i + 1 < found->levels; i++)
    slicer->thresholds[i + (found->levels == 2)] =
        (float)((found->mean[i] + found->mean[i + 1]) / 2);
}

/* Scrambled data fills the levels evenly, and a transmitter spaces them nearly so. */
static bool plausible(const clusters *found) {
  const double spacing = (found->mean[found->levels - 1] - found->mean[0]) / (found->levels - 1);
  for (size_t i = 0; i < found->levels; i++)
    if (fabs(found->count[i] * found->levels - found->total) > 0.35 * found->total ||
        (i && !(found->mean[i] - found->mean[i - 1] > 0.62 * spacing)))
      return false;
  return true;
}

/* The mean logarithm of the density, up to a constant. */
static double likelihood(const clusters *found, const float *samples, size_t count, double floor) {
  const double deviation = fmax(found->deviation, floor);
  double sum = 0;
  for (size_t i = 0; i < count; i++) {
    float density = 1e-9F;
    for (size_t level = 0; level < found->levels; level++) {
      const double distance = (samples[i] - found->mean[level]) / deviation;
      density += fabs(distance) < 6 ? expf((float)(-distance * distance / 2)) : 0;
    }
    sum += logf(density);
  }
  return sum / (double)count - log(deviation * found->levels);
}

/* The number within `tolerance` of `value` that lies on the coarsest binary or decimal grid. */
static double roundest(double value, double tolerance) {
  if (fabs(value) <= tolerance)
    return 0;
  double best = value, best_step = 0;
  for (int base = 2; base <= 10; base += 8)
    for (int power = (int)ceil(log(fabs(value)) / log(base)); pow(base, power) > best_step;
         power--) {
      const double step = pow(base, power), near = round(value / step) * step;
      if (fabs(near - value) <= tolerance) {
        best = near;
        best_step = step;
      }
    }
  return best;
}

/* Thresholds that the samples cannot tell from even spacing and round numbers are made so. That
 * costs nothing measurable, and a simulation is then sliced at exactly its nominal thresholds. */
static void round_thresholds(gfi_eth_slicer *slicer, const clusters *found) {
  const double *mean = found->mean;
  const bool pam4 = found->levels == 4;
  const double centre =
      pam4 ? (mean[0] + mean[1] + mean[2] + mean[3]) / 4 : (mean[0] + mean[1]) / 2;
  const double spacing =
      pam4 ? (3 * (mean[3] - mean[0]) + mean[2] - mean[1]) / 10 : mean[1] - mean[0];
  const double tolerance = 7 * found->deviation / sqrt(found->total) + spacing / 400;
  for (int i = 0; pam4 && i < 3; i++)
    if (fabs(slicer->thresholds[i] - centre - (i - 1) * spacing) > tolerance)
      return;
  for (int i = 0; i < 3; i++)
    slicer->thresholds[i] =
        (float)(roundest(centre, tolerance) + (i - 1) * roundest(spacing, tolerance));
}

/* NRZ keeps its outer thresholds too, a spacing from the middle one, to bound the outliers. */
bool gfi_eth_slicer_track(gfi_eth_slicer *slicer, const float *samples, size_t count) {
  const double low = slicer->thresholds[0], high = slicer->thresholds[2];
  const clusters found = assign(slicer, samples, count, 2 * low - high, 2 * high - low);
  if (found.total < MIN_SAMPLES || !plausible(&found))
    return false;
  take_midpoints(slicer, &found);
  round_thresholds(slicer, &found);
  return true;
}

static int compare_floats(const void *a, const void *b) {
  return (*(const float *)a > *(const float *)b) - (*(const float *)a < *(const float *)b);
}

/* The rate is scaled to what it would be with half of the samples on each side. */
static void count_crossings(gfi_eth_slicer *slicer, const float *samples, size_t count,
                            float middle) {
  size_t crossings = 0, above = samples[0] > middle;
  for (size_t i = 1; i < count; i++) {
    crossings += (samples[i] > middle) != (samples[i - 1] > middle);
    above += samples[i] > middle;
  }
  if (crossings)
    slicer->crossings =
        (double)crossings * (double)count / (4 * (double)above * (double)(count - above));
}

void gfi_eth_slicer_train(gfi_eth_slicer *slicer, const float *samples, size_t count) {
  float some[FIT_SAMPLES], sorted[MIN_SAMPLES];
  size_t kept = 0;
  for (size_t i = 0; i < count && kept < FIT_SAMPLES; i += count / FIT_SAMPLES | 1)
    if (fabsf(samples[i]) < 1e30F)
      some[kept++] = samples[i];
  if (kept < MIN_SAMPLES)
    return;
  for (size_t i = 0; i < MIN_SAMPLES; i++)
    sorted[i] = some[i * kept / MIN_SAMPLES];
  qsort(sorted, MIN_SAMPLES, sizeof *sorted, compare_floats);
  /* The centres of PAM4's outer levels, whose span also gives NRZ's. */
  const double low = sorted[MIN_SAMPLES / 8], high = sorted[MIN_SAMPLES * 7 / 8];
  const double span = high - low, middle = (low + high) / 2;
  if (!(span > 0))
    return;
  count_crossings(slicer, samples, count, (float)middle);

  gfi_eth_slicer best = {0};
  double best_likelihood = -INFINITY;
  for (unsigned levels = 4; levels >= 2; levels -= 2) {
    const double spacing = span / (levels - 1);
    gfi_eth_slicer trial = {levels,
                            {(float)(middle - spacing), (float)middle, (float)(middle + spacing)},
                            slicer->crossings};
    clusters found;
    for (int step = 0; step < FIT_STEPS; step++) {
      found = assign(&trial, some, kept, low - span, high + span);
      take_midpoints(&trial, &found);
    }
    const double fit = likelihood(&found, some, kept, span / 1000);
    if (plausible(&found) && fit > best_likelihood) {
      best = trial;
      best_likelihood = fit;
    }
  }
  const gfi_eth_slicer halves = {.levels = 2, .thresholds[1] = (float)middle};
  const clusters two = assign(&halves, some, kept, low - span, high + span);
  const clusters noise = {
      .levels = 1,
      .mean = {(two.mean[0] * two.count[0] + two.mean[1] * two.count[1]) / two.total},
      .deviation = hypot(two.deviation, (two.mean[1] - two.mean[0]) / 2)};
  if (best_likelihood > likelihood(&noise, some, kept, span / 1000) &&
      gfi_eth_slicer_track(&best, samples, count))
    *slicer = best;
}
