/* Fisher scoring on ln(gain) and ln(variance). Each amplitude spreads as a Gaussian along an axis,
 * or as a Rice distribution along the radius. */
#include "modem/histogram.h"

#include <math.h>

enum { EVEN_ROUNDS = 20, UNEVEN_ROUNDS = 30 };

#define REACH 4.5F     /* standard deviations over which an amplitude is spread */
#define OUTLIERS 1e-6F /* the probability of any bin, whatever the fit */
#define BELIEF 0.03F   /* the weight of the shares that an uneven fit begins with */

/* Each bin's probability, and its derivatives by the two parameters. */
typedef struct model {
  float p[GFI_BINS], by_gain[GFI_BINS], by_variance[GFI_BINS];
} model;

/* sqrt(2 pi z) exp(-z) I0(z), and 1 - I1(z) / I0(z): what a ring adds to a Gaussian. */
typedef struct ring_terms {
  float factor, deficit;
} ring_terms;

GFI_INLINE ring_terms ring_at(float z) {
  if (z > 3) {
    const float u = 1 / z;
    return (ring_terms){1 + u * (0.125F + u * 0.11F), u * (0.5F + u * (0.125F + u * 0.27F))};
  }
  const float q = z * z / 4;
  const float i0 = 1 + q * (1 + q * (1 / 4.0F + q * (1 / 36.0F + q / 520)));
  const float i1 = z / 2 * (1 + q * (1 / 2.0F + q * (1 / 12.0F + q * (1 / 144.0F + q / 2700))));
  return (ring_terms){sqrtf(6.2831853F * z) * expf(-z) * i0, 1 - i1 / i0};
}

/* Adds one amplitude to `sum` if that is not NULL. Else returns its sum of `weights`. */
GFI_INLINE float spread(model *sum, const float *weights, const gfi_fit *fit, unsigned bins,
                        float centre, float share) {
  const float precision = 1 / fit->variance, reach = REACH * sqrtf(fit->variance);
  if (!(centre + reach > 0 && centre - reach < (float)bins))
    return 0;
  const int first = (int)GFI_MAX(centre - reach, 0), end = (int)GFI_MIN(centre + reach + 1, bins);
  /* From bin to bin, the ratio of a Gaussian's values changes by a constant factor. */
  float distance = (float)first + 0.5F - centre, total = 0;
  float gaussian =
      share * sqrtf(precision / 6.2831853F) * expf(-distance * distance * precision / 2);
  float ratio = expf(-(distance + 0.5F) * precision);
  const float decay = expf(-precision), inverse = 1 / centre;
  for (int bin = first; bin < end; bin++) {
    float p = gaussian, lost = 0;
    if (fit->amplitudes.radial) {
      const float radius = (float)bin + 0.5F, z = radius * centre * precision;
      const ring_terms ring = ring_at(z);
      p *= ring.factor * sqrtf(radius * inverse);
      lost = z * ring.deficit;
    }
    if (sum) {
      const float half = fit->amplitudes.radial ? 1 : 0.5F;
      sum->p[bin] += p;
      sum->by_gain[bin] += p * (distance * centre * precision - lost);
      sum->by_variance[bin] += p * (distance * distance * precision / 2 + lost - half);
    } else {
      total += p * weights[bin];
    }
    gaussian *= ratio;
    ratio *= decay;
    distance++;
  }
  return total;
}

GFI_INLINE float spread_amplitude(model *sum, const float *weights, const gfi_fit *fit,
                                  unsigned bins, unsigned index) {
  const float centre = GFI_MAX(fit->gain * fit->amplitudes.size[index], 0.01F);
  const float share = fit->amplitudes.share[index];
  const float total = spread(sum, weights, fit, bins, centre, share);
  return fit->amplitudes.radial ? total : total + spread(sum, weights, fit, bins, -centre, share);
}

static void evaluate(model *m, const gfi_fit *fit, unsigned bins) {
  for (unsigned bin = 0; bin < bins; bin++) {
    m->p[bin] = OUTLIERS;
    m->by_gain[bin] = m->by_variance[bin] = 0;
  }
  for (unsigned i = 0; i < fit->amplitudes.count; i++)
    spread_amplitude(m, NULL, fit, bins, i);
}

/* The share of the values that each amplitude accounts for. */
static void find_shares(float *shares, const model *m, const gfi_fit *fit, const gfi_histogram *h) {
  float weights[GFI_BINS];
  for (unsigned bin = 0; bin < h->bins; bin++)
    weights[bin] = h->counts[bin] / (h->total * m->p[bin]);
  for (unsigned i = 0; i < fit->amplitudes.count; i++)
    shares[i] = spread_amplitude(NULL, weights, fit, h->bins, i);
}

/* Moves the fit, and returns the gain in log-likelihood that it expects from that. */
static float improve(gfi_fit *fit, const model *m, const gfi_histogram *h) {
  float score[2] = {0, 0}, information[2] = {1, 1}, shared = 0;
  for (unsigned bin = 0; bin < h->bins; bin++) {
    const float inverse = 1 / m->p[bin], excess = h->counts[bin] * inverse - h->total;
    const float g = fit->gain_known ? 0 : m->by_gain[bin], v = m->by_variance[bin];
    score[0] += excess * g;
    score[1] += excess * v;
    information[0] += h->total * inverse * g * g;
    information[1] += h->total * inverse * v * v;
    shared += h->total * inverse * g * v;
  }
  /* Where a step has to be cut short, the other parameter follows the step that is taken. */
  const float unshared = information[1] - shared * shared / information[0];
  float grow = (score[1] - shared * score[0] / information[0]) / GFI_MAX(unshared, 1);
  grow = GFI_MAX(GFI_MIN(grow, 2), GFI_MAX(-0.6F, GFI_LEAST_VARIANCE / fit->variance - 1));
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
  const float blur = 0.55F * a->size[a->count - 1] / ((float)a->count + 0.5F);
  if (!fit->gain_known)
    fit->gain = sqrtf(power / histogram->total / (expected + blur * blur));
  fit->variance = GFI_MAX(blur * blur * fit->gain * fit->gain, GFI_LEAST_VARIANCE);
}

bool gfi_fit_even(gfi_fit *fit, const gfi_histogram *histogram) {
  model m;
  gfi_fit evaluated;
  for (unsigned round = 0; round < EVEN_ROUNDS; round++) {
    evaluated = *fit;
    evaluate(&m, fit, histogram->bins);
    if (improve(fit, &m, histogram) < 0.5F && fit->variance > 0.7F * evaluated.variance)
      break;
  }
  const gfi_amplitudes *a = &fit->amplitudes;
  float shares[GFI_MAX_AMPLITUDES], misfit = 0;
  find_shares(shares, &m, &evaluated, histogram);
  for (unsigned i = 0; i < a->count; i++)
    misfit += (shares[i] - a->share[i]) * (shares[i] - a->share[i]) / a->share[i];
  /* By chance alone, total x misfit is a chi-square of at most `count` degrees of freedom. */
  return misfit < 0.002F + (2 * (float)a->count + 16) / histogram->total;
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
  evaluate(&m, fit, histogram->bins);
  for (unsigned round = 0; round < UNEVEN_ROUNDS; round++) {
    const float moved = reshare(fit, believed.share, &m, histogram);
    evaluate(&m, fit, histogram->bins);
    const float expected = improve(fit, &m, histogram);
    evaluate(&m, fit, histogram->bins);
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
