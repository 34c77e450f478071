#include "dsp/spectrum.h"

#include "dsp/fft.h"

enum { NARROWEST = 16 /* bins */, MIN_SEGMENTS = 8, FLANK_STEPS = 52 };

#define WIDEST 0.68 /* of the sampled band; the skirts must show */

float gfi_hann(size_t k, size_t count) {
  return 0.5F - 0.5F * crealf(gfi_phasor((double)k / (double)(count - 1)));
}

static bool add_periodograms(gfi_spectrum *of, gfi_arena *arena, gfi_planes samples, size_t count) {
  const size_t bins = (size_t)of->bins;
  const gfi_fft *fft = gfi_fft_create(arena, bins);
  float *window = GFI_NEW(arena, float, bins);
  gfi_planes values;
  if (!fft || !window || !gfi_planes_create(&values, arena, bins))
    return false;
  for (size_t k = 0; k < bins; k++)
    window[k] = gfi_hann(k, bins);
  for (size_t at = 0; at + bins <= count; at += bins * 3 / 4, of->segments++) {
    for (size_t k = 0; k < bins; k++)
      gfi_planes_set(values, k, window[k] * gfi_planes_get(samples, at + k));
    gfi_fft_run(fft, values, bins);
    for (size_t k = 0; k < bins; k++)
      of->power[k] += gfi_power(gfi_planes_get(values, k));
  }
  return true;
}

static double power_at(const gfi_spectrum *of, long bin) {
  return of->power[(size_t)bin & (size_t)(of->bins - 1)];
}

/* A median of five takes out spurs. */
static bool remove_lines(gfi_spectrum *of, gfi_arena *arena) {
  float *cleaned = GFI_NEW(arena, float, (size_t)of->bins);
  for (long bin = 0; cleaned && bin < of->bins; bin++) {
    double near[5];
    for (long n = 0; n < 5; n++) {
      const double value = power_at(of, bin + 2 * (n - 2));
      long place = n;
      for (; place && near[place - 1] > value; place--)
        near[place] = near[place - 1];
      near[place] = value;
    }
    cleaned[bin] = (float)(of->power[bin] > 2 * near[2] ? near[2] : of->power[bin]);
  }
  of->power = cleaned;
  return cleaned;
}

/* Without the floor, a noiseless recording would have steps wherever its rounding errors do. */
static void sum_logs(gfi_spectrum *of) {
  double floor = 1e-30;
  for (long bin = 0; bin < of->bins; bin++)
    floor += 0.002 * of->power[bin] / (double)of->bins;
  for (long k = 0; k < 4 * of->bins; k++)
    of->log_sums[k + 1] = of->log_sums[k] + log(power_at(of, k) + floor);
}

bool gfi_spectrum_measure(gfi_spectrum *of, gfi_arena *arena, gfi_planes samples, size_t count,
                          double wanted) {
  *of = (gfi_spectrum){.bins = 64};
  while ((double)of->bins < wanted && (size_t)of->bins * MIN_SEGMENTS <= count)
    of->bins *= 2;
  of->power = GFI_NEW(arena, float, (size_t)of->bins);
  of->log_sums = GFI_NEW(arena, double, 4 * (size_t)of->bins + 1);
  if (!of->power || !of->log_sums || !add_periodograms(of, arena, samples, count) ||
      !remove_lines(of, arena))
    return false;
  sum_logs(of);
  return true;
}

double gfi_spectrum_mean(const gfi_spectrum *of, double from, double to) {
  const long first = lround(from * (double)of->bins), last = lround(to * (double)of->bins);
  double sum = 0;
  for (long bin = first; bin <= last; bin++)
    sum += power_at(of, bin);
  return sum / (double)(last - first + 1);
}

static double mean_log(const gfi_spectrum *of, long from, long to) {
  GFI_ASSERT(from >= -2 * of->bins && to < 2 * of->bins);
  const double *sums = of->log_sums + 2 * of->bins;
  return (sums[to + 1] - sums[from]) / (double)(to - from + 1);
}

typedef struct guess {
  double centre, width, score; /* in bins */
} guess;

static bool is_near(const guess *a, const guess *b) {
  return fabs(a->centre - b->centre) < 0.3 * b->width && a->width < 1.3 * b->width &&
         b->width < 1.3 * a->width;
}

/* The best guesses so far, the best first. No two are near each other. */
typedef struct ranking {
  size_t count;
  guess best[GFI_MAX_BANDS + 1];
} ranking;

static void rank(ranking *list, guess next) {
  for (size_t k = 0; k < list->count && list->best[k].score >= next.score; k++)
    if (is_near(&next, &list->best[k]))
      return;
  size_t kept = 0;
  for (size_t k = 0; k < list->count; k++)
    if (!is_near(&list->best[k], &next))
      list->best[kept++] = list->best[k];
  list->count = GFI_MIN(kept + 1, GFI_MAX_BANDS);
  for (; kept && list->best[kept - 1].score < next.score; kept--)
    list->best[kept] = list->best[kept - 1];
  list->best[kept] = next;
}

/* The score is the lesser of the two steps up from the skirts, in log power, less what chance would
 * give. A band at the frequency of interest counts more. */
