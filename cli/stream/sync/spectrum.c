#include "stream/sync/spectrum.h"

#include <liquid/liquid.h>
#include <math.h>
#include <pthread.h>
#include <stdlib.h>

enum { BINS_A_BAND = 128, BLIND_BINS = 4096, NARROWEST = 16, MIN_SEGMENTS = 8, FLANK_STEPS = 52 };

#define WIDEST 0.68 /* of the sampled band; the skirts must show */

typedef struct spectrum {
  long bins;
  double segments;
  float *power;
  double *log_sums; /* of the bins before each, over three times round */
} spectrum;

/* liquid-dsp may plan with FFTW, whose planner is not thread-safe; files are decoded in parallel.
 */
static pthread_mutex_t planner = PTHREAD_MUTEX_INITIALIZER;

static fftplan plan_transform(float complex *values, size_t count) {
  pthread_mutex_lock(&planner);
  fftplan plan = fft_create_plan((unsigned)count, values, values, LIQUID_FFT_FORWARD, 0);
  pthread_mutex_unlock(&planner);
  return plan;
}

static void forget_plan(fftplan plan) {
  pthread_mutex_lock(&planner);
  fft_destroy_plan(plan);
  pthread_mutex_unlock(&planner);
}

bool transform(float complex *values, size_t count) {
  fftplan plan = plan_transform(values, count);
  if (!plan)
    return false;
  fft_execute(plan);
  forget_plan(plan);
  return true;
}

double find_line(const float complex *bins, long size, long range, double *height) {
  const long mask = size - 1;
  long best = 0;
  for (long k = -range; k <= range; k++)
    if (power_of(bins[k & mask]) > power_of(bins[best & mask]))
      best = k;
  const double before = cabsf(bins[(best - 1) & mask]), after = cabsf(bins[(best + 1) & mask]);
  *height = cabsf(bins[best & mask]);
  const double bend = 2 * *height - before - after;
  return (double)best + (bend > fabs(after - before) ? (after - before) / (2 * bend) : 0);
}

/* Welch's method. */
static bool measure(spectrum *of, planes samples, size_t count) {
  const size_t bins = (size_t)of->bins;
  float complex *values = malloc(bins * sizeof *values);
  float *window = malloc(bins * sizeof *window);
  fftplan plan = values && window ? plan_transform(values, bins) : NULL;
  if (plan) {
    for (size_t k = 0; k < bins; k++)
      window[k] = liquid_hann((unsigned)k, (unsigned)bins);
    for (size_t at = 0; at + bins <= count; at += bins * 3 / 4, of->segments++) {
      for (size_t k = 0; k < bins; k++)
        values[k] = window[k] * (samples.i[at + k] + samples.q[at + k] * I);
      fft_execute(plan);
      for (size_t k = 0; k < bins; k++)
        of->power[k] += power_of(values[k]);
    }
    forget_plan(plan);
  }
  free(values);
  free(window);
  return plan;
}

static double power_at(const spectrum *of, long bin) {
  return of->power[(size_t)bin & (size_t)(of->bins - 1)];
}

/* A median of five takes out spurs. */
static bool remove_lines(spectrum *of) {
  float *cleaned = calloc((size_t)of->bins, sizeof *cleaned);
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
  free(of->power);
  of->power = cleaned;
  return cleaned;
}

/* Without the floor, a noiseless recording would have steps wherever its rounding errors do. */
static void sum_logs(spectrum *of) {
  double floor = 1e-30;
  for (long bin = 0; bin < of->bins; bin++)
    floor += 0.02 * of->power[bin] / (double)of->bins;
  for (long k = 0; k < 3 * of->bins; k++)
    of->log_sums[k + 1] = of->log_sums[k] + log(power_at(of, k) + floor);
}

static double mean_log(const spectrum *of, long from, long to) {
  const double *sums = of->log_sums + of->bins + of->bins / 2;
  return (sums[to - of->bins / 2 + 1] - sums[from - of->bins / 2]) / (double)(to - from + 1);
}

typedef struct guess {
  double centre, width, score; /* in bins */
} guess;

static bool is_near(const guess *a, const guess *b) {
  return fabs(a->centre - b->centre) < 0.3 * b->width && a->width < 1.3 * b->width &&
         b->width < 1.3 * a->width;
}

