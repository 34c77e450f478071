#include "schemes/dvb/s2pl/level.h"

#include <math.h>

/* Silence is so many symbols in a row, each below this share of the signal's power. */
enum { MIN_SILENCE = 4 };
#define SILENCE 0.004F

/* A block far above those two places before and after it holds an impulse. */
static void remove_spikes(gfi_series *series, float threshold) {
  for (size_t k = 1; k < series->count; k++) {
    float highest = -INFINITY;
    for (size_t near = k < 2 ? k + 2 : k - 2; near <= k + 2 && near < series->count; near += 4)
      if (series->variance[near] < GFI_UNMEASURED)
        highest = GFI_MAX(highest, series->value[near]);
    if (highest > -INFINITY && series->value[k] > highest + threshold)
      series->value[k] = highest;
  }
}

static size_t count_jumps(const gfi_series *series, float threshold) {
  size_t jumps = 0;
  for (size_t k = 2; k < series->count; k++)
    jumps += series->variance[k] + series->variance[k - 2] < GFI_UNMEASURED &&
             fabsf(series->value[k] - series->value[k - 2]) > threshold;
  return jumps;
}

/* The number of symbols from `start` on whose power is below `limit`, if they are too many in a row
 * to be noise; or else 0. */
static size_t silent_run(gfi_planes symbols, size_t start, size_t count, float limit) {
  size_t end = start;
  while (end < count && gfi_power(gfi_planes_get(symbols, end)) < limit)
    end++;
  return end - start >= MIN_SILENCE ? end - start : 0;
}

static float mean_power(const gfi_series *series) {
  float sum = 0, blocks = 0;
  for (size_t k = 0; k < series->count; k++)
    if (series->variance[k] < GFI_UNMEASURED) {
      sum += expf(2 * series->value[k]);
      blocks++;
    }
  return sum / blocks;
}

/* Takes the blocks that hold silence out of the series, unless that is most of them. */
static void skip_silence(gfi_s2pl_blocks *frame) {
  gfi_series *series = &frame->series;
  const float limit = SILENCE * mean_power(series);
  size_t skipped = 0;
  for (size_t k = 0; k < series->count && 2 * skipped < frame->whole; k++) {
    gfi_s2pl_block *block = &frame->block[k];
    for (size_t at = block->start, end = at + block->count; at < end && !block->erased; at++)
      block->erased = silent_run(frame->input, at, end, limit);
    if (block->erased)
      series->variance[k] = GFI_UNMEASURED;
    skipped += block->erased;
  }
}

void gfi_s2pl_erase_silence(const gfi_s2pl_blocks *frame, size_t count) {
  for (size_t at = 0; frame->jumps && at < count; at++) {
    const size_t run = silent_run(frame->payload, at, count, SILENCE);
    gfi_planes_clear(gfi_planes_at(frame->payload, (ptrdiff_t)at), run);
    at += run;
  }
}

void gfi_s2pl_level_by_power(gfi_s2pl_blocks *frame, gfi_process_noise *process_noise) {
  gfi_series *series = &frame->series;
  float header[2];
  frame->kernels.dot(frame->input, frame->input, GFI_S2PL_SHORT_BLOCK, header);
  const float least = 1e-4F * header[0] / GFI_S2PL_SHORT_BLOCK + 1e-35F;
  for (size_t k = 0, index; k < series->count; k++) {
    series->value[k] = 0;
    series->variance[k] = GFI_UNMEASURED;
    if (!gfi_s2pl_is_whole(frame, k, &index))
      continue;
    const gfi_planes block = gfi_planes_at(frame->input, frame->block[k].start);
    float energy[2];
    frame->kernels.dot(block, block, frame->length, energy);
    series->value[k] = logf(energy[0] / (float)frame->length + least) / 2;
    series->variance[k] = 0.14F / (float)frame->length;
  }
  const float threshold = frame->length < GFI_S2PL_SHORT_BLOCK ? 0.5F : 0.3F;
  frame->jumps = count_jumps(series, 2 * threshold);
  if (frame->jumps)
    skip_silence(frame);
  remove_spikes(series, threshold);
  gfi_smooth(series, process_noise, (gfi_slope_prior){0}, frame->level);
}

void gfi_s2pl_level_by_known(gfi_s2pl_blocks *frame, float boost) {
  gfi_series *series = &frame->series;
  const gfi_s2pl_known_symbols *next = frame->known;
  float level = 0;
  for (size_t k = 0; k < series->count; k++) {
    series->variance[k] = GFI_UNMEASURED;
    if (frame->block[k].index == GFI_S2PL_KNOWN) {
      level = logf(next->signal * expf(-2 * boost) + next->noise) / 2;
      series->variance[k] = 1 / next++->certainty;
    }
    series->value[k] = level;
  }
  gfi_smooth(series, &(gfi_process_noise){0}, (gfi_slope_prior){0}, frame->level);
}

void gfi_s2pl_separate_noise(gfi_s2pl_blocks *frame, float earlier, bool trust_pilots) {
  float share = 0, symbols = 0;
  for (const gfi_s2pl_known_symbols *a = frame->known; a < frame->known + frame->known_count; a++) {
    const float count = (float)frame->block[a->block].count;
    if (trust_pilots || a->quarters != frame->scrambling->quarters) {
      share += count * fminf(a->noise * expf(-2 * frame->level[a->block]), 1);
      symbols += count;
    }
  }
  share = fmaxf(share / symbols, GFI_S2PL_LEAST_NOISE);
  /* The last frame's estimate rests on far more symbols: it counts if it may still be true. */
  const float before = earlier / (1 + earlier);
  if (fabsf(share - before) < 3 * before / sqrtf(symbols))
    share = (symbols * share + 500 * before) / (symbols + 500);
  share = fminf(share, 0.8F);
  const float change = logf(1 - share) / 2;
  for (size_t k = 0; k < frame->series.count; k++)
    frame->level[k] += change;
  frame->noise = share / (1 - share);
}

static float boost_of(const gfi_s2pl_blocks *frame, const gfi_s2pl_known_symbols *known) {
  return logf(known->signal + 1e-35F) / 2 - frame->level[known->block];
}

float gfi_s2pl_boost(const gfi_s2pl_blocks *frame) {
  float sum = 0, weights = 0;
  for (const gfi_s2pl_known_symbols *a = frame->known; a < frame->known + frame->known_count; a++) {
    sum += a->certainty * boost_of(frame, a);
    weights += a->certainty;
  }
  return sum / weights;
}

bool gfi_s2pl_known_levels_disagree(const gfi_s2pl_blocks *frame) {
  const float boost = gfi_s2pl_boost(frame);
  for (const gfi_s2pl_known_symbols *a = frame->known; a < frame->known + frame->known_count; a++)
    if (fabsf(boost_of(frame, a) - boost) > 0.03F + 5 / sqrtf(a->certainty))
      return true;
  return false;
}

bool gfi_s2pl_is_biased(gfi_s2pl_blocks *frame) {
  enum { STRIDE = 3 };
  for (size_t number = 0; number < gfi_s2pl_pieces(frame); number++) {
    const size_t count = gfi_s2pl_correct(frame, number).count;
    for (size_t start = 0; start < count; start += GFI_S2PL_RUN) {
      float complex sum = 0;
      for (size_t k = start; k < count && k < start + GFI_S2PL_RUN; k += STRIDE)
        sum += gfi_planes_get(frame->payload, k);
      if (gfi_power(sum) > 20.0F * GFI_S2PL_RUN / STRIDE)
        return true;
    }
  }
  return false;
}
