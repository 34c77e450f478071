/* The mean power misleads here, and the likelihood has many maxima. Searches start from the even
 * fit, and from guesses at which amplitude is the commonest or makes the histogram's edge. */
#include "modem/uneven.h"

#include <math.h>

enum { EDGE_STARTS = 8, MAX_STARTS = 1 + EDGE_STARTS, MAX_JUDGED_BITS = 8 };

bool gfi_fit_is_doubtful(const gfi_fit *fit, const gfi_sample *sample) {
  const gfi_amplitudes *a = &fit->amplitudes;
  const float spacing = fit->gain * a->spacing;
  if (a->radial && a->count > 2 && fit->variance > spacing * spacing)
    return true;
  float i = 0, q = 0, power = 0;
  for (size_t s = 0; s < sample->count; s++) {
    const float *y = sample->symbols[s];
    i += y[0], q += y[1], power += y[0] * y[0] + y[1] * y[1];
  }
  return i * i + q * q > 16 * power; /* by chance, once in e^16 frames */
}

static float edge_of(const gfi_histogram *h) {
  float rest = 0.97F * h->total;
  unsigned bin = 0;
  for (; bin + 1 < h->bins && h->counts[bin] < rest; bin++)
    rest -= h->counts[bin];
  return (float)bin + 0.5F;
}

static float commonest(const gfi_histogram *h) {
  unsigned best = 0;
  for (unsigned bin = 1; bin < h->bins; bin++)
    if (h->counts[bin] > h->counts[best])
      best = bin;
  return (float)best + 0.5F;
}

/* Each label's probability, if its bits are 0 independently with the given chances. */
static void label_priors(float *priors, const float *zero_chances, unsigned bits) {
  priors[0] = 1;
  for (unsigned b = 0; b < bits; b++)
    for (size_t label = (size_t)1 << b; label--;) {
      priors[2 * label + 1] = priors[label] * (1 - zero_chances[b]);
      priors[2 * label] = priors[label] * zero_chances[b];
    }
}

/* The mean log-likelihood of whole symbols, with each label bit as biased towards 0 as suits. */
static float judge(const gfi_fit *fit, const gfi_constellation *c, const gfi_sample *sample) {
  enum { ROUNDS = 3 };
  float chances[MAX_JUDGED_BITS], priors[1 << MAX_JUDGED_BITS], merit = 0;
  for (unsigned b = 0; b < c->bits; b++)
    chances[b] = 0.75F;
  for (unsigned round = 0; round < ROUNDS; round++) {
    float zeros[MAX_JUDGED_BITS] = {0};
    label_priors(priors, chances, c->bits);
    merit = 0;
    for (size_t s = 0; s < sample->count; s++) {
      float total = 1e-7F, with_zero[MAX_JUDGED_BITS] = {0};
      for (size_t label = 0; label < 1U << c->bits; label++) {
        const float i = sample->symbols[s][0] - fit->gain * c->points[2 * label];
        const float q = sample->symbols[s][1] - fit->gain * c->points[2 * label + 1];
        if (i * i + q * q > 16 * fit->variance)
          continue;
        const float likelihood = priors[label] * expf(-(i * i + q * q) / (2 * fit->variance));
        total += likelihood;
        for (unsigned b = 0; b < c->bits; b++)
          with_zero[b] += likelihood * (float)(~label >> (c->bits - 1 - b) & 1);
      }
      merit += logf(total / fit->variance) / (float)sample->count;
      for (unsigned b = 0; b < c->bits; b++)
        zeros[b] += with_zero[b] / total / (float)sample->count;
    }
    for (unsigned b = 0; b < c->bits; b++)
      chances[b] = GFI_MAX(GFI_MIN(zeros[b], 0.999F), 0.5F);
  }
  return merit;
}

/* A start at which amplitude `index` lies at `size` bins. A `belief` of the values are expected
 * there; the rest are spread evenly over it and the amplitudes inside it, or over all. */
static gfi_fit start_at(const gfi_amplitudes *even, unsigned index, float size, float belief,
                        const gfi_histogram *h) {
  gfi_fit fit = {.gain = size / even->size[index], .gain_known = true, .amplitudes = *even};
  gfi_fit_start(&fit, h);
  fit.gain_known = false;
  fit.variance = GFI_MAX(fit.variance / 2, GFI_MIN_VARIANCE);
  float *shares = fit.amplitudes.share, sum = 0;
  for (unsigned i = 0; i < even->count; i++) {
    shares[i] *= i > index ? 0.01F : 1;
    sum += shares[i];
  }
  for (unsigned i = 0; i < even->count; i++)
    shares[i] = (1 - belief) * shares[i] / sum + (i == index ? belief : 0);
  return fit;
}

static size_t list_starts(gfi_fit *starts, const gfi_constellation *c, const gfi_histogram *h) {
  const gfi_amplitudes *a = &c->amplitudes;
  const unsigned top = a->count - 1;
  size_t count = 0;
  if (a->size[a->of_zero] > 0)
    starts[count++] = start_at(a, a->of_zero, commonest(h), 0.99F, h);
  const float edge = edge_of(h);
  const unsigned tries = a->radial ? GFI_MIN(a->count, EDGE_STARTS) : 2;
  for (unsigned i = 0; i < tries; i++) {
    const unsigned ring = top - i * a->count / tries;
    if (!a->radial) /* noise carries the edge beyond the last level */
      starts[count++] = start_at(a, top, edge / (1 + (float)i / (float)a->count), 0, h);
    else if (a->size[ring] > 0)
      starts[count++] = start_at(a, ring, edge, 0, h);
  }
  return count;
}

static bool is_nearly_even(const gfi_amplitudes *found, const gfi_amplitudes *even) {
  for (unsigned i = 0; i < even->count; i++)
    if (found->share[i] < 0.55F * even->share[i] || found->share[i] > 1.8F * even->share[i])
      return false;
  return true;
}

/* Rings that fit the histogram equally well are told apart by the points' angles. */
void gfi_search_uneven(gfi_fit *fit, const gfi_constellation *c, const gfi_histogram *histogram,
                       const gfi_sample *sample) {
  float best = gfi_fit_uneven(fit, histogram);
  if (fit->gain_known ||
      (is_nearly_even(&fit->amplitudes, &c->amplitudes) && !gfi_fit_is_doubtful(fit, sample)))
    return;
  const bool judged = c->amplitudes.radial && c->bits <= MAX_JUDGED_BITS && sample->count;
  if (judged)
    best = judge(fit, c, sample);
  gfi_fit starts[MAX_STARTS];
  const size_t count = list_starts(starts, c, histogram);
  for (gfi_fit *rival = starts; rival < starts + count; rival++) {
    float merit = gfi_fit_uneven(rival, histogram);
    if (judged)
      merit = judge(rival, c, sample);
    if (merit > best) {
      *fit = *rival;
      best = merit;
    }
  }
}
