/* The decision-directed estimate. One cluster of the received magnitudes must be one of the
 * constellation's amplitudes, which leaves a short list of gains. Each is refined by least squares
 * on the nearest points, and the likeliest wins. */
#include "modem/uneven.h"

#include <math.h>

/* Distances are in units of the points' spacing at the lowest gain on the list. */
#define MAX_DISTANCE 0.7F /* a symbol further from every point is an outlier */
#define MAX_NOISE 0.08F   /* N0 up to which decisions are reliable; a wrong gain leaves 1/6 */
#define MIN_NOISE 0.0005F /* smaller residuals, such as a digitiser's, favour no gain */

typedef struct decision {
  float point[2];
  uint16_t label;
  bool inlier;
} decision;

typedef struct search {
  const gfi_constellation *c;
  const gfi_sample *sample;
  float spacing_squared;
  uint16_t axis_labels[2][1 << GFI_MAX_BIT_LEVELS]; /* of a square QAM's amplitudes, ascending */
  decision decisions[GFI_MAX_SAMPLE];
} search;

typedef struct candidate {
  float gain, noise;
  size_t inliers;
  double log_likelihood, log_prior;
  bool is_stuck; /* nearly all symbols have one label, which no codeword repeats */
} candidate;

/* ---- Nearest points ---- */

static void label_axes(search *s) {
  const gfi_square_qam *qam = &s->c->qam;
  const unsigned levels = 1U << qam->depth;
  for (unsigned axis = 0; axis < 2; axis++)
    for (unsigned signs = 0; signs < levels; signs++) {
      unsigned label = 0;
      for (unsigned d = 0; d < qam->depth; d++)
        if ((signs >> (qam->depth - 1 - d) & 1) != (qam->sign[d][axis] < 0))
          label |= 1U << (s->c->bits - 1 - s->c->label_bit[d][axis]);
      s->axis_labels[axis][(size_t)(qam->levels[signs] + (float)levels) / 2] = (uint16_t)label;
    }
}

static decision nearest_in_square(const search *s, const float *y) {
  const gfi_square_qam *qam = &s->c->qam;
  const float levels = (float)(1U << qam->depth);
  decision d = {0};
  for (size_t axis = 0; axis < 2; axis++) {
    const float position = (y[axis] / qam->step + levels) / 2;
    const int index = (int)GFI_MIN(GFI_MAX(position, 0), levels - 1);
    d.point[axis] = qam->step * ((float)(2 * index + 1) - levels);
    d.label |= s->axis_labels[axis][index];
  }
  return d;
}

/* Looks only at the points whose radius is within `reach`. Any point stands in if there is none. */
static decision nearest_in_table(const gfi_constellation *c, const float *y, float reach) {
  const size_t count = (size_t)1 << c->bits;
  const float radius = sqrtf(y[0] * y[0] + y[1] * y[1]);
  size_t at = 0, nearest = 0;
  for (size_t step = count / 2; step; step /= 2)
    at += c->by_radius[at + step - 1].radius < radius - reach ? step : 0;
  float least = INFINITY;
  for (; at < count && c->by_radius[at].radius < radius + reach; at++) {
    const size_t label = c->by_radius[at].label;
    const float i = y[0] - c->points[2 * label], q = y[1] - c->points[2 * label + 1];
    if (i * i + q * q < least) {
      least = i * i + q * q;
      nearest = label;
    }
  }
  return (decision){{c->points[2 * nearest], c->points[2 * nearest + 1]}, (uint16_t)nearest, false};
}

/* ---- One candidate ---- */

/* Decides every `step`th symbol. */
static void decide(search *s, float gain, size_t step) {
  const float inverse = 1 / gain, reach = MAX_DISTANCE * sqrtf(s->spacing_squared) * inverse;
  for (size_t i = 0; i < s->sample->count; i += step) {
    const float y[2] = {s->sample->symbols[i][0] * inverse, s->sample->symbols[i][1] * inverse};
    s->decisions[i] = s->c->square ? nearest_in_square(s, y) : nearest_in_table(s->c, y, reach);
  }
}

