/* Maximum likelihood by Fisher scoring on ln(gain) and ln(variance). The shares of an uneven fit
 * follow by expectation-maximisation. */
#include "modem/histogram.h"

#include <math.h>

enum { EVEN_ROUNDS = 20, UNEVEN_ROUNDS = 30, LANES = 8 };

#define OUTLIERS 1e-6F /* the probability of any bin, whatever the fit */
#define BELIEF 0.03F   /* the weight of the shares that an uneven fit begins with */

typedef gfi_bin_model model;

static void clear(model *m, size_t first, size_t end, float floor) {
  for (size_t bin = first; bin < end; bin++) {
    m->p[bin] = floor;
    m->by_gain[bin] = m->by_variance[bin] = 0;
  }
}

static void add_amplitudes(model *m, const gfi_fit *fit, const gfi_histogram *h, size_t first,
                           size_t count) {
  const gfi_amplitudes *a = &fit->amplitudes;
  h->kernels.add_mixture(m, &(gfi_mixture){h->bins, a->radial, fit->gain, fit->variance, count,
                                           a->size + first, a->share + first});
}

static void evaluate(model *m, const gfi_fit *fit, const gfi_histogram *h) {
  clear(m, 0, h->bins, OUTLIERS);
  add_amplitudes(m, fit, h, 0, fit->amplitudes.count);
}

/* In separate sums, which compilers vectorise. */
static float dot(const float *a, const float *b, size_t count) {
  float sums[LANES] = {0};
  for (size_t at = 0; at < count; at += LANES)
    for (size_t i = 0; i < LANES; i++)
      sums[i] += a[at + i] * b[at + i];
  return (sums[0] + sums[4]) + (sums[1] + sums[5]) + (sums[2] + sums[6]) + (sums[3] + sums[7]);
}

/* The share of the values that each amplitude accounts for. */
static void find_shares(float *shares, const model *m, const gfi_fit *fit, const gfi_histogram *h) {
  float weights[GFI_BINS];
  for (unsigned bin = 0; bin < h->bins; bin++)
    weights[bin] = h->counts[bin] / (h->total * m->p[bin]);
  const float reach = GFI_REACH * sqrtf(fit->variance) + 1;
  for (unsigned i = 0; i < fit->amplitudes.count; i++) {
    const float centre = fit->gain * fit->amplitudes.size[i];
    const size_t end = gfi_round_up((size_t)GFI_MIN(centre + reach, (float)h->bins), GFI_BIN_BLOCK);
    const size_t first =
        (size_t)GFI_MIN(GFI_MAX(centre - reach, 0), (float)end) / GFI_BIN_BLOCK * GFI_BIN_BLOCK;
    model own;
    clear(&own, first, end, 0);
    add_amplitudes(&own, fit, h, i, 1);
    shares[i] = dot(own.p + first, weights + first, end - first);
  }
}

/* Moves the fit, and returns the gain in log-likelihood that it expects from that. */
static float improve(gfi_fit *fit, const model *m, const gfi_histogram *h) {
  float excess[GFI_BINS], by_gain[GFI_BINS], by_variance[GFI_BINS];
  for (unsigned bin = 0; bin < h->bins; bin++) {
    const float inverse = 1 / m->p[bin];
    excess[bin] = h->counts[bin] * inverse - h->total;
    by_gain[bin] = m->by_gain[bin] * inverse * h->total;
    by_variance[bin] = m->by_variance[bin] * inverse * h->total;
  }
  const size_t gain_bins = fit->gain_known ? 0 : h->bins;
  const float score[2] = {dot(excess, m->by_gain, gain_bins), dot(excess, m->by_variance, h->bins)};
  const float information[2] = {1 + dot(by_gain, m->by_gain, gain_bins),
                                1 + dot(by_variance, m->by_variance, h->bins)};
  const float shared = dot(by_gain, m->by_variance, gain_bins);
  /* Where a step has to be cut short, the other parameter follows the step that is taken. */
  const float unshared = information[1] - shared * shared / information[0];
  float grow = (score[1] - shared * score[0] / information[0]) / GFI_MAX(unshared, 1);
  grow = GFI_MAX(GFI_MIN(grow, 2), GFI_MAX(-0.6F, GFI_MIN_VARIANCE / fit->variance - 1));
  const float outermost = fit->gain * fit->amplitudes.size[fit->amplitudes.count - 1];
  const float stride = GFI_MIN(0.7F * sqrtf(fit->variance) / outermost, 0.3F);
  float widen = (score[0] - shared * grow) / information[0];
  widen = GFI_MAX(GFI_MIN(widen, stride), -stride);
  fit->gain *= 1 + widen;
  fit->variance *= 1 + grow;
  return fabsf(widen * score[0] + grow * score[1]) / 2;
}

