/* The turbo kernels, a vector of lanes at a time. kernels/turbo.h says what they compute. */
#include "kernels/turbo.h"
#include "turbo_ops.h"

enum { LANES = GFI_TURBO_LANES, STATES = GFI_TURBO_STATES, LABELS = 8, BLOCK = 16 };

#define UNROLLED(i, count)                                                                         \
  GFI_UNROLL(16)                                                                                   \
  for (unsigned(i) = 0; (i) < (count); (i)++)
#define EACH_VECTOR(lane, lanes)                                                                   \
  for (size_t lane = 0; (lane) < LANES; (lane) += VEC_BYTES)                                       \
    if ((lanes) >> (lane) << (LANES - VEC_BYTES))

/* Copies of the pass's pointers, at one vector of lanes: byte stores could alias the originals. */
typedef struct inputs {
  const int8_t *llr[3];
} inputs;

GFI_INLINE inputs inputs_at(const gfi_turbo_pass *pass, size_t lane, const size_t parities) {
  return (inputs){
      {*pass->prior + lane, *pass->parity[0] + lane, *pass->parity[parities - 1] + lane}};
}

GFI_INLINE vi8 wrapping_sum(vi8 a, vi8 b) { return (vi8)((vu8)a + (vu8)b); }
GFI_INLINE vi8 wrapping_difference(vi8 a, vi8 b) { return (vi8)((vu8)a - (vu8)b); }

GFI_INLINE vi8 bit_cost(vi8 llr, unsigned bit) {
  const vi8 of_one = v_max(llr, v_splat(0));
  return bit ? of_one : wrapping_difference(of_one, llr);
}

GFI_INLINE void branch_costs(vi8 *costs, inputs in, size_t step, const size_t parities) {
  UNROLLED(label, 2U << parities) {
    costs[label] = v_splat(0);
    UNROLLED(bit, 1 + parities) {
      const vi8 llr = v_load(in.llr[bit] + step * LANES);
      costs[label] = wrapping_sum(costs[label], bit_cost(llr, label >> bit & 1));
    }
  }
}

GFI_INLINE vi8 least_of_eight(const vi8 *v) {
  return v_minu(v_minu(v_minu(v[0], v[1]), v_minu(v[2], v[3])),
                v_minu(v_minu(v[4], v[5]), v_minu(v[6], v[7])));
}

GFI_INLINE void normalize(vi8 *states, size_t step) {
  if (step % GFI_TURBO_NORMALIZE)
    return;
  const vi8 lowest = least_of_eight(states);
  UNROLLED(s, STATES) states[s] = wrapping_difference(states[s], lowest);
}

GFI_INLINE void step_backward(vi8 *states, inputs in, size_t step, const size_t parities) {
  vi8 branch[LABELS], before[STATES];
  branch_costs(branch, in, step, parities);
  UNROLLED(s, STATES) {
    before[s] =
        v_minu(v_addus(states[gfi_turbo_next(s, 0)], branch[gfi_turbo_label(s, 0, parities)]),
               v_addus(states[gfi_turbo_next(s, 1)], branch[gfi_turbo_label(s, 1, parities)]));
  }
  UNROLLED(s, STATES) states[s] = before[s];
  normalize(states, step);
}

/* With `backward`, also finds the cheapest path through each value of the input bit. */
GFI_INLINE void step_forward(vi8 *states, inputs in, size_t step, const size_t parities,
                             const uint8_t *backward, vi8 best[2]) {
  vi8 branch[LABELS], after[STATES];
  branch_costs(branch, in, step, parities);
  UNROLLED(i, STATES) {
    const unsigned to = i / 2 + i % 2 * 4; /* a butterfly at a time, to free registers early */
    vi8 head[2];
    UNROLLED(input, 2) {
      const unsigned even = to % 4 * 2, from = even + (gfi_turbo_next(even, input) != to);
      head[input] = v_addus(states[from], branch[gfi_turbo_label(from, input, parities)]);
      if (best) {
        const vi8 path = v_addus(head[input], v_load(backward + to * LANES));
        best[input] = i ? v_minu(best[input], path) : path;
      }
    }
    after[to] = v_minu(head[0], head[1]);
  }
  UNROLLED(s, STATES) states[s] = after[s];
  normalize(states, step);
}