/* The score is the lesser of the two steps up from the skirts, less what chance would give. A
 * receiver is usually tuned to the carrier that is wanted. */
static void try_width(const spectrum *of, double width, const guess *taken, size_t taken_count,
                      guess *best) {
  const long inner = lround(0.1 * width), top = lround(0.42 * width);
  const long skirt = lround(0.56 * width), outer = lround(0.68 * width);
  const double chance = 10 / sqrt(of->segments * width);
  for (long bin = -of->bins / 2; bin < of->bins / 2; bin += 1 + (long)(width / 64)) {
    const double left =
        mean_log(of, bin - top, bin - inner) - mean_log(of, bin - outer, bin - skirt);
    const double right =
        mean_log(of, bin + inner, bin + top) - mean_log(of, bin + skirt, bin + outer);
    guess next = {(double)bin, width, (left < right ? left : right) - chance};
    next.score *= fabs(next.centre) < 0.25 * width ? 1 : 0.2;
    bool is_new = next.score > best->score;
    for (size_t k = 0; is_new && k < taken_count; k++)
      is_new = !is_near(&next, &taken[k]);
    if (is_new)
      *best = next;
  }
}

/* The spectrum across one edge, from 0.2 to 0.72 widths out from the centre, in equal steps. */
typedef struct flank {
  size_t count;
  double place[FLANK_STEPS], power[FLANK_STEPS]; /* the first in widths from the centre */
} flank;

/* `side` is 1 for the upper edge and -1 for the lower. The flank ends at its lowest point, if a
 * neighbouring carrier rises after that. */
static flank flank_of(const spectrum *of, const guess *around, int side) {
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
    const double shape = place < -0.5F ? 1 : place > 0.5F ? -1 : -sinf((float)TURN / 2 * place);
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

static band fit_band(const spectrum *of, guess around, band known) {
  static const double rolloffs[] = {0.35, 0.25, 0.2, 0.15, 0.1, 0.05};
  const size_t choices = known.rolloff > 0 ? 1 : sizeof rolloffs / sizeof *rolloffs;
  band best = {0};
  for (int pass = 0; pass < 2; pass++) {
    const flank lower = flank_of(of, &around, -1), upper = flank_of(of, &around, 1);
    double best_fit = -1;
    for (size_t k = 0; k < choices; k++) {
      double low, high;
      const double rolloff = known.rolloff > 0 ? known.rolloff : rolloffs[k];
      const double fit = fit_edge(&lower, rolloff, &low) + fit_edge(&upper, rolloff, &high);
      if (fit > best_fit) {
        best_fit = fit;
        best = (band){around.centre + around.width * (high - low) / 2,
                      around.width * (known.width > 0 ? 1 : high + low), rolloff};
      }
    }
    around = (guess){best.centre, best.width, 0};
  }
  return (band){best.centre / (double)of->bins, best.width / (double)of->bins, best.rolloff};
}

static size_t choose_bands(const spectrum *of, band known, band *found) {
  guess taken[MAX_BANDS];
  size_t count = 0;
  for (; count < MAX_BANDS; count++) {
    guess best = {0};
    if (known.width > 0)
      try_width(of, known.width * (double)of->bins, taken, count, &best);
    else
      for (int k = 0; WIDEST * (double)of->bins * pow(0.96, k) > NARROWEST; k++)
        try_width(of, WIDEST * (double)of->bins * pow(0.96, k), taken, count, &best);
    if (best.score <= 0)
      break;
    taken[count] = best;
    found[count] = fit_band(of, best, known);
  }
  return count;
}

bool find_bands(planes samples, size_t count, band known, band *found, size_t *found_count) {
  const double wanted = known.width > 0 ? BINS_A_BAND / known.width : BLIND_BINS;
  spectrum of = {.bins = 64};
  while ((double)of.bins < wanted && (size_t)of.bins * MIN_SEGMENTS <= count)
    of.bins *= 2;
  of.power = calloc((size_t)of.bins, sizeof *of.power);
  of.log_sums = calloc(3 * (size_t)of.bins + 1, sizeof *of.log_sums);
  const bool done = of.power && of.log_sums && measure(&of, samples, count) && remove_lines(&of);
  *found_count = 0;
  if (done && of.segments > 0) {
    sum_logs(&of);
    *found_count = choose_bands(&of, known, found);
  }
  free(of.power);
  free(of.log_sums);
  return done;
}