void gfi_fit_start(gfi_fit *fit, const gfi_histogram *histogram) {
  const gfi_amplitudes *a = &fit->amplitudes;
  float power = 0, expected = 0;
  for (unsigned bin = 0; bin < histogram->bins; bin++)
    power += histogram->counts[bin] * ((float)bin + 0.5F) * ((float)bin + 0.5F);
  for (unsigned i = 0; i < a->count; i++)
    expected += a->share[i] * a->size[i] * a->size[i];
  /* Noise that blurs the amplitudes into one another leaves the gain a single maximum. */
  const float blur = 0.55F * a->spacing * (float)a->count / ((float)a->count + 0.5F);
  if (!fit->gain_known)
    fit->gain = sqrtf(power / histogram->total / (expected + blur * blur));
  fit->variance = GFI_MAX(blur * blur * fit->gain * fit->gain, GFI_MIN_VARIANCE);
}

/* The Kolmogorov-Smirnov distance between the histogram and the model. */
static float distance_between(const gfi_histogram *h, const model *m) {
  float difference = 0, largest = 0;
  for (unsigned bin = 0; bin < h->bins; bin++) {
    difference += h->counts[bin] - h->total * m->p[bin];
    largest = GFI_MAX(largest, fabsf(difference));
  }
  return largest / h->total;
}

bool gfi_fit_even(gfi_fit *fit, const gfi_histogram *histogram) {
  model m;
  gfi_fit evaluated;
  for (unsigned round = 0; round < EVEN_ROUNDS; round++) {
    evaluated = *fit;
    evaluate(&m, fit, histogram);
    if (improve(fit, &m, histogram) < 0.5F && fit->variance > 0.7F * evaluated.variance)
      break;
  }
  const gfi_amplitudes *a = &fit->amplitudes;
  float shares[GFI_MAX_AMPLITUDES], misfit = 0;
  find_shares(shares, &m, &evaluated, histogram);
  for (unsigned i = 0; i < a->count; i++)
    misfit += (shares[i] - a->share[i]) * (shares[i] - a->share[i]) / a->share[i];
  /* By chance alone, total x misfit is a chi-square of at most `count` degrees of freedom. Sharp
   * peaks in the right places confirm the gain, even if their heights are somewhat off. */
  const float chance = (2 * (float)a->count + 16) / histogram->total;
  if (fit->variance < 2 * GFI_MIN_VARIANCE)
    return misfit < 0.15F + chance;
  return misfit < 0.002F + chance &&
         distance_between(histogram, &m) < 0.03F + 1.5F / sqrtf(histogram->total);
}

/* Takes the shares that the values suggest, and returns how far that moved them. */
static float reshare(gfi_fit *fit, const float *believed, const model *m, const gfi_histogram *h) {
  gfi_amplitudes *a = &fit->amplitudes;
  float shares[GFI_MAX_AMPLITUDES], sum = BELIEF, moved = 0;
  find_shares(shares, m, fit, h);
  for (unsigned i = 0; i < a->count; i++)
    sum += shares[i];
  for (unsigned i = 0; i < a->count; i++) {
    const float share = (shares[i] + BELIEF * believed[i]) / sum;
    moved += fabsf(share - a->share[i]);
    a->share[i] = share;
  }
  return moved;
}

float gfi_fit_uneven(gfi_fit *fit, const gfi_histogram *histogram) {
  const gfi_amplitudes believed = fit->amplitudes;
  model m;
  evaluate(&m, fit, histogram);
  for (unsigned round = 0; round < UNEVEN_ROUNDS; round++) {
    const float moved = reshare(fit, believed.share, &m, histogram);
    evaluate(&m, fit, histogram);
    const float expected = improve(fit, &m, histogram);
    evaluate(&m, fit, histogram);
    if (moved < 0.004F && expected < 0.5F)
      break;
  }
  float merit = 0;
  for (unsigned bin = 0; bin < histogram->bins; bin++)
    merit += histogram->counts[bin] / histogram->total * logf(m.p[bin]);
  for (unsigned i = 0; i < believed.count; i++)
    merit += BELIEF * believed.share[i] * logf(fit->amplitudes.share[i] / believed.share[i]);
  return merit;
}
