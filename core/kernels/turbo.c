/* The turbo kernels in generic C. Lanes are processed in groups, so that a compiler can vectorise
 * them for its baseline CPU. */
#include "kernels/turbo.h"

#include <string.h>

enum { LANES = GFI_TURBO_LANES, STATES = GFI_TURBO_STATES, GROUP = 16, LABELS = 8 };

typedef uint8_t group[GROUP];

#define EACH_GROUP(lane, lanes)                                                                    \
  for (size_t lane = 0; (lane) < LANES; (lane) += GROUP)                                           \
    if ((uint16_t)((lanes) >> (lane)))
#define EACH_LANE _Pragma("GCC unroll 1") for (size_t i = 0; i < GROUP; i++)

static inline uint8_t least(uint8_t a, uint8_t b) { return a < b ? a : b; }
static inline uint8_t plus(uint8_t a, uint8_t b) { return (uint8_t)(least(a, (uint8_t)~b) + b); }
static inline int8_t limited(int value) { return (int8_t)GFI_MAX(-128, GFI_MIN(value, 127)); }
static inline uint8_t bit_cost(int8_t llr, unsigned bit) {
  return (uint8_t)(bit ? GFI_MAX(llr, 0) : GFI_MAX(llr, 0) - llr);
}

static void branch_costs(group *restrict costs, const gfi_turbo_pass *pass, size_t step,
                         size_t lane) {
  memset(costs[0], 0, GROUP);
  for (size_t bit = 0; bit <= pass->parities; bit++) {
    const int8_t *llr = (bit ? pass->parity[bit - 1] : pass->prior)[step] + lane;
    for (size_t label = 0; label < (size_t)1 << bit; label++)
      EACH_LANE {
        costs[label + (1U << bit)][i] = (uint8_t)(costs[label][i] + bit_cost(llr[i], 1));
        costs[label][i] += bit_cost(llr[i], 0);
      }
  }
}

static void relax(uint8_t *restrict best, const uint8_t *restrict a, const uint8_t *restrict b) {
  EACH_LANE best[i] = least(best[i], plus(a[i], b[i]));
}

static void advance(group *states, group *branch, size_t parities, size_t step, bool forward) {
  group next[STATES], lowest = {0};
  memset(next, 255, sizeof next);
  for (unsigned from = 0; from < STATES; from++)
    for (unsigned input = 0; input < 2; input++) {
      const unsigned to = gfi_turbo_next(from, input);
      relax(next[forward ? to : from], states[forward ? from : to],
            branch[gfi_turbo_label(from, input, parities)]);
    }
  if (step % GFI_TURBO_NORMALIZE == 0) {
    memset(lowest, 255, GROUP);
    for (size_t s = 0; s < STATES; s++)
      EACH_LANE lowest[i] = least(lowest[i], next[s][i]);
  }
  for (size_t s = 0; s < STATES; s++)
    EACH_LANE states[s][i] = (uint8_t)(next[s][i] - lowest[i]);
}

static void load(group *states, const gfi_turbo_costs *costs, size_t lane) {
  for (size_t s = 0; s < STATES; s++)
    memcpy(states[s], costs->of[s] + lane, GROUP);
}

static void store(gfi_turbo_costs *costs, size_t lane, group *states) {
  for (size_t s = 0; s < STATES; s++)
    memcpy(costs->of[s] + lane, states[s], GROUP);
}

static void train(gfi_turbo_pass *pass, uint64_t lanes) {
  group states[STATES], branch[LABELS];
  EACH_GROUP(lane, lanes) {
    load(states, &pass->forward_seed, lane);
    for (size_t step = pass->steps - pass->training; step < pass->steps; step++) {
      branch_costs(branch, pass, step, lane);
      advance(states, branch, pass->parities, step, true);
    }
    store(&pass->start, lane, states);
    load(states, &pass->backward_seed, lane);
    for (size_t step = pass->training; step-- > 0;) {
      branch_costs(branch, pass, step, lane);
      advance(states, branch, pass->parities, step, false);
    }
    store(&pass->end, lane, states);
  }
}

