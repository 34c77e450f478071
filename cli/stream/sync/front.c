#include "stream/sync/front.h"

#include "stream/sync/edges.h"

#include <math.h>
#include <stdlib.h>

enum { BLOCK_SYMBOLS = 480, MAX_REACH = 16, CLOCKS = 64, MARKS = 1024 };

/* Products of the band edges: taken from a block, and to each side of a timing. */
enum { BLOCK_PRODUCTS = 48, TIMING_PRODUCTS = 336 };

#define STRONG 0.7           /* a coherence of about 10 dB */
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
  size_t products, block, margin; /* taken from a block; its samples; samples read around it */
  int64_t reach;                  /* blocks to each side that give a block's timing */

  /* Block b begins at sample start + (b - 1) block. The last few are kept, each with its margins.
   */
  planes mixed;
  int64_t measured, next;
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
  stage->reach = 1;
  if (!is_oversampled(stage))
    return bank_identity(&stage->matched);
  if (!bank_matched(&stage->matched, tuned->sps, tuned->rolloff) ||
      !edges_open(&stage->detector, stage->samples->loops, tuned->sps, tuned->rolloff))
    return false;
  const double in_block = round(BLOCK_SYMBOLS * tuned->sps / (double)stage->detector.stride);
  stage->block = (size_t)in_block * stage->detector.stride;
  /* A weak signal bears a larger timing error, about in step with the error that it has. A strong
   * one makes do with fewer products, and so gets over a gap sooner. */
  const double products = fmin(in_block, BLOCK_PRODUCTS);
  const double wanted = tuned->coherence > STRONG ? TIMING_PRODUCTS / 2.0 : TIMING_PRODUCTS;
  stage->products = (size_t)products;
  stage->reach = (int64_t)fmin(ceil(wanted / products), MAX_REACH);
  return true;
}

static size_t kept_blocks(const front *stage) { return (size_t)stage->reach + 2; }

static size_t kept_length(const front *stage) {
  return (stage->block / MAX_LANES + 2) * MAX_LANES + 2 * stage->margin;
}

static planes kept_block(const front *stage, int64_t block) {
  return planes_at(stage->mixed, (size_t)block % kept_blocks(stage) * kept_length(stage));
}

front *front_open(history *samples, const tuning *tuned, int64_t start) {
  front *stage = calloc(1, sizeof *stage);
  if (!stage)
    return NULL;
  stage->samples = samples;
  stage->tuned = *tuned;
  stage->start = start;
  if (prepare_filters(stage)) {
    const size_t taps = stage->matched.taps + stage->detector.cosine.taps;
    stage->margin = (taps / 2 / MAX_LANES + 1) * MAX_LANES;
    if (planes_allocate(&stage->mixed, kept_blocks(stage) * kept_length(stage)))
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

static void mix_block(front *stage, int64_t block) {
  const planes to = kept_block(stage, block);
  const size_t shared = block ? 2 * stage->margin : 0;
  if (block)
    planes_move(to, planes_at(kept_block(stage, block - 1), stage->block), shared);
  conditioning *by = &stage->tuned.samples;
  by->carrier += stage->steering * (double)stage->block;
  history_read(stage->samples, by,
               block_start(stage, block) - (int64_t)stage->margin + (int64_t)shared,
               stage->block + 2 * stage->margin - shared, planes_at(to, shared));
}

/* The nominal clock, in symbols since `start`. */
static double nominal(const front *stage, int64_t sample) {
  return (double)(sample - stage->start) / stage->tuned.sps;
}

static void measure_block(front *stage) {
  const int64_t block = stage->measured++, first = block_start(stage, block);
  mix_block(stage, block);
  float complex sum = 0;
  if (is_oversampled(stage)) {
    const int64_t from =
        first + (int64_t)(stage->block - (stage->products - 1) * stage->detector.stride) / 2;
    const tallied found = edges_multiply(&stage->detector, kept_block(stage, block),
                                         stage->margin + (size_t)(from - first), stage->products);
    const double turns = nominal(stage, from);
    /* Every block weighs the same, so that a burst of interference cannot take over the clock. */
    if (isnormal(found.energy))
      sum = found.sum / found.energy * cexpf(-I * (float)(TURN * (turns - floor(turns))));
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
    bank_apply(&stage->matched, samples->loops, kept_block(stage, stage->next - 1),
               (double)stage->margin + offset, step, *count, stage->pairs);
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

void front_settle(front *stage, double offset) {
  history_narrow(stage->samples, &stage->tuned.samples, block_start(stage, stage->measured),
                 kept_length(stage));
  const double sps = stage->tuned.sps, excess = fmax(fabs(offset) - STEERING_BAND, 0);
  if (is_oversampled(stage))
    stage->steering = copysign(excess, offset) / (STEERING_TIME * sps * sps);
}
