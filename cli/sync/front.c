#include "sync/front.h"

#include "sync/edges.h"

#include <math.h>
#include <stdlib.h>

enum { BLOCK_SYMBOLS = 384, MOST_REACH = 16, CLOCKS = 64, MARKS = 1024 };

#define TIMING_ERROR 0.035   /* the aim, in radians of the symbol clock */
#define STEERING_BAND 0.002  /* offsets within it cost nothing */
#define STEERING_TIME 0x1p21 /* in symbols */

/* Where a run of evenly spaced symbols began. */
typedef struct mark {
  uint64_t symbol;
  double sample, step, carrier;
} mark;

struct front {
  history *samples;
  tuning tuned;
  int64_t start;
  bank matched;
  edges detector;
  size_t products, block, margin; /* in a block; its samples; samples read around it */
  int64_t reach;                  /* blocks to each side that give a block's timing */

  /* Block b begins at sample start + (b - 1) block. */
  planes mixed;
  size_t capacity, held;
  int64_t mixed_from, measured, next;
  float complex clock[CLOCKS]; /* each block's symbol clock, against the nominal one */
  double lateness;             /* symbols gained on the nominal clock, at the last knot */
  double steering;

  mark marks[MARKS];
  uint64_t mark_count, symbols;
  float pairs[4 * BLOCK_SYMBOLS];
};

static bool is_oversampled(const front *stage) { return stage->tuned.sps != 1; }

static bool prepare_filters(front *stage) {
  const tuning *tuned = &stage->tuned;
  stage->block = BLOCK_SYMBOLS;
  if (!is_oversampled(stage))
    return bank_identity(&stage->matched);
  if (!bank_matched(&stage->matched, tuned->sps, tuned->rolloff) ||
      !edges_open(&stage->detector, stage->samples->loops, tuned->sps, tuned->rolloff))
    return false;
  stage->products = (size_t)lround(BLOCK_SYMBOLS * tuned->sps / (double)stage->detector.stride);
  stage->block = stage->products * stage->detector.stride;
  const double signal = tuned->coherence * tuned->coherence;
  const double variance = (1 - signal) / (2 * signal * (double)stage->products);
  const double reach = variance / (1.5 * TIMING_ERROR * TIMING_ERROR);
  stage->reach = (int64_t)fmin(fmax(reach, 2), MOST_REACH);
  return true;
}

front *front_open(history *samples, const tuning *tuned, int64_t start) {
  front *stage = calloc(1, sizeof *stage);
  if (!stage)
    return NULL;
  stage->samples = samples;
  stage->tuned = *tuned;
  stage->start = start;
  if (prepare_filters(stage)) {
    stage->margin = (stage->matched.taps + stage->detector.cosine.taps) / 2 + 2 +
                    stage->detector.stride + (size_t)(2 * tuned->sps);
    const size_t live = (size_t)(stage->reach + 3) * stage->block + 2 * stage->margin;
    stage->capacity = live * (tuned->sps < 16 ? 4 : 2);
    stage->mixed_from = start - (int64_t)(stage->block + stage->margin);
    if (planes_allocate(&stage->mixed, stage->capacity))
      return stage;
  }
  front_close(stage);
  return NULL;
}

void front_close(front *stage) {
  if (!stage)
    return;
  bank_free(&stage->matched);
  edges_free(&stage->detector);
  planes_free(&stage->mixed);
  free(stage);
}

static int64_t block_start(const front *stage, int64_t block) {
  return stage->start + (block - 1) * (int64_t)stage->block;
}

int64_t front_position(const front *stage) { return block_start(stage, stage->next); }

static void mix_until(front *stage, int64_t end) {
  if (end - stage->mixed_from > (int64_t)stage->capacity) {
    const size_t spent = (size_t)(front_position(stage) - stage->mixed_from) - stage->margin;
    stage->held -= spent;
    stage->mixed_from += (int64_t)spent;
    planes_move(stage->mixed, planes_at(stage->mixed, spent), stage->held);
  }
  const size_t count = (size_t)(end - stage->mixed_from) - stage->held;
  conditioning *by = &stage->tuned.samples;
  by->carrier += stage->steering * (double)count;
  history_read(stage->samples, by, stage->mixed_from + (int64_t)stage->held, count,
               planes_at(stage->mixed, stage->held));
  stage->held += count;
}

