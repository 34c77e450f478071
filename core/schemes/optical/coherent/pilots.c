/* The phase is a moving average of the pilots, once a constant frequency offset is taken out. The
 * average's length is chosen for each frame by cross-validation, so a steady carrier costs next to
 * nothing and a wandering one is followed. No average reaches across a jump of the phase. */
#include "schemes/optical/coherent/pilots.h"

#include <float.h>
#include <math.h>

enum {
  PILOTS = GFI_WPORT_GROUPS,
  SCALE_STEP = 43, /* between the pilots that set the scale */
  TURN_STEP = 48,  /* divides PILOTS */
  JUMP_SPAN = 16,  /* pilots on each side that show a jump */
  GAIN_REACH = 6,  /* chunks on each side that give the gain */
  MAX_JUMPS = 64
};

static const float MAX_POWER = 16;       /* of a pilot, over the median; more is an impulse */
static const float MIN_COHERENCE = 0.4F; /* noise gives 0.1, and QPSK at 0 dB 0.5 */
static const float MIN_JUMP = 0.5F;      /* squared: about 40 degrees */
static const float MAX_SNR = 1e6F;

GFI_INLINE float power(gfi_phasor a) { return a.re * a.re + a.im * a.im; }
GFI_INLINE gfi_phasor plus(gfi_phasor a, gfi_phasor b) {
  return (gfi_phasor){a.re + b.re, a.im + b.im};
}
GFI_INLINE gfi_phasor minus(gfi_phasor a, gfi_phasor b) {
  return (gfi_phasor){a.re - b.re, a.im - b.im};
}
GFI_INLINE gfi_phasor scaled(gfi_phasor a, float by) { return (gfi_phasor){a.re * by, a.im * by}; }
GFI_INLINE gfi_phasor times_conjugate(gfi_phasor a, gfi_phasor b) {
  return (gfi_phasor){a.re * b.re + a.im * b.im, a.im * b.re - a.re * b.im};
}

/* Brings the median pilot to about size 1, and drops those that are far larger or not numbers.
 * Returns the factor. */
static float normalise(gfi_phasor *pilots) {
  float sizes[PILOTS / SCALE_STEP + 1];
  size_t count = 0;
  for (size_t i = 0; i < PILOTS; i += SCALE_STEP) {
    const float size = hypotf(pilots[i].re, pilots[i].im);
    if (!isnormal(size))
      continue;
    size_t at = count++;
    for (; at && sizes[at - 1] > size; at--)
      sizes[at] = sizes[at - 1];
    sizes[at] = size;
  }
  const float factor = count ? 1 / sizes[count / 2] : 0;
  for (size_t i = 0; i < PILOTS; i++) {
    const gfi_phasor pilot = scaled(pilots[i], factor);
    pilots[i] = power(pilot) < MAX_POWER ? pilot : (gfi_phasor){0};
  }
  return factor;
}

/* The sum of pilots[i + lag] times the conjugate of pilots[i], for an even `count` of them. */
static gfi_phasor correlate(const gfi_phasor *pilots, size_t count, size_t lag) {
  gfi_phasor even = {0}, odd = {0};
  for (size_t i = 0; i < count; i += 2) {
    even = plus(even, times_conjugate(pilots[i + lag], pilots[i]));
    odd = plus(odd, times_conjugate(pilots[i + 1 + lag], pilots[i + 1]));
  }
  return plus(even, odd);
}

/* True pilots differ from their neighbours only by a small, steady rotation. */
static void match_chunks(gfi_pilot_track *t) {
  t->matched_count = 0;
  for (size_t c = 0; c < GFI_PILOT_CHUNKS; c++) {
    float coherent = 0, total = 0;
    for (size_t p = 0; p < 2; p++) {
      const gfi_phasor *chunk = t->pilots[p] + c * GFI_PILOT_CHUNK;
      coherent += sqrtf(power(correlate(chunk, GFI_PILOT_CHUNK - 2, 1)));
      total += correlate(chunk, GFI_PILOT_CHUNK - 2, 0).re;
    }
    t->matched[c] = coherent > MIN_COHERENCE * total;
    t->matched_count += t->matched[c];
    for (size_t p = 0; p < 2 && !t->matched[c]; p++)
      memset(t->pilots[p] + c * GFI_PILOT_CHUNK, 0, GFI_PILOT_CHUNK * sizeof(gfi_phasor));
  }
}