/* Least squares over the decided symbols whose squared error at `gain` is below `limit`. */
static candidate refit(search *s, float gain, float limit, size_t step) {
  candidate found = {.gain = gain, .noise = INFINITY};
  double errors = 0, cross = 0, energy = 0;
  for (size_t i = 0; i < s->sample->count; i += step) {
    const float *y = s->sample->symbols[i], *x = s->decisions[i].point;
    const float e[2] = {y[0] - gain * x[0], y[1] - gain * x[1]};
    s->decisions[i].inlier = e[0] * e[0] + e[1] * e[1] < limit;
    if (s->decisions[i].inlier) {
      found.inliers++;
      errors += e[0] * e[0] + e[1] * e[1];
      cross += e[0] * x[0] + e[1] * x[1];
      energy += x[0] * x[0] + x[1] * x[1];
    }
  }
  if (energy > 0 && gain + cross / energy > gain / 2) {
    found.gain += (float)(cross / energy);
    found.noise = (float)(fmax(errors - cross * cross / energy, 0) / ((double)found.inliers - 0.5));
  }
  return found;
}

/* A part of a large sample is enough to correct the gain, or to rule it out. */
static candidate refine(search *s, float gain) {
  enum { FEW = 64, TRIMMINGS = 3 };
  const size_t step = GFI_MAX(s->sample->count / FEW, 1) | 1;
  float limit = MAX_DISTANCE * MAX_DISTANCE * s->spacing_squared;
  decide(s, gain, step);
  candidate found = refit(s, gain, limit, step);
  if (2 * found.inliers * step < s->sample->count ||
      found.noise > 1.7F * MAX_NOISE * s->spacing_squared)
    return (candidate){0};
  decide(s, found.gain, 1);
  for (int round = 0; round < TRIMMINGS; round++) {
    found = refit(s, found.gain, limit, 1);
    limit = fminf(limit, 12 * found.noise + MIN_NOISE * s->spacing_squared);
  }
  return found;
}

/* The inner ring of 16APSK is a scaled copy of four outer points, and QAM has many such subsets, so
 * two gains can fit equally well. Unscrambled payloads favour labels of nearly all zeros or all
 * ones, which a uniform prior on the number of ones expresses. And transmitters favour a gain that
 * is a power of two: 1 for floats, and some fraction of full scale for integers. */
static double log_prior(const uint16_t *counts, unsigned bits, const candidate *k, float scale) {
  size_t by_ones[GFI_MAX_LABEL_BITS + 1] = {0};
  for (unsigned label = 0; label >> bits == 0; label++)
    by_ones[__builtin_popcount(label)] += counts[label];
  double sum = 0, labels = 1;
  for (unsigned ones = 0; ones <= bits; ones++) {
    sum -= (double)by_ones[ones] * (log(labels) + 0.01 * ones);
    labels *= (double)(bits - ones) / (ones + 1);
  }
  const double octaves = log2((double)k->gain / scale);
  return sum / (double)k->inliers + (fabs(octaves - round(octaves)) < 0.005 ? 1.2 : 0);
}

/* The log-likelihood of the sample and its decisions, with each label as likely as it is frequent,
 * and the prior. An outlier counts as one symbol in 1000, spread over the whole constellation. */
static void assess(candidate *k, const search *s, float scale) {
  const unsigned bits = s->c->bits;
  const double count = (double)s->sample->count, inliers = (double)k->inliers;
  uint16_t counts[1 << GFI_MAX_LABEL_BITS] = {0};
  for (size_t i = 0; i < s->sample->count; i++)
    counts[s->decisions[i].label] += s->decisions[i].inlier;
  /* Equal symbols share one rounding error, so a residual within it favours no gain. */
  const double noise = fmaxf(k->noise, s->sample->step * s->sample->step / 2);
  double merit = -inliers * (log(GFI_PI * (noise / s->spacing_squared + MIN_NOISE)) + 1) -
                 (count - inliers) * (log(1000) + bits * log(2));
  for (unsigned label = 0; label >> bits == 0; label++)
    merit += counts[label] ? counts[label] * log(counts[label] / inliers) : 0;
  for (unsigned label = 1; (label + 1) >> bits == 0; label++)
    k->is_stuck |= counts[label] > 0.95 * inliers;
  k->log_likelihood = merit;
  k->log_prior = log_prior(counts, bits, k, scale);
}

/* ---- The search ---- */

static float magnitude_of(const gfi_sample *sample, bool radial, size_t index) {
  const float *y = sample->symbols[index];
  return radial ? sqrtf(y[0] * y[0] + y[1] * y[1]) : fmaxf(fabsf(y[0]), fabsf(y[1]));
}

/* The centre of the cluster of magnitudes at the 90th percentile, by mean shift. `width` is the
 * window's half width, as a share of the magnitude. */
