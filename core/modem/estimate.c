/* A constant-modulus signal gets the second- and fourth-moment (M2M4) estimator. With several
 * amplitudes the data's own spread swamps the moments, so the amplitudes are fitted to a histogram
 * by maximum likelihood. */
#include "modem/estimate.h"

#include "kernels/rounding.h"
#include "modem/uneven.h"
#include <math.h>

/* Long frames are sampled in RUNS runs of symbols, spread evenly. */
enum { RUNS = 16, MOMENT_RUN = 256, LONGEST_RUN = 512, POLISHED = 32, SHORT_FRAME = 128 };

#define MAX_SNR 1e7
#define MIN_SIGNAL 0.04 /* of the power: below any code's threshold */

typedef struct observation {
  const gfi_constellation *c;
  gfi_isa isa;
  const void *symbols;
  gfec_format format;
  size_t count;
  double gain, snr; /* 0 if not known */
} observation;

typedef struct estimate {
  double gain, noise; /* N0, at the symbols' scale */
} estimate;

/* RUNS runs of `length` symbols, or the whole frame if that is no more. */
static gfi_symbol_runs runs_of(const observation *o, size_t length, float scale) {
  if (o->count <= RUNS * length)
    return (gfi_symbol_runs){o->symbols, o->format, 1, o->count, 0, scale};
  return (gfi_symbol_runs){o->symbols, o->format, RUNS, length, o->count / RUNS, scale};
}

/* The runs are too short for the CPU to prefetch by itself. Asking for all at once overlaps their
 * cache misses, and the demapper then finds them in the cache. */
static void prefetch_runs(const gfi_symbol_runs *part) {
  const size_t bytes = part->length * gfi_symbol_bytes(part->format);
  for (size_t at = 0; part->runs > 1 && at < bytes; at += 64)
    for (size_t run = 0; run < part->runs; run++)
      __builtin_prefetch(
          (const char *)gfi_symbol_at(part->symbols, part->format, run * part->spacing) + at, 0, 2);
}

/* Writes the scaled symbols of the runs, and returns their number. */
static size_t read_runs(float *to, const observation *o, gfi_symbol_runs part) {
  void (*const to_floats)(float *, const void *, gfec_format, size_t) =
      GFI_KERNEL(modem, o->isa, to_floats);
  for (size_t run = 0; run < part.runs; run++)
    to_floats(to + 2 * run * part.length,
              gfi_symbol_at(part.symbols, part.format, run * part.spacing), part.format,
              part.length);
  for (size_t i = 0; part.scale != 1 && i < 2 * part.runs * part.length; i++)
    to[i] *= part.scale;
  return part.runs * part.length;
}

/* The bit pattern of the largest finite magnitude. */
static int32_t largest_finite(const float *values, size_t count) {
  int32_t peak = 0;
  for (size_t i = 0; i < count; i++) {
    const int32_t size = gfi_magnitude_bits(values[i]);
    peak = GFI_MAX(peak, size < gfi_float_bits(INFINITY) ? size : 0);
  }
  return peak;
}

/* The upper quartile of the peaks of RUNS groups of values, unless impulses lift it far above their
 * median; 0 if there is nothing. */
static float robust_peak(const float *values, size_t count) {
  const size_t group = GFI_MAX(count / RUNS, GFI_MIN(count, 8));
  float peaks[2 * RUNS];
  size_t found = 0;
  for (size_t first = 0; first + group <= count; first += group) {
    const float peak = gfi_bits_float(largest_finite(values + first, group));
    if (!isnormal(peak))
      continue;
    size_t at = found++;
    for (; at && peaks[at - 1] > peak; at--)
      peaks[at] = peaks[at - 1];
    peaks[at] = peak;
  }
  return found ? fminf(peaks[(found - 1) * 3 / 4], 1.5F * peaks[(found - 1) / 2]) : 0;
}

/* Nearly the largest |I| or |Q|. Where the runs find nothing, the signal may lie between them. */
static float find_peak(const observation *o) {
  float values[2 * SHORT_FRAME];
  float peak = robust_peak(values, 2 * read_runs(values, o, runs_of(o, SHORT_FRAME / RUNS, 1)));
  for (size_t first = 0; peak == 0 && first < o->count; first += SHORT_FRAME) {
    const gfi_symbol_runs part = {gfi_symbol_at(o->symbols, o->format, first), o->format, 1,
                                  GFI_MIN(SHORT_FRAME, o->count - first),      0,         1};
    peak = robust_peak(values, 2 * read_runs(values, o, part));
  }
  return peak;
}