/* Each lag refines the phase step between pilots, within the ambiguity that the last one left. */
static double find_frequency(const gfi_phasor *pilots) {
  static const size_t lags[] = {1, 8, 64};
  double turn = 0;
  for (size_t i = 0; i < GFI_COUNT(lags); i++) {
    const gfi_phasor sum = correlate(pilots, (PILOTS - lags[i]) / 2 * 2, lags[i]);
    const double lag = (double)lags[i];
    turn += remainder(atan2f(sum.im, sum.re) - turn * lag, 2 * GFI_PI) / lag;
  }
  return turn;
}

static gfi_phasor at_angle(double angle) {
  return (gfi_phasor){(float)cos(angle), (float)sin(angle)};
}

/* Takes the frequency offset out of the pilots, and forms their running sums. */
static void remove_frequency(gfi_pilot_track *t, gfi_phasor *pilots) {
  const double turn = find_frequency(pilots);
  gfi_phasor back[TURN_STEP], sum = t->sums[0] = (gfi_phasor){0};
  for (size_t j = 0; j < TURN_STEP; j++)
    back[j] = at_angle(-turn * (double)j);
  for (size_t first = 0; first < PILOTS; first += TURN_STEP) {
    const gfi_phasor start = at_angle(turn * (double)first);
    for (size_t j = 0, i = first; j < TURN_STEP; j++, i++) {
      t->turn[i] = times_conjugate(start, back[j]);
      pilots[i] = times_conjugate(pilots[i], t->turn[i]);
    }
  }
  for (size_t i = 0; i < PILOTS; i++)
    t->sums[i + 1] = sum = plus(sum, pilots[i]);
}

/* Writes where each run of pilots without a jump begins, and then the end. Returns their number. */
static size_t find_runs(size_t *starts, const gfi_phasor *sums) {
  const float threshold = MIN_JUMP * JUMP_SPAN * JUMP_SPAN;
  size_t runs = 0, peak_at = 0;
  float peak = threshold;
  starts[runs++] = 0;
  for (size_t i = JUMP_SPAN; i + JUMP_SPAN <= PILOTS && runs < MAX_JUMPS; i++) {
    const float jump =
        power(minus(minus(sums[i + JUMP_SPAN], sums[i]), minus(sums[i], sums[i - JUMP_SPAN])));
    if (jump > peak) {
      peak = jump;
      peak_at = i;
    }
    if (peak_at && (i == peak_at + JUMP_SPAN || i + JUMP_SPAN == PILOTS)) {
      starts[runs++] = peak_at;
      peak = threshold;
      peak_at = 0;
    }
  }
  starts[runs] = PILOTS;
  return runs;
}

/* The sum of the pilots within `reach` of each one. */
static void sum_windows(gfi_phasor *windows, const gfi_phasor *sums, const size_t *starts,
                        size_t runs, size_t reach) {
  for (size_t run = 0; run < runs; run++)
    for (size_t i = starts[run]; i < starts[run + 1]; i++)
      windows[i] = minus(sums[GFI_MIN(i + reach + 1, starts[run + 1])],
                         sums[GFI_MAX(i, starts[run] + reach) - reach]);
}

/* Each pilot's part along the phase that the others in its window predict. Returns their sum. */
static double project(float *restrict sizes, const gfi_phasor *restrict pilots,
                      const gfi_phasor *restrict windows) {
  for (size_t i = 0; i < PILOTS; i++) {
    const gfi_phasor others = minus(windows[i], pilots[i]);
    sizes[i] = times_conjugate(pilots[i], others).re / sqrtf(power(others) + FLT_MIN);
  }
  double sums[4] = {0};
  for (size_t i = 0; i < PILOTS; i += 4)
    for (size_t j = 0; j < 4; j++)
      sums[j] += sizes[i + j];
  return sums[0] + sums[1] + sums[2] + sums[3];
}

