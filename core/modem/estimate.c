/* Blind gain and noise. With one ring, two moments of the power give both. With more amplitudes the
 * data's own spread swamps the moments, so the amplitudes are fitted to a histogram. */
#include "modem/modem.h"

#include "kernels/rounding.h"
#include "modem/uneven.h"
#include <math.h>

/* Samples are taken in stretches from all over the frame. */
enum { STRETCHES = 16, LONGEST_STRETCH = 512, PROBED = 16, POLISHED = 32 };

#define MAX_SNR 1e7
#define MIN_SIGNAL 0.04 /* of the power: below any code's threshold */

typedef struct observation {
  const gfi_constellation *c;
  gfi_measure_kernels kernels;
  const float *symbols;
  size_t count;
  double peak;      /* nearly the largest I or Q, outliers aside */
  double gain, snr; /* 0 if not known */
} observation;

typedef struct estimate {
  double gain, noise; /* N0, at the symbols' scale */
} estimate;

typedef struct stretch {
  const float *symbols;
  size_t count;
} stretch;

static stretch stretch_at(const observation *o, size_t index, size_t longest) {
  const size_t spacing = gfi_round_up(o->count / STRETCHES + 1, 32);
  const size_t start = GFI_MIN(index * spacing, o->count);
  return (stretch){o->symbols + 2 * start, GFI_MIN(GFI_MIN(longest, spacing), o->count - start)};
}

/* The upper quartile of the stretches' largest finite values; 0 if there is nothing. */
static float find_peak(const observation *o, size_t longest) {
  int32_t peaks[STRETCHES];
  size_t count = 0;
  for (size_t index = 0; index < STRETCHES; index++) {
    const stretch s = stretch_at(o, index, longest);
    int32_t peak = 0;
    for (size_t i = 0; i < 2 * s.count; i++) {
      const int32_t size = gfi_magnitude_bits(s.symbols[i]);
      peak = GFI_MAX(peak, size < gfi_float_bits(INFINITY) ? size : 0);
    }
    if (!isnormal(gfi_bits_float(peak)))
      continue;
    size_t at = count++;
    for (; at && peaks[at - 1] > peak; at--)
      peaks[at] = peaks[at - 1];
    peaks[at] = peak;
  }
  return count ? gfi_bits_float(peaks[(count - 1) * 3 / 4]) : 0;
}

/* ---- One ring ---- */

typedef struct powers {
  double signal, noise; /* in units of the squared peak */
} powers;

/* Without noise the power is constant: its variance is 2 S N + N^2. */
static powers split_power(const observation *o, size_t longest) {
  const float scale = (float)(1 / o->peak);
  gfi_moments first = {0}, all = {0};
  o->kernels.add_moments(&first, o->symbols, GFI_MIN(o->count, 64), scale, 0);
  const float centre = first.count ? (float)(first.first / first.count) : 0;
  for (size_t index = 0; index < STRETCHES; index++) {
    const stretch s = stretch_at(o, index, longest);
    o->kernels.add_moments(&all, s.symbols, s.count, scale, centre);
  }
  const double excess = all.first / all.count, mean = centre + excess;
  const double variance = fmax(all.second / all.count - excess * excess, 0);
  double signal = fmax(sqrt(fmax(mean * mean - variance, 0)), MIN_SIGNAL * mean);
  if (o->gain > 0) {
    signal = o->c->energy * o->gain * o->gain / (o->peak * o->peak);
    return (powers){signal, variance / (sqrt(signal * signal + variance) + signal)};
  }
  if (o->snr > 0)
    signal = mean * o->snr / (1 + o->snr);
  return (powers){signal, mean - signal};
}

/* Two opposite points survive squaring, which noise does not. Odd symbols may be turned by j. */
static double binary_signal(const observation *o) {
  double real[2] = {0, 0}, imaginary[2] = {0, 0}, count = 0;
  for (size_t s = 0; s < o->count; s++) {
    const double i = o->symbols[2 * s] * (1 / o->peak), q = o->symbols[2 * s + 1] * (1 / o->peak);
    if (i * i + q * q > 0 && i * i + q * q <= GFI_MAX_POWER) {
      real[s % 2] += i * i - q * q;
      imaginary[s % 2] += 2 * i * q;
      count++;
    }
  }
  return (hypot(real[0], imaginary[0]) + hypot(real[1], imaginary[1])) / count;
}