GFI_INLINE void load(vi8 *states, const gfi_turbo_costs *costs, size_t lane) {
  UNROLLED(s, STATES) states[s] = v_load(costs->of[s] + lane);
}

GFI_INLINE void store(gfi_turbo_costs *costs, size_t lane, const vi8 *states) {
  UNROLLED(s, STATES) v_store(costs->of[s] + lane, states[s]);
}

GFI_INLINE void train_vector(gfi_turbo_pass *pass, size_t lane, const size_t parities) {
  const inputs in = inputs_at(pass, lane, parities);
  vi8 states[STATES];
  load(states, &pass->forward_seed, lane);
  for (size_t step = pass->steps - pass->training; step < pass->steps; step++)
    step_forward(states, in, step, parities, NULL, NULL);
  store(&pass->start, lane, states);
  load(states, &pass->backward_seed, lane);
  for (size_t step = pass->training; step-- > 0;)
    step_backward(states, in, step, parities);
  store(&pass->end, lane, states);
}

GFI_INLINE void sweep_backward(gfi_turbo_pass *pass, size_t lane, const size_t parities) {
  const inputs in = inputs_at(pass, lane, parities);
  gfi_turbo_costs *backward = pass->backward;
  vi8 states[STATES];
  load(states, &pass->end, lane);
  for (size_t step = pass->steps; step-- > 0;) {
    store(&backward[step], lane, states);
    step_backward(states, in, step, parities);
  }
  load(states, &backward[pass->training - 1], lane);
  store(&pass->backward_seed, lane, states);
}

/* a - b of unsigned bytes, as a saturated signed one. */
GFI_INLINE vi8 cost_difference(vi8 a, vi8 b) { return v_subs(a ^ INT8_MIN, b ^ INT8_MIN); }

GFI_INLINE void sweep_forward(gfi_turbo_pass *pass, size_t lane, const size_t parities) {
  int8_t by_nibble[2][BLOCK];
  for (int nibble = 0; nibble < BLOCK; nibble++) {
    by_nibble[0][nibble] = (int8_t)gfi_turbo_scale_nibble(nibble, pass->sixteenths);
    by_nibble[1][nibble] = (int8_t)(((nibble ^ 8) - 8) * pass->sixteenths);
  }
  const vi8 low = v_table(by_nibble[0]), high = v_table(by_nibble[1]);
  const inputs in = inputs_at(pass, lane, parities);
  const size_t steps = pass->steps, seed_step = steps - pass->training;
  const gfi_turbo_costs *backward = pass->backward;
  gfi_turbo_row *systematic = pass->systematic, *next_prior = pass->next_prior;
  gfi_turbo_row *posteriors = pass->posterior;
  vi8 states[STATES], best[2], weakest = v_splat(-1);
  load(states, &pass->start, lane);
  for (size_t step = 0; step < steps; step++) {
    if (step == seed_step)
      store(&pass->forward_seed, lane, states);
    const vi8 prior = v_load(in.llr[0] + step * LANES);
    step_forward(states, in, step, parities, (const uint8_t *)&backward[step] + lane, best);
    const vi8 posterior = cost_difference(best[1], best[0]);
    const vi8 extrinsic = cost_difference(wrapping_difference(best[1], bit_cost(prior, 1)),
                                          wrapping_difference(best[0], bit_cost(prior, 0)));
    const vi8 scaled =
        v_lookup(low, extrinsic & 15) + v_lookup(high, (vi8)((vu16)extrinsic >> 4) & 15);
    v_store(next_prior[step] + lane, v_adds(v_load(systematic[step] + lane), scaled));
    v_store(posteriors[step] + lane, posterior);
    weakest = v_minu(weakest, v_abs(posterior));
  }
  v_store(pass->weakest + lane, weakest);
}

static void train(gfi_turbo_pass *pass, uint64_t lanes) {
  EACH_VECTOR(lane, lanes) {
    if (pass->parities == 1)
      train_vector(pass, lane, 1);
    else
      train_vector(pass, lane, 2);
  }
}

