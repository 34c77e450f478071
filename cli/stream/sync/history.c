#include "stream/sync/history.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { READ_SAMPLES = 32 * DC_BLOCK, MIX_SAMPLES = 1280, MAX_SAMPLES = 1 << 24 };

#define MAX_POWER 1e32F
#define IMPULSE 18.0F /* times the mean power; Gaussian noise gets there once in 10^8 samples */

static int64_t lesser(int64_t a, int64_t b) { return a < b ? a : b; }
static int64_t greater(int64_t a, int64_t b) { return a > b ? a : b; }

static size_t place_of(const history *samples, int64_t sample) {
  return (size_t)sample & (samples->capacity - 1);
}

static double complex *total_before(const history *samples, int64_t block) {
  return &samples->totals[(size_t)block & (2 * samples->capacity / DC_BLOCK - 1)];
}

static size_t capacity_for(double count) {
  size_t capacity = 2 * READ_SAMPLES;
  while ((double)capacity < fmin(count, MAX_SAMPLES))
    capacity *= 2;
  return capacity;
}

static bool resize(history *samples, size_t capacity) {
  history made = *samples;
  made.capacity = capacity;
  made.oldest =
      greater(made.oldest, (made.end - (int64_t)capacity + DC_BLOCK - 1) / DC_BLOCK * DC_BLOCK);
  made.totals = calloc(2 * capacity / DC_BLOCK, sizeof *made.totals);
  made.ring = aligned_alloc(64, (capacity + MAX_LANES) * sizeof *made.ring);
  if (!made.ring || !made.totals) {
    history_free(&made);
    return false;
  }
  for (int64_t at = made.oldest; samples->totals && at <= made.end; at += DC_BLOCK) {
    *total_before(&made, at / DC_BLOCK) = *total_before(samples, at / DC_BLOCK);
    memcpy(made.ring + place_of(&made, at), samples->ring + place_of(samples, at),
           (size_t)lesser(DC_BLOCK, made.end - at) * sizeof *made.ring);
  }
  history_free(samples);
  *samples = made;
  return true;
}

bool history_reserve(history *samples, double count) {
  return capacity_for(count) <= samples->capacity || resize(samples, capacity_for(count));
}

void history_narrow(history *samples, const conditioning *by, int64_t start, size_t count) {
  const int64_t around = (by->dc_reach + 2) * DC_BLOCK;
  const size_t capacity = capacity_for((double)(2 * around + READ_SAMPLES) + (double)count);
  if (reader_can_rewind(samples->input) && capacity < samples->capacity &&
      samples->end - (start - around) <= (int64_t)capacity)
    resize(samples, capacity); /* if it fails, the large ring will do */
}

void history_recall(history *samples, int64_t start) {
  start = greater(start, 0) / READ_SAMPLES * READ_SAMPLES;
  if (start >= samples->oldest || !reader_can_rewind(samples->input))
    return;
  reader_return_to(samples->input, (uint64_t)start);
  samples->oldest = samples->end = start;
  samples->ended = false;
}

void history_free(history *samples) {
  free(samples->ring);
  samples->ring = NULL;
  free(samples->totals);
  samples->totals = NULL;
}

/* Zeroes what is not finite, and impulses. */
static void blank(float complex *block, size_t count) {
  float energy = 0;
  for (size_t k = 0; k < count; k++) {
    block[k] = power_of(block[k]) < MAX_POWER ? block[k] : 0;
    energy += power_of(block[k]);
  }
  for (size_t k = 0; k < count; k++)
    block[k] = power_of(block[k]) * (float)count > IMPULSE * energy ? 0 : block[k];
}

/* The last block's power shows quickly that most blocks have nothing to blank. */
static void take_block(history *samples, float complex *block) {
  tallied found;
  if (!samples->loops->error_counts((float *)block, DC_BLOCK,
                                    fminf(0.7F * IMPULSE * samples->power, MAX_POWER), &found)) {
    blank(block, DC_BLOCK);
    samples->loops->error_counts((float *)block, DC_BLOCK, MAX_POWER, &found);
  }
  samples->power = found.energy / DC_BLOCK;
  const int64_t index = samples->end / DC_BLOCK;
  *total_before(samples, index + 1) = *total_before(samples, index) + found.sum;
  samples->end += DC_BLOCK;
}