static estimate from_moments(const observation *o) {
  powers p = split_power(o, LONGEST_STRETCH);
  const bool weak = p.signal < 2.5 * p.noise;
  if (weak && o->count > (size_t)STRETCHES * LONGEST_STRETCH)
    p = split_power(o, o->count);
  const float *points = o->c->points;
  const bool binary = o->c->bits == 1 && points[0] == -points[2] && points[1] == -points[3];
  if (weak && binary && o->gain == 0 && o->snr == 0) {
    const double signal = binary_signal(o);
    p = (powers){signal, p.signal + p.noise - signal};
  }
  return (estimate){o->peak * sqrt(p.signal / o->c->energy), o->peak * o->peak * p.noise};
}

/* ---- Several amplitudes ---- */

static void fill_histogram(gfi_histogram *h, const observation *o, float scale) {
  const gfi_amplitudes *a = &o->c->amplitudes;
  const size_t each = a->radial ? 1 : 2;
  const size_t longest =
      GFI_MIN(GFI_MAX(32 * a->count, a->radial ? 192 : 256) / each, LONGEST_STRETCH);
  /* One count cannot rise at every cycle, so values take turns at several. */
  enum { TURNS = 4 };
  uint32_t counts[TURNS][GFI_BINS] = {{0}};
  for (size_t index = 0; index < STRETCHES; index++) {
    const stretch s = stretch_at(o, index, longest);
    uint8_t bins[2 * LONGEST_STRETCH + TURNS];
    o->kernels.find_bins(bins, s.symbols, s.count, scale, a->radial);
    memset(bins + s.count * each, GFI_BINS - 1, TURNS);
    for (size_t i = 0; i < s.count * each; i += TURNS)
      for (size_t turn = 0; turn < TURNS; turn++)
        counts[turn][bins[i + turn]]++;
  }
  unsigned total = 0;
  for (unsigned bin = 0; bin < h->bins; bin++) {
    const unsigned count = counts[0][bin] + counts[1][bin] + counts[2][bin] + counts[3][bin];
    h->counts[bin] = (float)count;
    total += count;
  }
  h->total = (float)total;
}

static void take_sample(gfi_sample *sample, const observation *o, float scale) {
  sample->count = 0;
  for (size_t index = 0; index < STRETCHES; index++) {
    const stretch s = stretch_at(o, index, GFI_SAMPLED_SYMBOLS / STRETCHES);
    for (size_t at = 0; at < s.count; at++) {
      float *y = sample->symbols[sample->count];
      y[0] = s.symbols[2 * at] * scale;
      y[1] = s.symbols[2 * at + 1] * scale;
      const float size = fabsf(y[0]) + fabsf(y[1]);
      sample->count += size > 0 && size < 2 * GFI_BINS;
    }
  }
}

/* The magnitudes, in bins, of some symbols. */
static size_t sample_sizes(float *sizes, const observation *o, float scale) {
  const bool radial = o->c->amplitudes.radial;
  size_t count = 0;
  for (size_t index = 0; index < STRETCHES; index++) {
    const stretch s = stretch_at(o, index, radial ? POLISHED : POLISHED / 2);
    for (size_t at = 0; at < 2 * s.count; at += radial ? 2 : 1) {
      const float own = s.symbols[at] * scale, other = s.symbols[at ^ 1] * scale;
      const float power = own * own + other * other;
      sizes[count] = radial ? sqrtf(power) : fabsf(own);
      count += power > 0 && sizes[count] < GFI_BINS;
    }
  }
  return count;
}

/* When the noise is finer than the bins, each value's amplitude is certain: least squares. Returns
 * whether the gain moved so much that rings close together may have been confused. */