static void decode(gfi_turbo_pass *pass, uint64_t lanes) {
  EACH_VECTOR(lane, lanes) {
    if (pass->parities == 1) {
      sweep_backward(pass, lane, 1);
      sweep_forward(pass, lane, 1);
    } else {
      sweep_backward(pass, lane, 2);
      sweep_forward(pass, lane, 2);
    }
  }
}

static void shuffle(gfi_turbo_row *to, const int8_t *from, const gfi_turbo_shuffle *order,
                    uint64_t lanes) {
  const uint16_t *source = order->source, *source_row = order->source_row;
  const uint8_t *source_lane = order->source_lane;
  const size_t rows = order->rows;
  if (source_lane) {
    EACH_VECTOR(lane, lanes) for (size_t row = 0; row < rows; row++) {
      const int8_t *whole_row = from + source_row[row] * LANES;
      v_store(to[row] + lane, pick_lanes(whole_row, v_load(source_lane + row * LANES + lane)));
    }
    return;
  }
  /* Plain loads: gather instructions measured slower. Loading a few bytes before storing them
   * spares the CPU from predicting whether the two overlap. */
  for (size_t row = 0; row < rows; row++)
    for (size_t lane = 0; lane < LANES; lane += 8) {
      if (!(uint8_t)(lanes >> lane))
        continue;
      uint64_t bytes = 0;
      UNROLLED(i, 8) bytes |= (uint64_t)(uint8_t)from[source[row * LANES + lane + i]] << 8 * i;
      memcpy(to[row] + lane, &bytes, sizeof bytes);
    }
}

/* Four perfect shuffles transpose each 16 x 16 block of 16 vectors. */
GFI_INLINE void transpose_blocks(vi8 *v) {
  UNROLLED(round, 4) {
    vi8 zipped[BLOCK];
    UNROLLED(i, BLOCK / 2) {
      zipped[2 * i] = zip_low(v[i], v[i + BLOCK / 2]);
      zipped[2 * i + 1] = zip_high(v[i], v[i + BLOCK / 2]);
    }
    UNROLLED(i, BLOCK) v[i] = zipped[i];
  }
}

/* In both directions the last tile overlaps the one before it. */
static void to_rows(gfi_turbo_row *rows, const uint16_t *place, const int8_t *runs, size_t count,
                    uint64_t lanes) {
  const vi8 cap = v_splat(GFI_TURBO_CHANNEL_CAP);
  EACH_VECTOR(lane, lanes) for (size_t tile = 0; tile < count; tile += BLOCK) {
    const size_t at = GFI_MIN(tile, count - BLOCK);
    vi8 v[BLOCK];
    UNROLLED(i, BLOCK) v[i] = load_blocks(runs + (lane + i) * count + at, BLOCK * count);
    transpose_blocks(v);
    UNROLLED(i, BLOCK) v_store(rows[place[at + i]] + lane, v_max(v_min(v[i], cap), -cap));
  }
}

static void from_rows(int8_t *runs, const int8_t *rows, size_t count, uint64_t lanes) {
  EACH_VECTOR(lane, lanes) for (size_t tile = 0; tile < count; tile += BLOCK) {
    const size_t at = GFI_MIN(tile, count - BLOCK);
    vi8 v[BLOCK];
    UNROLLED(i, BLOCK) v[i] = v_load(rows + (at + i) * LANES + lane);
    transpose_blocks(v);
    UNROLLED(i, BLOCK) store_blocks(runs + (lane + i) * count + at, BLOCK * count, v[i]);
  }
}

static void count_changes(uint16_t *changes, const int8_t *before, const int8_t *after,
                          size_t rows) {
  for (size_t lane = 0; lane < LANES; lane += VEC_BYTES) {
    vu16 even = {0}, odd = {0};
    for (size_t at = lane; at < rows * LANES; at += LANES) {
      const vu16 pairs = (vu16)(v_load(before + at) ^ v_load(after + at));
      even += pairs >> 7 & 1;
      odd += pairs >> 15;
    }
    for (size_t i = 0; i < VEC_BYTES / 2; i++) {
      changes[lane + 2 * i] = even[i];
      changes[lane + 2 * i + 1] = odd[i];
    }
  }
}

const gfi_turbo_kernels GFI_TABLE(turbo) = {train,   decode,    shuffle,
                                            to_rows, from_rows, count_changes};