/* ---- One ring ---- */

/* Powers are in units of `unit` squared, which is near their mean. So float sums of their
 * difference from 1 keep their precision. */
typedef struct powers {
  double unit, signal, noise;
  float limit; /* a symbol of more power is an impulse */
} powers;

/* Starts from a typical symbol: the median of a few by max(|I|, |Q|), which impulses do not move.
 */
static powers first_guess(const observation *o) {
  int32_t sizes[RUNS], usable = 0;
  const size_t spacing = o->count / RUNS;
  float y[RUNS][2];
  for (size_t i = 0; i < RUNS; i++) {
    const size_t at = spacing ? i * spacing : i % o->count;
    y[i][0] = gfi_symbol_value(o->symbols, o->format, 2 * at);
    y[i][1] = gfi_symbol_value(o->symbols, o->format, 2 * at + 1);
    const int32_t size = GFI_MAX(gfi_magnitude_bits(y[i][0]), gfi_magnitude_bits(y[i][1]));
    const bool normal = isnormal(gfi_bits_float(size));
    sizes[i] = normal ? (size & -RUNS) | (int32_t)i : INT32_MAX; /* the index breaks ties */
    usable += normal;
  }
  if (usable < RUNS / 4)
    return (powers){.unit = find_peak(o), .limit = 16};
  size_t median = 0;
  for (size_t i = 0; i < RUNS; i++) {
    int32_t rank = 0;
    for (size_t j = 0; j < RUNS; j++)
      rank += sizes[j] < sizes[i];
    median = rank == usable / 2 ? i : median;
  }
  const double unit =
      sqrt((double)y[median][0] * y[median][0] + (double)y[median][1] * y[median][1]);
  return (powers){.unit = unit, .limit = 48};
}

/* Without noise the power is constant: its variance is 2 S N + N^2. */
static void split_power(powers *p, const observation *o, const gfi_moments *m) {
  const double excess = m->first / m->count, mean = 1 + excess;
  const double variance = fmax(m->second / m->count - excess * excess, 0);
  if (o->gain > 0) {
    p->signal = o->c->energy * o->gain * o->gain / (p->unit * p->unit);
    p->noise = variance / (sqrt(p->signal * p->signal + variance) + p->signal);
    return;
  }
  p->signal = o->snr > 0 ? mean * o->snr / (1 + o->snr)
                         : fmax(sqrt(fmax(mean * mean - variance, 0)), MIN_SIGNAL * mean);
  p->noise = mean - p->signal;
}

/* One impulse can outweigh the fourth moment of a whole frame. So while the strongest symbol is one
 * that the estimated noise would give less than once in 1000 frames, it is left out. */
static void measure_powers(powers *p, const observation *o, gfi_symbol_runs part) {
  enum { ROUNDS = 6 };
  part.scale = (float)(1 / p->unit);
  for (int round = 0; round < ROUNDS; round++) {
    gfi_moments m = {0};
    GFI_KERNEL(measure, o->isa, add_moments)(&m, &part, 1, p->limit);
    if (m.count == 0)
      return;
    split_power(p, o, &m);
    const double radius = 1.001 * sqrt(fmax(1 + m.first / m.count - p->noise, 0)) +
                          sqrt(p->noise * (logf((float)m.count) + 7));
    if (!(m.peak > radius * radius))
      return;
    p->limit = (float)(radius * radius);
  }
}

/* The signal power of BPSK. Two opposite points survive squaring, which noise does not. Odd symbols
 * may be rotated by j. */
static double binary_signal(const observation *o, const powers *p) {
  double real[2] = {0, 0}, imaginary[2] = {0, 0}, count = 0;
  const double scale = 1 / p->unit;
  for (size_t s = 0; s < o->count; s++) {
    const double i = gfi_symbol_value(o->symbols, o->format, 2 * s) * scale,
                 q = gfi_symbol_value(o->symbols, o->format, 2 * s + 1) * scale;
    if (i * i + q * q > 0 && i * i + q * q <= p->limit) {
      real[s % 2] += i * i - q * q;
      imaginary[s % 2] += 2 * i * q;
      count++;
    }
  }
  return (hypot(real[0], imaginary[0]) + hypot(real[1], imaginary[1])) / count;
}