/* The cheapest path through each value of the input bit. */
static void best_paths(group best[2], group *forward, group *branch, const gfi_turbo_pass *pass,
                       size_t step, size_t lane) {
  memset(best, 255, 2 * sizeof *best);
  for (unsigned from = 0; from < STATES; from++)
    for (unsigned input = 0; input < 2; input++) {
      const uint8_t *cost = branch[gfi_turbo_label(from, input, pass->parities)];
      group head;
      EACH_LANE head[i] = plus(forward[from][i], cost[i]);
      relax(best[input], head, pass->backward[step].of[gfi_turbo_next(from, input)] + lane);
    }
}

static void put_out(gfi_turbo_pass *pass, size_t step, size_t lane, group best[2]) {
  const int8_t *prior = pass->prior[step] + lane, *systematic = pass->systematic[step] + lane;
  int8_t posterior[GROUP], next_prior[GROUP];
  EACH_LANE {
    const int extrinsic = limited(best[1][i] - best[0][i] - prior[i]), low = extrinsic & 15;
    const int scaled =
        (extrinsic - low) / 16 * pass->sixteenths + gfi_turbo_scale_nibble(low, pass->sixteenths);
    next_prior[i] = limited(systematic[i] + scaled);
    posterior[i] = limited(best[1][i] - best[0][i]);
  }
  uint8_t *weakest = pass->weakest + lane;
  EACH_LANE weakest[i] = least(weakest[i], (uint8_t)GFI_MAX(posterior[i], -posterior[i]));
  memcpy(pass->posterior[step] + lane, posterior, GROUP);
  memcpy(pass->next_prior[step] + lane, next_prior, GROUP);
}

static void decode(gfi_turbo_pass *pass, uint64_t lanes) {
  group states[STATES], branch[LABELS], best[2];
  EACH_GROUP(lane, lanes) {
    load(states, &pass->end, lane);
    for (size_t step = pass->steps; step-- > 0;) {
      store(&pass->backward[step], lane, states);
      if (step + 1 == pass->training)
        store(&pass->backward_seed, lane, states);
      branch_costs(branch, pass, step, lane);
      advance(states, branch, pass->parities, step, false);
    }
    load(states, &pass->start, lane);
    memset(pass->weakest + lane, 255, GROUP);
    for (size_t step = 0; step < pass->steps; step++) {
      if (step + pass->training == pass->steps)
        store(&pass->forward_seed, lane, states);
      branch_costs(branch, pass, step, lane);
      best_paths(best, states, branch, pass, step, lane);
      put_out(pass, step, lane, best);
      advance(states, branch, pass->parities, step, true);
    }
  }
}

static void shuffle(gfi_turbo_row *to, const int8_t *from, const gfi_turbo_shuffle *order,
                    uint64_t lanes) {
  for (size_t row = 0; row < order->rows; row++)
    EACH_GROUP(lane, lanes)
  EACH_LANE to[row][lane + i] = from[order->source[row * LANES + lane + i]];
}

static void to_rows(gfi_turbo_row *rows, const uint16_t *place, const int8_t *runs, size_t count,
                    uint64_t lanes) {
  const int cap = GFI_TURBO_CHANNEL_CAP;
  for (size_t at = 0; at < count; at++)
    EACH_GROUP(lane, lanes) EACH_LANE {
      const int llr = runs[(lane + i) * count + at];
      rows[place[at]][lane + i] = (int8_t)GFI_MAX(-cap, GFI_MIN(llr, cap));
    }
}

static void from_rows(int8_t *runs, const int8_t *rows, size_t count, uint64_t lanes) {
  for (size_t at = 0; at < count; at++)
    EACH_GROUP(lane, lanes) EACH_LANE runs[(lane + i) * count + at] = rows[at * LANES + lane + i];
}

static void count_changes(uint16_t *changes, const int8_t *before, const int8_t *after,
                          size_t rows) {
  uint16_t sums[LANES] = {0};
  for (size_t row = 0; row < rows; row++)
    for (size_t lane = 0; lane < LANES; lane++)
      sums[lane] += (before[row * LANES + lane] ^ after[row * LANES + lane]) < 0;
  memcpy(changes, sums, sizeof sums);
}

const gfi_turbo_kernels gfi_turbo_generic = {train,   decode,    shuffle,
                                             to_rows, from_rows, count_changes};
