/* The mean power misleads here, and the likelihood has many maxima. Searches start from the even
 * fit, and from guesses at which amplitude is the commonest or makes the histogram's edge. */
#include "modem/uneven.h"

#include <math.h>

enum {
  EDGE_STARTS = 8,
  PERIODIC_STARTS = 6,
  MAX_STARTS = 3 + EDGE_STARTS + PERIODIC_STARTS,
  MAX_JUDGED_BITS = 8,
  JUDGED_SYMBOLS = 128
};

bool gfi_fit_is_doubtful(const gfi_fit *fit, const gfi_sample *sample) {
  const gfi_amplitudes *a = &fit->amplitudes;
  const float spacing = fit->gain * a->spacing;
  if (a->radial && a->count > 2 && fit->variance > spacing * spacing)
    return true;
  float i = 0, q = 0, power = 0;
  for (size_t s = 0; s < sample->count; s++) {
    const float *y = sample->symbols[s];
    if (fabsf(y[0]) + fabsf(y[1]) < 2 * GFI_BINS)
      i += y[0], q += y[1], power += y[0] * y[0] + y[1] * y[1];
  }
  return i * i + q * q > 16 * power; /* by chance, once in e^16 frames */
}

/* The label of all zeros, or that of all ones if it lies clearly nearer the symbols' mean
 * direction. */
static size_t dominant_label(const gfi_constellation *c, const gfi_sample *sample) {
  const size_t labels[2] = {0, ((size_t)1 << c->bits) - 1};
  double mean[2] = {0, 0}, along[2];
  for (size_t s = 0; s < sample->count; s++) {
    const float *y = sample->symbols[s], size = fabsf(y[0]) + fabsf(y[1]);
    mean[0] += y[0] / size;
    mean[1] += y[1] / size;
  }
  for (size_t k = 0; k < 2; k++) {
    const double i = gfi_coordinate(c, labels[k], 0), q = gfi_coordinate(c, labels[k], 1);
    along[k] = (i * mean[0] + q * mean[1]) / fmax(hypot(i, q), 1e-9);
  }
  return labels[along[1] > along[0] + 0.05 * hypot(mean[0], mean[1])];
}