static estimate from_moments(const observation *o) {
  /* A weak signal needs the whole frame. */
  const gfi_symbol_runs whole = runs_of(o, o->count, 1), sample = o->count > 4 * RUNS * MOMENT_RUN
                                                                      ? runs_of(o, MOMENT_RUN, 1)
                                                                      : whole;
  prefetch_runs(&sample);
  powers p = first_guess(o);
  if (p.unit == 0)
    return (estimate){0, 0};
  measure_powers(&p, o, sample);
  const bool weak = !(p.signal > 2.5 * p.noise);
  if (weak && sample.runs > 1)
    measure_powers(&p, o, whole);
  const float *points = o->c->points;
  const bool binary = o->c->bits == 1 && points[0] == -points[2] && points[1] == -points[3];
  if (weak && binary && o->gain == 0 && o->snr == 0) {
    const double signal = binary_signal(o, &p);
    p.noise += p.signal - signal;
    p.signal = signal;
  }
  return (estimate){p.unit * sqrt(p.signal / o->c->energy), p.unit * p.unit * p.noise};
}

/* ---- Several amplitudes ---- */

static gfi_symbol_runs histogram_runs(const observation *o) {
  const gfi_amplitudes *a = &o->c->amplitudes;
  const size_t each = a->radial ? 1 : 2;
  const size_t values = gfi_round_up(GFI_MAX(32 * a->count, a->radial ? 192 : 256), 64);
  return runs_of(o, GFI_MIN(values / each, LONGEST_RUN), 1);
}

static void fill_histogram(gfi_histogram *h, const gfi_symbol_runs *part, bool radial) {
  const size_t count = part->runs * part->length * (radial ? 1 : 2);
  /* One counter cannot rise at every cycle, so the values go to several in rotation. */
  enum { COPIES = 4 };
  uint16_t counts[COPIES][GFI_BINS] = {{0}};
  uint8_t bins[2 * RUNS * LONGEST_RUN + COPIES];
  h->kernels.find_bins(bins, part, radial);
  memset(bins + count, GFI_BINS - 1, COPIES);
  for (size_t i = 0; i < count; i += COPIES)
    for (size_t copy = 0; copy < COPIES; copy++)
      counts[copy][bins[i + copy]]++;
  unsigned total = 0;
  for (unsigned bin = 0; bin < h->bins; bin++) {
    const unsigned sum = counts[0][bin] + counts[1][bin] + counts[2][bin] + counts[3][bin];
    h->counts[bin] = (float)sum;
    total += sum;
  }
  h->total = (float)total;
}

static void sample_runs(gfi_sample *sample, const observation *o, size_t length, float scale) {
  gfi_sample_keep_usable(sample, read_runs((float *)sample->symbols, o, runs_of(o, length, scale)));
}

