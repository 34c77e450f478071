/* The density of a mixture of noisy amplitudes over a histogram, with one bin in each lane. The
 * including file defines `LANES`, the type `lanes` of that many floats, lanes_root() and
 * lanes_below(a, b, value), which is `value` where a < b and else 0. No lane depends on another, so
 * all back ends agree. */
#ifndef GFI_MEASURE_LANES_H
#define GFI_MEASURE_LANES_H

#include "kernels/measure.h"

#include <math.h>
#include <string.h>

#define REACH_SQUARED (GFI_REACH * GFI_REACH)

GFI_INLINE lanes lanes_at(const float *from) {
  lanes value;
  memcpy(&value, from, sizeof value);
  return value;
}

GFI_INLINE void lanes_add(float *to, lanes value) {
  value += lanes_at(to);
  memcpy(to, &value, sizeof value);
}

/* exp(-u / 2), as the 16th power of a short series. */
GFI_INLINE lanes bell(lanes u) {
  const lanes x = lanes_below(u, REACH_SQUARED, u) * (-1 / 32.0F);
  lanes y = 1 + x * (1 + x * (1 / 2.0F + x * (1 / 6.0F + x * (1 / 24.0F))));
  for (int i = 0; i < 4; i++)
    y *= y;
  return lanes_below(u, REACH_SQUARED, y);
}

/* Returns exp(-z) I0(z), and sets `lost` to -z times the derivative of its logarithm. Its inverse
 * square is within 0.1 % of the ratio of these polynomials. */
GFI_INLINE lanes scaled_bessel(lanes z, lanes *lost) {
  const float a = 2.38712F, b = 2.65449F, c = 1.24973F, d = 1.10896F;
  const float e = 0.397052F, f = 0.248715F, g = 0.176496F;
  const lanes above = 1 + z * (a + z * (b + z * (c + z * d))),
              below = 1 + z * (e + z * (f + z * g));
  const lanes above_slope = a + z * (2 * b + z * (3 * c + z * (4 * d)));
  const lanes below_slope = e + z * (2 * f + z * (3 * g));
  const lanes inverse = 1 / (above * below);
  *lost = 0.5F * z * (above_slope * below - below_slope * above) * inverse;
  return below * lanes_root(inverse);
}

GFI_INLINE void add_amplitude(gfi_bin_model *model, const gfi_mixture *s, float centre, float share,
                              float reach) {
  static const float middles[] = {0.5F, 1.5F, 2.5F,  3.5F,  4.5F,  5.5F,  6.5F,  7.5F,
                                  8.5F, 9.5F, 10.5F, 11.5F, 12.5F, 13.5F, 14.5F, 15.5F};
  if (!(centre + reach > 0 && centre - reach < (float)s->bins))
    return;
  const float precision = 1 / s->variance;
  const int first = (int)GFI_MAX(centre - reach, 0),
            end = (int)GFI_MIN(centre + reach + 1, (float)s->bins);
  for (int bin = first - first % LANES; bin < end; bin += LANES) {
    const lanes size = lanes_at(middles) + (float)bin, pull = (size - centre) * precision;
    const lanes u = (size - centre) * pull;
    lanes p = share * bell(u), by_gain = pull * centre, by_variance = 0.5F * (u - 1);
    if (s->radial) {
      lanes lost;
      p *= size * precision * scaled_bessel(size * (centre * precision), &lost);
      by_gain -= lost;
      by_variance += lost - 0.5F;
    }
    lanes_add(model->p + bin, p);
    lanes_add(model->by_gain + bin, p * by_gain);
    lanes_add(model->by_variance + bin, p * by_variance);
  }
}

static void add_mixture(gfi_bin_model *model, const gfi_mixture *given) {
  const gfi_mixture s = *given;
  const float reach = GFI_REACH * sqrtf(s.variance);
  const float height = s.radial ? 1 : 1 / sqrtf(6.2831853F * s.variance);
  for (size_t i = 0; i < s.count; i++) {
    add_amplitude(model, &s, s.gain * s.sizes[i], height * s.shares[i], reach);
    if (!s.radial)
      add_amplitude(model, &s, -s.gain * s.sizes[i], height * s.shares[i], reach);
  }
}

#endif