static float find_cluster(const gfi_sample *sample, bool radial, float width) {
  enum { RANKED = 64, SHIFTS = 4 };
  float ranked[RANKED];
  const size_t count = GFI_MIN(sample->count, RANKED);
  for (size_t i = 0; i < count; i++)
    ranked[i] = magnitude_of(sample, radial, i * sample->count / count);
  for (size_t i = 1; i < count; i++) /* qsort may allocate */
    for (size_t at = i; at && ranked[at - 1] > ranked[at]; at--) {
      const float larger = ranked[at - 1];
      ranked[at - 1] = ranked[at];
      ranked[at] = larger;
    }
  float centre = ranked[(count - 1) * 9 / 10];
  for (int round = 0; round < SHIFTS; round++) {
    float sum = 0, members = 0;
    for (size_t i = 0; i < sample->count; i++) {
      const float offset = magnitude_of(sample, radial, i) - centre;
      sum += fabsf(offset) < width * centre ? offset : 0;
      members += fabsf(offset) < width * centre ? 1 : 0;
    }
    centre += sum / fmaxf(members, 1);
  }
  return centre;
}

/* The prior only breaks ties. Wrong decisions blur what is a tie, so its weight grows with the
 * noise. */
static const candidate *choose(const candidate *list, size_t count, const search *s) {
  float noise = INFINITY;
  for (size_t i = 0; i < count; i++)
    noise = fminf(noise, list[i].noise / s->spacing_squared);
  const double weight = 1 + (double)s->sample->count * (0.005 + 2 * noise);
  const candidate *best = list;
  for (const candidate *k = list + 1; k < list + count; k++)
    if (k->log_likelihood - best->log_likelihood > weight * (best->log_prior - k->log_prior))
      best = k;
  return best;
}

/* That of a square QAM with as many points, at a gain of 1. */
static float unit_spacing(const gfi_constellation *c) {
  return (float)sqrt(6 * c->energy / (1U << c->bits));
}

/* Writes up to GFI_MAX_AMPLITUDES candidates, and returns their number. */
static size_t list_candidates(candidate *list, search *s, const gfi_constellation *c,
                              const gfi_sample *sample, float scale) {
  const gfi_amplitudes *a = &c->amplitudes;
  if (!sample->count)
    return 0;
  const float spacing = unit_spacing(c) / a->size[a->count - 1];
  const float cluster = find_cluster(sample, a->radial, 0.4F * spacing);
  s->c = c;
  s->sample = sample;
  s->spacing_squared = spacing * spacing * cluster * cluster;
  if (c->square)
    label_axes(s);
  size_t count = 0;
  for (unsigned i = a->size[0] < 1e-3F * a->size[a->count - 1]; i < a->count; i++) {
    list[count] = refine(s, cluster / a->size[i]);
    if (8 * list[count].inliers >= 7 * sample->count && isfinite(list[count].noise))
      assess(&list[count++], s, scale);
  }
  return count;
}

/* A few symbols fit some gain by chance, so they must fit more closely. */
static bool fits_closely(const candidate *k, const search *s, float spacing_squared) {
  return k->noise < MAX_NOISE * spacing_squared * expf(-16 / (float)s->sample->count);
}

bool gfi_fit_decisions(gfi_fit *fit, const gfi_constellation *c, const gfi_sample *sample,
                       float scale) {
  search s;
  candidate list[GFI_MAX_AMPLITUDES];
  const size_t count = list_candidates(list, &s, c, sample, scale);
  if (!count)
    return false;
  const candidate *best = choose(list, count, &s);
  fit->gain = best->gain;
  fit->variance = best->noise / 2;
  return fits_closely(best, &s, s.spacing_squared);
}

size_t gfi_list_fitting_gains(float *gains, const gfi_constellation *c, const gfi_sample *sample,
                              float scale) {
  search s;
  candidate list[GFI_MAX_AMPLITUDES];
  size_t found = 0;
  for (size_t left = list_candidates(list, &s, c, sample, scale); left; left--) {
    const candidate *best = choose(list, left, &s);
    /* The code has yet to confirm these gains, so each is judged by its own spacing. */
    const float spacing = best->gain * unit_spacing(c);
    if (fits_closely(best, &s, spacing * spacing) && !best->is_stuck)
      gains[found++] = best->gain;
    list[best - list] = list[left - 1];
  }
  return found;
}