/* The sample's radii, or its |I| and |Q|, as far as they lie within the histogram. */
static size_t list_magnitudes(float *sizes, const gfi_sample *sample, bool radial) {
  size_t count = 0;
  for (size_t s = 0; s < sample->count; s++)
    for (size_t axis = 0; axis < (radial ? 1U : 2U); axis++) {
      const float *y = sample->symbols[s];
      sizes[count] = radial ? sqrtf(y[0] * y[0] + y[1] * y[1]) : fabsf(y[axis]);
      count += sizes[count] < GFI_BINS;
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
  gfi_histogram h = {.kernels = GFI_KERNELS(measure, o->isa),
                     .bins = (unsigned)GFI_MIN(GFI_MAX(gfi_round_up(bins, GFI_BIN_BLOCK), 48),
                                               GFI_BINS - GFI_BIN_BLOCK)};
  gfi_symbol_runs part = histogram_runs(o);
  prefetch_runs(&part);
  const double peak = find_peak(o);
  if (peak == 0)
    return (estimate){0, 0};
  const float scale = part.scale = (float)(h.bins / (peak * (a->radial ? 1.6 : 1.45)));
  fill_histogram(&h, &part, a->radial);
  if (h.total == 0)
    return (estimate){0, 0};
  gfi_fit fit = {.gain = (float)(o->gain * scale), .gain_known = o->gain > 0, .amplitudes = *a};
  gfi_fit_start(&fit, &h);
  gfi_sample sample;
  sample_runs(&sample, o, SHORT_FRAME / RUNS, scale);
  const bool even = gfi_fit_even(&fit, &h) && !gfi_fit_is_doubtful(&fit, &sample);
  /* A short frame's histogram is too sparse to show that it is uneven. */
  if (!even || o->count <= SHORT_FRAME) {
    gfi_sample_evenly(&sample, o->symbols, o->format, o->count, false, scale);
    gfi_fit decided = {0};
    if (!fit.gain_known && gfi_fit_decisions(&decided, o->c, &sample, scale))
      return (estimate){decided.gain / scale, 2.0 * decided.variance / scale / scale};
    if (!even)
      gfi_search_uneven(&fit, o->c, &h, &sample, decided.gain);
  }
  fit.variance -= 1 / 12.0F;
  if (fit.variance < 1.2F * GFI_MIN_VARIANCE) {
    float values[RUNS * POLISHED];
    sample_runs(&sample, o, a->radial ? POLISHED : POLISHED / 2, scale);
    const size_t count = list_magnitudes(values, &sample, a->radial);
    for (int round = 0; round < 6; round++)
      if (!polish(&fit, values, count))
        break;
  }
  return (estimate){fit.gain / scale, 2.0 * fit.variance / scale / scale};
}

/* ---- Frames without a signal ---- */

/* Whether `y` is the point of `label` at the frame's gain, or at any gain if that is not known. The
 * tolerance allows for 8-bit samples and for a gain that is only roughly right. */
static bool is_point(const gfi_constellation *c, size_t label, const double *y,
                     const gfec_frame *frame) {
  const double i = c->points[2 * label], q = c->points[2 * label + 1];
  const double along = y[0] * i + y[1] * q, across = y[0] * q - y[1] * i;
  const double least = frame->symbol_gain ? 0 : frame->gain / 16 * (i * i + q * q);
  return along > least && isfinite(along) && fabs(across) < 0.1 * along;
}

/* Only the all-zero and the all-one word are constant, unless the code is tiny. */
static bool can_be_codeword(const gfi_constellation *c, const double *y, size_t count,
                            bool any_point, const gfec_frame *frame) {
  enum { TINY = 8 };
  for (size_t label = 0; any_point && label >> c->bits == 0; label++)
    if (is_point(c, label, y, frame))
      return true;
  return count <= TINY || is_point(c, 0, y, frame) ||
         is_point(c, ((size_t)1 << c->bits) - 1, y, frame);
}

bool gfi_detect_blank(const gfi_constellation *c, const void *symbols, size_t count,
                      gfi_constant_symbols allowed, gfec_frame *frame) {
  GFI_ASSERT(count > 0);
  const double y[2] = {gfi_symbol_value(symbols, frame->format, 0),
                       gfi_symbol_value(symbols, frame->format, 1)};
  for (size_t i = 2; i < 2 * count; i++)
    if (gfi_symbol_value(symbols, frame->format, i) != y[i % 2])
      return false;
  const bool silent = y[0] == 0 && y[1] == 0,
             alternates = allowed == GFI_CONSTANT_NEVER && count > 1;
  if (!silent && !alternates &&
      can_be_codeword(c, y, count, allowed == GFI_CONSTANT_ANY_POINT, frame))
    return false;
  frame->used_gain = frame->gain > 0 ? frame->gain : 1;
  frame->used_snr = 0;
  return true;
}

/* ---- Entry points ---- */

void gfi_estimate_signal(const gfi_constellation *constellation, gfi_isa isa, const void *symbols,
                         size_t count, gfec_frame *frame) {
  frame->used_gain = frame->gain > 0 ? frame->gain : 1;
  frame->used_snr = frame->snr;
  if (frame->symbol_snr || (frame->gain > 0 && frame->snr > 0))
    return;
  const observation o = {constellation, isa,         symbols,   frame->format,
                         count,         frame->gain, frame->snr};
  const bool one_ring = constellation->amplitudes.radial && constellation->amplitudes.count == 1;
  const estimate e = one_ring ? from_moments(&o) : from_histogram(&o);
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

void gfi_estimate(const gfi_constellation *constellation, gfi_isa isa, const void *symbols,
                  size_t count, gfec_frame *frame) {
  if (!gfi_detect_blank(constellation, symbols, count, GFI_CONSTANT_CODEWORD, frame))
    gfi_estimate_signal(constellation, isa, symbols, count, frame);
}