static bool polish(gfi_fit *fit, const float *values, size_t count) {
  const gfi_amplitudes *a = &fit->amplitudes;
  float borders[GFI_MAX_AMPLITUDES] = {INFINITY};
  uint8_t first[GFI_BINS];
  for (unsigned i = 0; i < a->count; i++)
    borders[i] = i + 1 < a->count ? fit->gain * (a->size[i] + a->size[i + 1]) / 2 : INFINITY;
  for (unsigned bin = 0, i = 0; bin < GFI_BINS; bin++) {
    while (borders[i] < (float)bin)
      i++;
    first[bin] = (uint8_t)i;
  }
  double used = 0, misses = 0, cross = 0, sizes = 0;
  for (size_t at = 0; at < count; at++) {
    unsigned i = first[(int)values[at]];
    while (borders[i] < values[at])
      i++;
    const double size = a->size[i], miss = values[at] - fit->gain * size;
    if (fabs(miss) < 4) {
      used++;
      misses += miss * miss;
      cross += miss * size;
      sizes += size * size;
    }
  }
  if (used < 2 || sizes == 0)
    return false;
  const double change = fit->gain_known ? 0 : cross / sizes;
  fit->gain += (float)change;
  fit->variance = (float)((misses - change * cross) / (used - 1));
  return a->radial && a->count > 4 && change * cross > misses / 50;
}

static estimate from_histogram(const observation *o) {
  const gfi_amplitudes *a = &o->c->amplitudes;
  const size_t bins = (size_t)(8 * a->size[a->count - 1] / a->spacing);
  gfi_histogram h = {.kernels = o->kernels,
                     .bins = (unsigned)GFI_MIN(GFI_MAX(gfi_round_up(bins, GFI_BIN_BLOCK), 48),
                                               GFI_BINS - GFI_BIN_BLOCK)};
  const float scale = (float)(h.bins / (o->peak * (a->radial ? 1.6 : 1.45)));
  fill_histogram(&h, o, scale);
  if (h.total == 0)
    return (estimate){0, 0};
  gfi_fit fit = {.gain = (float)(o->gain * scale), .gain_known = o->gain > 0, .amplitudes = *a};
  gfi_fit_start(&fit, &h);
  gfi_sample sample;
  take_sample(&sample, o, scale);
  if (!gfi_fit_even(&fit, &h) || gfi_fit_is_doubtful(&fit, &sample))
    gfi_search_uneven(&fit, o->c, &h, &sample);
  fit.variance -= 1 / 12.0F;
  if (fit.variance < 1.2F * GFI_MIN_VARIANCE) {
    float values[STRETCHES * POLISHED];
    const size_t count = sample_sizes(values, o, scale);
    for (int round = 0; round < 6; round++)
      if (!polish(&fit, values, count))
        break;
  }
  return (estimate){fit.gain / scale, 2.0 * fit.variance / scale / scale};
}

void gfi_estimate(const gfi_constellation *constellation, gfi_isa isa, const float *symbols,
                  size_t count, gfec_frame *frame) {
  frame->used_gain = frame->gain > 0 ? frame->gain : 1;
  frame->used_snr = frame->snr;
  if (frame->symbol_snr || (frame->gain > 0 && frame->snr > 0))
    return;
  observation o = {constellation, GFI_KERNELS(measure, isa), symbols, count, 0, frame->gain,
                   frame->snr};
  o.peak = find_peak(&o, count < 16 * PROBED * STRETCHES ? 2 * PROBED : PROBED);
  if (o.peak == 0)
    o.peak = find_peak(&o, count);
  const bool one_ring = constellation->amplitudes.radial && constellation->amplitudes.count == 1;
  const estimate e = o.peak == 0 ? (estimate){0, 0}
                     : one_ring  ? from_moments(&o)
                                 : from_histogram(&o);
  if (!isnormal((float)e.gain)) {
    frame->used_snr = 0;
    return;
  }
  const double signal = e.gain * e.gain * constellation->energy;
  if (o.gain == 0)
    frame->used_gain = (float)e.gain;
  if (o.snr == 0)
    frame->used_snr = (float)(signal / fmax(e.noise, signal / MAX_SNR));
}
