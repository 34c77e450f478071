#include "stream/sync/spurs.h"

#include "stream/sync/spectrum.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { STUDIED = 8192, BINS = 2 * STUDIED, LINE_BINS = 16, MEMORY = 2048 };

/* A line's power over the mean bin's. That is 26 dB below the signal, and beyond chance. */
#define PROOF 20

static bool collect(float complex *symbols, history *samples, const tuning *tuned, int64_t start) {
  front *stage = front_open(samples, tuned, start);
  for (size_t done = 0, count = 0; stage && done < STUDIED; done += count) {
    const float *pairs = front_next(stage, &count);
    if (!pairs)
      break;
    count = count < STUDIED - done ? count : STUDIED - done;
    memcpy(symbols + done, pairs, count * sizeof *symbols);
  }
  const bool opened = stage;
  front_close(stage);
  return opened;
}

/* Removes the strongest line, with its side lobes as far as they could pass for lines. */
static struct spur take_line(float complex *bins, double proof) {
  double height;
  const double bin = find_line(bins, BINS, BINS / 2, &height);
  const long lobes = LINE_BINS + (long)(2 * height / sqrt(proof));
  for (long k = lround(bin) - lobes; k <= lround(bin) + lobes; k++)
    bins[k & (BINS - 1)] = 0;
  return (struct spur){bin / BINS, 0, (float)pow(height / STUDIED, 2)};
}

/* Frames that repeat, such as idle ones, make a crowd of lines: a spur must stand above those. */
static void choose_lines(spurs *tones, float complex *bins) {
  double proof = 0;
  for (size_t k = 0; k < BINS; k++)
    proof += PROOF * (double)power_of(bins[k]) / BINS;
  const double least = proof / STUDIED / STUDIED;
  double crowd = 0;
  for (size_t k = 0; k < 2 * MAX_SPURS && isnormal(proof); k++) {
    const struct spur line = take_line(bins, proof);
    crowd = line.strength;
    if (line.strength > least && k < MAX_SPURS)
      tones->spur[tones->count++] = line;
    if (!tones->count)
      return;
  }
  while (tones->count && tones->spur[tones->count - 1].strength < 2.2 * crowd)
    tones->count--;
}

bool spurs_find(spurs *tones, history *samples, const tuning *tuned, int64_t start) {
  *tones = (spurs){0};
  float complex *bins = calloc(BINS, sizeof *bins);
  const bool done = bins && collect(bins, samples, tuned, start) && transform(bins, BINS);
  if (done)
    choose_lines(tones, bins);
  free(bins);
  return done;
}

/* A loop of the second order, with one step a block. */
static void cancel(struct spur *tone, float complex *symbols, size_t count, size_t seen) {
  const float complex step = (float complex)cexp(I * TURN * tone->frequency);
  float complex sum = 0, phasor = 1;
  for (size_t k = 0; k < count; k++, phasor *= step)
    sum += symbols[k] * conjf(phasor);
  const float complex surprise = sum / (float)count - tone->value;
  const float share = (float)count / (float)(seen + count);
  if (seen >= MEMORY) {
    const float slip =
        cimagf(surprise * conjf(tone->value)) / (power_of(tone->value) + tone->strength);
    tone->frequency += 0.5 * share * share * fmaxf(-1, fminf(slip, 1)) / (TURN * (double)count);
  }
  tone->value += share * surprise;
  for (size_t k = 0; k < count; k++, tone->value *= step)
    symbols[k] -= tone->value;
}

void spurs_cancel(spurs *tones, float *pairs, size_t count) {
  for (size_t k = 0; count && k < tones->count; k++)
    cancel(&tones->spur[k], (float complex *)pairs, count, tones->seen);
  tones->seen = tones->seen + count < MEMORY ? tones->seen + count : MEMORY;
}