/* The nominal clock, in symbols since `start`. */
static double nominal(const front *stage, int64_t sample) {
  return (double)(sample - stage->start) / stage->tuned.sps;
}

static void measure_block(front *stage) {
  const int64_t block = stage->measured++, first = block_start(stage, block);
  mix_until(stage, first + (int64_t)(stage->block + stage->margin));
  float complex products[EDGE_PRODUCTS], sum = 0;
  if (is_oversampled(stage)) {
    const float most =
        edges_multiply(&stage->detector, stage->mixed, (size_t)(first - stage->mixed_from),
                       stage->products, products);
    for (size_t k = 0; k < stage->products; k++)
      sum += products[k];
    const double turns = nominal(stage, first);
    /* Every block weighs the same, so that a burst of interference cannot take over the clock. */
    sum = isnormal(most) ? sum / most * cexpf(-I * (float)(TURN * (turns - floor(turns)))) : 0;
  }
  stage->clock[block % CLOCKS] = sum;
}

/* The lateness at the start of a block, within half a symbol of `near`. */
static double lateness_at(front *stage, int64_t block, double near) {
  while (stage->measured < block + stage->reach)
    measure_block(stage);
  float complex sum = 0;
  for (int64_t away = 0; away < stage->reach; away++) {
    const float complex before = away < block ? stage->clock[(block - 1 - away) % CLOCKS] : 0;
    sum += (float)(stage->reach - away) * (before + stage->clock[(block + away) % CLOCKS]);
  }
  return sum == 0 ? near : near + remainder(cargf(sum) / TURN - near, 1);
}

float *front_next(front *stage, size_t *count) {
  const int64_t first = front_position(stage), end = first + (int64_t)stage->block;
  const double before = stage->next ? stage->lateness : lateness_at(stage, 0, 0);
  stage->lateness = lateness_at(stage, stage->next + 1, before);
  const history *samples = stage->samples;
  if (samples->ended && first > samples->end + (int64_t)stage->tuned.sps)
    return NULL;
  stage->next++;

  /* The symbols whose centres lie in this block, and within half a symbol of the recording. */
  const double from = nominal(stage, first) + before, to = nominal(stage, end) + stage->lateness;
  const double step = (double)stage->block / (to - from);
  const double last = samples->ended ? from + (double)(samples->end - 1 - first) / step + 0.5 : to;
  const double symbol = ceil(fmax(from, from + (double)(stage->start - first) / step - 0.5));
  *count = (size_t)fmax(ceil(fmin(to, last)) - symbol, 0);
  if (*count) {
    const double offset = (symbol - from) * step;
    bank_apply(&stage->matched, samples->loops, stage->mixed,
               (double)(first - stage->mixed_from) + offset, step, *count, stage->pairs);
    stage->marks[stage->mark_count++ % MARKS] =
        (mark){stage->symbols, (double)first + offset, step,
               stage->tuned.samples.carrier * stage->tuned.sps};
    stage->symbols += *count;
  }
  return stage->pairs;
}

origin front_origin(const front *stage, uint64_t symbol) {
  const mark *run = &stage->marks[(stage->mark_count - 1) % MARKS];
  for (uint64_t back = 2; back <= MARKS && run->symbol > symbol; back++)
    run = &stage->marks[(stage->mark_count - back) % MARKS];
  return (origin){run->sample + (double)(int64_t)(symbol - run->symbol) * run->step, run->carrier};
}

void front_steer(front *stage, double offset) {
  const double sps = stage->tuned.sps, excess = fmax(fabs(offset) - STEERING_BAND, 0);
  if (is_oversampled(stage))
    stage->steering = copysign(excess, offset) / (STEERING_TIME * sps * sps);
}
