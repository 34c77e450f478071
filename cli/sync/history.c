#include "sync/history.h"

#include <math.h>
#include <stdlib.h>

enum { READ_SAMPLES = 16 * DC_BLOCK, MIX_SAMPLES = 1024, MOST_SAMPLES = 1 << 24 };

#define IMPULSE 18.0F /* times the mean power; Gaussian noise gets there once in 10^8 samples */

static int64_t lesser(int64_t a, int64_t b) { return a < b ? a : b; }
static int64_t greater(int64_t a, int64_t b) { return a > b ? a : b; }

static size_t place_of(const history *samples, int64_t sample) {
  return (size_t)sample & (samples->capacity - 1);
}

static double complex *total_before(const history *samples, int64_t block) {
  return &samples->totals[(size_t)block & (2 * samples->capacity / DC_BLOCK - 1)];
}

bool history_reserve(history *samples, double count) {
  history grown = *samples;
  for (grown.capacity = READ_SAMPLES; (double)grown.capacity < fmin(count, MOST_SAMPLES);)
    grown.capacity *= 2;
  if (grown.capacity <= samples->capacity)
    return true;
  grown.totals = calloc(2 * grown.capacity / DC_BLOCK, sizeof *grown.totals);
  if (!planes_allocate(&grown.ring, grown.capacity) || !grown.totals) {
    history_free(&grown);
    return false;
  }
  for (int64_t at = samples->oldest; samples->totals && at <= samples->end; at += DC_BLOCK) {
    *total_before(&grown, at / DC_BLOCK) = *total_before(samples, at / DC_BLOCK);
    planes_move(planes_at(grown.ring, place_of(&grown, at)),
                planes_at(samples->ring, place_of(samples, at)),
                (size_t)lesser(DC_BLOCK, samples->end - at));
  }
  history_free(samples);
  *samples = grown;
  return true;
}

void history_free(history *samples) {
  planes_free(&samples->ring);
  free(samples->totals);
  samples->totals = NULL;
}

void history_fill(history *samples, int64_t end) {
  while (samples->end < end && !samples->ended) {
    float pairs[2 * READ_SAMPLES];
    const size_t count = reader_samples(samples->input, pairs, READ_SAMPLES);
    samples->ended = count < READ_SAMPLES;
    samples->oldest =
        greater(samples->oldest, samples->end + READ_SAMPLES - (int64_t)samples->capacity);
    for (size_t done = 0; done < count; done += DC_BLOCK) {
      const int64_t block = samples->end / DC_BLOCK,
                    part = lesser(DC_BLOCK, (int64_t)(count - done));
      const planes to = planes_at(samples->ring, place_of(samples, samples->end));
      samples->loops->split(pairs + 2 * done, (size_t)part, to);
      if (part == DC_BLOCK)
        *total_before(samples, block + 1) = *total_before(samples, block) + samples->loops->blank(to, DC_BLOCK, IMPULSE);
      samples->end += part;
    }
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
      samples->loops->mix(planes_at(samples->ring, place), (size_t)part, &mix, to);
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