void history_fill(history *samples, int64_t end) {
  while (samples->end < end && !samples->ended) {
    float complex *next = samples->ring + place_of(samples, samples->end);
    size_t count = reader_samples(samples->input, (float *)next, READ_SAMPLES);
    samples->ended = count < READ_SAMPLES;
    samples->oldest =
        greater(samples->oldest, samples->end + READ_SAMPLES - (int64_t)samples->capacity);
    for (; count >= DC_BLOCK; count -= DC_BLOCK, next += DC_BLOCK)
      take_block(samples, next);
    blank(next, count);
    samples->end += (int64_t)count;
  }
}

typedef struct window {
  double complex sum;
  double blocks;
} window;

static void add_blocks(window *to, const history *samples, int64_t first, int64_t end) {
  first = greater(first, samples->oldest / DC_BLOCK);
  end = lesser(end, samples->end / DC_BLOCK);
  if (first >= end)
    return;
  to->sum += *total_before(samples, end) - *total_before(samples, first);
  to->blocks += (double)(end - first);
}

/* Two nested boxes round the blocks from `first` to `end`, which are left out. */
static float complex mean_around(const history *samples, int64_t first, int64_t end,
                                 int64_t reach) {
  window near = {0};
  for (int64_t size = reach, boxes = 0; boxes < 2; size = (size + 1) / 2, boxes++) {
    add_blocks(&near, samples, first - size, first);
    add_blocks(&near, samples, end, end + size);
  }
  return near.blocks > 0 ? (float complex)(near.sum / (near.blocks * DC_BLOCK)) : 0;
}

static float complex dc_at(const history *samples, int64_t sample, int64_t reach) {
  const int64_t block = (sample + DC_BLOCK / 2) / DC_BLOCK;
  return reach ? mean_around(samples, block, block, reach) : 0;
}

static float complex phasor(double turns) { return cexpf(I * (float)(TURN * turns)); }

void history_read(history *samples, conditioning *by, int64_t start, size_t count, planes out) {
  const int64_t end = start + (int64_t)count;
  history_fill(samples, end + (by->dc_reach + 1) * DC_BLOCK);
  for (int64_t at = start, part; at < end; at += part) {
    const planes to = planes_at(out, (size_t)(at - start));
    if (at < samples->oldest || at >= samples->end) {
      part = (at < samples->oldest ? lesser(samples->oldest, end) : end) - at;
      planes_clear(to, (size_t)part);
    } else {
      const size_t place = place_of(samples, at);
      part = lesser(lesser(end, samples->end) - at,
                    lesser(MIX_SAMPLES, (int64_t)(samples->capacity - place)));
      const float complex dc = dc_at(samples, at, by->dc_reach);
      const mixing mix = {dc, (dc_at(samples, at + part, by->dc_reach) - dc) / (float)part,
                          by->image, by->gain * phasor(-by->phase), phasor(-by->carrier)};
      samples->loops->mix((float *)(samples->ring + place), (size_t)part, &mix, to);
    }
    by->phase += by->carrier * (double)part;
    by->phase -= floor(by->phase);
  }
}

static double prediction_error(const history *samples, int64_t first, int64_t end, int64_t reach) {
  double error = 0;
  for (int64_t block = first; block < end; block++) {
    const double complex sum = *total_before(samples, block + 1) - *total_before(samples, block);
    error += power_of((float complex)(sum / DC_BLOCK) -
                      (reach ? mean_around(samples, block, block + 1, reach) : 0));
  }
  return error;
}

int64_t history_choose_dc_reach(history *samples, int64_t start, size_t count, int64_t least,
                                int64_t most, bool optional) {
  history_fill(samples, start + (int64_t)count + most * DC_BLOCK);
  const int64_t first = greater(start, samples->oldest) / DC_BLOCK;
  const int64_t end = lesser(start + (int64_t)count, samples->end) / DC_BLOCK;
  int64_t best = optional ? 0 : most;
  double best_error = prediction_error(samples, first, end, best);
  for (int64_t reach = most; reach >= least && reach; reach /= 2) {
    /* A short mean also takes away some of the signal, so it must win by more than chance. */
    const double error = prediction_error(samples, first, end, reach) * (1 + 0.3 / (double)reach);
    if (error < best_error) {
      best_error = error;
      best = reach;
    }
  }
  return best;
}