/* The index of the amplitude that a label has on one axis, or of its ring. */
static unsigned amplitude_of(const gfi_constellation *c, size_t label, unsigned axis) {
  const gfi_amplitudes *a = &c->amplitudes;
  const double size =
      hypot(gfi_coordinate(c, label, axis), a->radial ? gfi_coordinate(c, label, !axis) : 0);
  unsigned index = 0;
  while (index + 1 < a->count && a->size[index] + a->size[index + 1] < 2 * size)
    index++;
  return index;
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

/* The mean log-likelihood of whole symbols, with each label bit biased towards that of `dominant`
 * as far as suits. Labels count here by how they differ from that one. */
static float judge(const gfi_fit *fit, const gfi_constellation *c, const gfi_sample *sample,
                   size_t dominant) {
  enum { ROUNDS = 3 };
  const size_t count = GFI_MIN(sample->count, JUDGED_SYMBOLS);
  float chances[MAX_JUDGED_BITS], priors[1 << MAX_JUDGED_BITS], merit = 0;
  for (unsigned b = 0; b < c->bits; b++)
    chances[b] = 0.75F;
  for (unsigned round = 0; round < ROUNDS; round++) {
    float zeros[MAX_JUDGED_BITS] = {0};
    label_priors(priors, chances, c->bits);
    merit = 0;
    for (size_t s = 0; s < count; s++) {
      const float *y = sample->symbols[s * sample->count / count];
      float total = 1e-7F, with_zero[MAX_JUDGED_BITS] = {0};
      for (size_t label = 0; label < 1U << c->bits; label++) {
        const float *x = c->points + 2 * (label ^ dominant);
        const float i = y[0] - fit->gain * x[0], q = y[1] - fit->gain * x[1];
        if (i * i + q * q > 16 * fit->variance)
          continue;
        const float likelihood = priors[label] * expf(-(i * i + q * q) / (2 * fit->variance));
        total += likelihood;
        for (unsigned b = 0; b < c->bits; b++)
          with_zero[b] += likelihood * (float)(~label >> (c->bits - 1 - b) & 1);
      }
      merit += logf(total / fit->variance) / (float)count;
      for (unsigned b = 0; b < c->bits; b++)
        zeros[b] += with_zero[b] / total / (float)count;
    }
    for (unsigned b = 0; b < c->bits; b++)
      chances[b] = GFI_MAX(GFI_MIN(zeros[b], 0.999F), 0.5F);
  }
  return merit;
}

/* A start at which amplitude `index` lies at `size` bins. The values are spread evenly over it and
 * the amplitudes inside it. */
static gfi_fit start_at(const gfi_amplitudes *even, unsigned index, float size,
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
    shares[i] /= sum;
  return fit;
}

/* A start at which nearly all symbols have one label, whose amplitude `own` is the commonest. */
static gfi_fit start_with_label(const gfi_amplitudes *even, unsigned own, unsigned other,
                                const gfi_histogram *h) {
  gfi_fit fit = start_at(even, own, commonest(h), h);
  for (unsigned i = 0; i < even->count; i++)
    fit.amplitudes.share[i] =
        0.01F * fit.amplitudes.share[i] + 0.495F * (float)((i == own) + (i == other));
  return fit;
}

static size_t list_starts(gfi_fit *starts, const gfi_constellation *c, const gfi_histogram *h,
                          size_t dominant) {
  const gfi_amplitudes *a = &c->amplitudes;
  const unsigned top = a->count - 1;
  const unsigned expected[2] = {amplitude_of(c, dominant, 0), amplitude_of(c, dominant, 1)};
  size_t count = 0;
  for (size_t axis = 0; axis < (expected[0] == expected[1] ? 1U : 2U); axis++)
    if (a->size[expected[axis]] > 0)
      starts[count++] = start_with_label(a, expected[axis], expected[!axis], h);
  const float edge = edge_of(h);
  const unsigned tries = a->radial ? GFI_MIN(a->count, EDGE_STARTS) : 2;
  for (unsigned i = 0; i < tries; i++) {
    const unsigned ring = top - i * a->count / tries;
    if (!a->radial) /* noise carries the edge beyond the last level */
      starts[count++] = start_at(a, top, edge / (1 + (float)i / (float)a->count), h);
    else if (a->size[ring] > 0)
      starts[count++] = start_at(a, ring, edge, h);
  }
  return count;
}

/* ---- Starts from the period of a square QAM ---- */

/* The histogram's ripple at `frequency` cycles a bin, if it has its peaks at odd half periods. */
static float ripple_at(const gfi_histogram *h, float frequency) {
  const float angle = 2 * (float)GFI_PI * frequency, twice_cosine = 2 * cosf(angle);
  float before = cosf(angle / 2), now = before, sum = 0;
  for (unsigned bin = 0; bin < h->bins; bin++) {
    const float next = twice_cosine * now - before;
    sum -= h->counts[bin] * now;
    before = now;
    now = next;
  }
  return sum;
}

/* A start whose shares are those of the bins nearest to each amplitude. */
static gfi_fit start_with_gain(const gfi_amplitudes *even, float gain, const gfi_histogram *h) {
  const float period = 2 * gain * even->size[0];
  gfi_fit fit = {gain, GFI_MAX(period * period / 12, GFI_MIN_VARIANCE), false, *even};
  float *shares = fit.amplitudes.share;
  for (unsigned i = 0; i < even->count; i++)
    shares[i] *= 0.001F;
  for (unsigned bin = 0; bin < h->bins; bin++)
    shares[GFI_MIN((unsigned)(((float)bin + 0.5F) / period), even->count - 1)] +=
        0.999F * h->counts[bin] / h->total;
  return fit;
}

/* The amplitudes are evenly spaced, whichever of them are used, so the highest peaks of the
 * histogram's periodogram suggest gains. Higher frequencies count for more, as noise damps them. */
static size_t list_periodic_starts(gfi_fit *starts, const gfi_amplitudes *a,
                                   const gfi_histogram *h) {
  const float step = 0.125F / (float)h->bins;
  const int steps = (int)(fminf(1.2F * (float)a->count / edge_of(h), 0.4F) / step);
  float heights[PERIODIC_STARTS] = {0}, gains[PERIODIC_STARTS] = {0}, ripples[3] = {0};
  for (int i = 1; i <= steps; i++) {
    ripples[0] = ripples[1];
    ripples[1] = ripples[2];
    ripples[2] = ripple_at(h, step * (float)(i + 1));
    const float frequency = step * (float)i, height = ripples[1] * frequency * frequency;
    size_t lowest = 0;
    for (size_t k = 1; k < PERIODIC_STARTS; k++)
      lowest = heights[k] < heights[lowest] ? k : lowest;
    if (ripples[1] > GFI_MAX(ripples[0], ripples[2]) && ripples[1] > 3 * sqrtf(h->total) &&
        height > heights[lowest]) {
      heights[lowest] = height;
      gains[lowest] = 1 / (2 * frequency * a->size[0]);
    }
  }
  size_t count = 0;
  for (size_t k = 0; k < PERIODIC_STARTS; k++)
    if (heights[k] > 0)
      starts[count++] = start_with_gain(a, gains[k], h);
  return count;
}

/* ---- The search ---- */

static bool is_nearly_even(const gfi_amplitudes *found, const gfi_amplitudes *even) {
  for (unsigned i = 0; i < even->count; i++)
    if (found->share[i] < 0.55F * even->share[i] || found->share[i] > 1.8F * even->share[i])
      return false;
  return true;
}

/* Rings that fit the histogram equally well are told apart by the points' angles. */
void gfi_search_uneven(gfi_fit *fit, const gfi_constellation *c, const gfi_histogram *histogram,
                       const gfi_sample *sample, float suggested_gain) {
  float best = gfi_fit_uneven(fit, histogram);
  if (fit->gain_known ||
      (is_nearly_even(&fit->amplitudes, &c->amplitudes) && !gfi_fit_is_doubtful(fit, sample)))
    return;
  const size_t dominant = dominant_label(c, sample);
  const bool judged = c->amplitudes.radial && c->bits <= MAX_JUDGED_BITS && sample->count;
  if (judged)
    best = judge(fit, c, sample, dominant);
  gfi_fit starts[MAX_STARTS];
  const size_t guesses = list_starts(starts, c, histogram, dominant);
  size_t count = guesses;
  if (c->square)
    count += list_periodic_starts(starts + count, &c->amplitudes, histogram);
  if (c->square && suggested_gain > 0)
    starts[count++] = start_with_gain(&c->amplitudes, suggested_gain, histogram);
  for (size_t i = 0; i < count; i++) {
    float merit = gfi_fit_uneven(&starts[i], histogram);
    if (judged)
      merit = judge(&starts[i], c, sample, dominant);
    else if (i >= guesses) /* its shares were free, so it must win by more than chance */
      merit -= 0.002F + 16 / histogram->total;
    if (merit > best) {
      *fit = starts[i];
      best = merit;
    }
  }
}