static void try_width(const gfi_spectrum *of, double width, double frequency, ranking *list) {
  const long inner = lround(0.1 * width), top = lround(0.42 * width);
  const long skirt = lround(0.56 * width), outer = lround(0.68 * width);
  const double chance = 10 / sqrt(of->segments * width), wanted = frequency * (double)of->bins;
  for (long bin = -of->bins / 2; bin < of->bins / 2; bin += 1 + (long)(width / 64)) {
    const double left =
        mean_log(of, bin - top, bin - inner) - mean_log(of, bin - outer, bin - skirt);
    const double right =
        mean_log(of, bin + inner, bin + top) - mean_log(of, bin + skirt, bin + outer);
    const double weight = fabs((double)bin - wanted) < 0.25 * width ? 5 : 1;
    const double score = weight * (GFI_MIN(left, right) - chance);
    if (score > 0)
      rank(list, (guess){(double)bin, width, score});
  }
}

/* The spectrum across one edge, from 0.2 to 0.72 widths out from the centre, in equal steps. */
typedef struct flank {
  size_t count;
  double place[FLANK_STEPS], power[FLANK_STEPS]; /* the first in widths from the centre */
} flank;

/* `side` is 1 for the upper edge and -1 for the lower. The flank ends at its lowest point, if a
 * neighbouring carrier rises after that. */
static flank flank_of(const gfi_spectrum *of, const guess *around, int side) {
  flank made = {.count = FLANK_STEPS};
  const double step = 0.52 * around->width / FLANK_STEPS, bins = fmax(round(step), 1);
  double top = 0;
  for (size_t k = 0; k < FLANK_STEPS; k++) {
    const long first = lround(around->centre + side * (0.2 * around->width + (double)k * step));
    for (long n = 0; n < (long)bins; n++)
      made.power[k] += power_at(of, first + side * n);
    made.place[k] = (side * ((double)first - around->centre) + (bins - 1) / 2) / around->width;
    top += k < FLANK_STEPS / 4 ? 4 * made.power[k] / FLANK_STEPS : 0;
  }
  for (size_t k = FLANK_STEPS / 2, lowest = k; k < made.count; k++) {
    if (made.power[k] - made.power[lowest] > 0.5 * top)
      made.count = lowest + 1;
    lowest = made.power[k] < made.power[lowest] ? k : lowest;
  }
  return made;
}

/* How much of a flank is explained by a raised-cosine slope at `edge`. */
static double explained(const flank *of, double edge, double rolloff) {
  double x = 0, y = 0, xx = 0, xy = 0;
  for (size_t k = 0; k < of->count; k++) {
    const float place = (float)((of->place[k] - edge) / rolloff);
    const double shape = place < -0.5F ? 1 : place > 0.5F ? -1 : -sinf((float)GFI_PI * place);
    x += shape;
    y += of->power[k];
    xx += shape * shape;
    xy += shape * of->power[k];
  }
  return (xy - x * y / (double)of->count) / sqrt(xx - x * x / (double)of->count + 1e-6);
}

/* Returns the square of what the best edge explains. */
static double fit_edge(const flank *of, double rolloff, double *edge) {
  *edge = 0.5;
  double best = explained(of, *edge, rolloff);
  for (int halvings = 4; halvings <= 11; halvings++) {
    const double step = ldexp(1, -halvings), centre = *edge;
    for (int way = -1; way <= 1; way += 2) {
      const double fit = explained(of, centre + way * step, rolloff);
      if (fit > best) {
        best = fit;
        *edge = centre + way * step;
      }
    }
  }
  return best * best;
}

static gfi_band fit_band(const gfi_spectrum *of, guess around, gfi_band known) {
  static const double rolloffs[] = {0.35, 0.25, 0.2, 0.15, 0.1, 0.05};
  const size_t choices = known.rolloff > 0 ? 1 : sizeof rolloffs / sizeof *rolloffs;
  gfi_band best = {0};
  for (int pass = 0; pass < 2; pass++) {
    const flank lower = flank_of(of, &around, -1), upper = flank_of(of, &around, 1);
    double best_fit = -1;
    for (size_t k = 0; k < choices; k++) {
      double low, high;
      const double rolloff = known.rolloff > 0 ? known.rolloff : rolloffs[k];
      const double fit = fit_edge(&lower, rolloff, &low) + fit_edge(&upper, rolloff, &high);
      if (fit > best_fit) {
        best_fit = fit;
        best = (gfi_band){around.centre + around.width * (high - low) / 2,
                          around.width * (known.width > 0 ? 1 : high + low), rolloff};
      }
    }
    around = (guess){best.centre, best.width, 0};
  }
  return (gfi_band){best.centre / (double)of->bins, best.width / (double)of->bins, best.rolloff};
}

size_t gfi_find_bands(const gfi_spectrum *of, gfi_band known, gfi_band *found) {
  ranking list = {0};
  const double widest = WIDEST * (double)of->bins;
  if (of->segments == 0)
    return 0;
  if (known.width > 0)
    try_width(of, known.width * (double)of->bins, known.centre, &list);
  else
    for (int k = 0; widest * pow(0.96, k) > NARROWEST; k++)
      try_width(of, widest * pow(0.96, k), known.centre, &list);
  for (size_t k = 0; k < list.count; k++)
    found[k] = fit_band(of, list.best[k], known);
  return list.count;
}