/* Leaves the best windows' sums in `windows`, and their projections in t->sizes.
 * Shorter windows are tried until one is worse, unless all so far have lost the phase. */
static void choose_windows(gfi_pilot_track *t, const gfi_phasor *pilots, gfi_phasor *windows) {
  static const size_t reaches[] = {128, 40, 14, 5, 2};
  size_t starts[MAX_JUMPS + 1], best = 0, tried = 0;
  const size_t runs = find_runs(starts, t->sums);
  const double total = correlate(pilots, PILOTS, 0).re;
  const double present = (double)(t->matched_count * GFI_PILOT_CHUNK);
  double best_sum = -INFINITY;
  for (; tried < GFI_COUNT(reaches); tried++) {
    sum_windows(windows, t->sums, starts, runs, reaches[tried]);
    const double sum = project(t->sizes, pilots, windows);
    if (sum > best_sum) {
      best_sum = sum;
      best = tried;
    } else if (best_sum * best_sum > total * present / 2) {
      break;
    }
  }
  sum_windows(windows, t->sums, starts, runs, reaches[best]);
  project(t->sizes, pilots, windows);
}

static void track_polarisation(gfi_pilot_track *t, size_t p, float factor) {
  gfi_phasor *pilots = t->pilots[p], *correction = t->correction[p];
  remove_frequency(t, pilots);
  choose_windows(t, pilots, correction);
  /* Running sums, by chunk, of the projections and of the pilots that are there. */
  double along[GFI_PILOT_CHUNKS + 1] = {0}, counts[GFI_PILOT_CHUNKS + 1] = {0};
  for (size_t c = 0; c < GFI_PILOT_CHUNKS; c++) {
    float sum = 0;
    unsigned count = 0;
    for (size_t i = c * GFI_PILOT_CHUNK; i < (c + 1) * GFI_PILOT_CHUNK; i++) {
      sum += t->sizes[i];
      count += power(pilots[i]) > 0;
    }
    along[c + 1] = along[c] + sum;
    counts[c + 1] = counts[c] + count;
  }
  /* The gain is constant over a chunk. Noise is the distance of the pilots from the prediction. */
  const double count = counts[GFI_PILOT_CHUNKS];
  double noise = 0;
  for (size_t c = 0; c < GFI_PILOT_CHUNKS; c++) {
    const size_t first = c * GFI_PILOT_CHUNK, end = first + GFI_PILOT_CHUNK;
    const size_t low = c - GFI_MIN(c, GAIN_REACH),
                 high = GFI_MIN(c + 1 + GAIN_REACH, GFI_PILOT_CHUNKS);
    const double size = (along[high] - along[low]) / GFI_MAX(counts[high] - counts[low], 1);
    const float gain = size > 0 ? (float)(factor / size) : 0;
    if (size > 0)
      noise += correlate(pilots + first, GFI_PILOT_CHUNK, 0).re / (size * size) -
               2 * (along[c + 1] - along[c]) / size + (counts[c + 1] - counts[c]);
    for (size_t i = first; i < end; i++) {
      const gfi_phasor turned =
          times_conjugate((gfi_phasor){t->turn[i].re, -t->turn[i].im}, correction[i]);
      correction[i] = scaled(scaled(turned, 1 / sqrtf(power(turned) + FLT_MIN)), gain);
    }
  }
  correction[PILOTS] = times_conjugate(correction[PILOTS - 1], t->turn[1]);
  t->snr[p] = noise * MAX_SNR > count ? (float)(count / noise) : count > 0 ? MAX_SNR : 0;
}

void gfi_track_pilots(gfi_pilot_track *track) {
  const float factors[2] = {normalise(track->pilots[0]), normalise(track->pilots[1])};
  match_chunks(track);
  for (size_t p = 0; p < 2; p++) /* the caller's product has twice a corner's size */
    track_polarisation(track, p, 2 * factors[p]);
}
