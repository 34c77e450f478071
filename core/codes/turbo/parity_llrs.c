#include "codes/turbo/parity_llrs.h"

#include "kernels/rounding.h"

enum { STATES = GFI_TURBO_STATES, MAX_BITS = 3, IMPOSSIBLE = 1 << 13 };

/* One step of the trellis. A branch's metric is the sum of the LLRs of its bits that are 1. */
typedef struct trellis_step {
  int8_t *bits[MAX_BITS]; /* in the word, by label bit; NULL for a data bit */
  int llrs[MAX_BITS];
  int label_costs[1 << MAX_BITS];
} trellis_step;

static trellis_step step_at(const gfi_turbo_code *code, size_t which, const int8_t *priors,
                            int8_t *word, size_t step) {
  const size_t parities = code->parities, streams = 1 + 2 * parities;
  const bool tail = step >= code->k;
  int8_t *label = tail ? word + streams * code->k +
                             (which * GFI_TURBO_TAIL_STEPS + step - code->k) * (1 + parities)
                       : word + streams * step + which * parities;
  trellis_step made = {.llrs = {tail ? 0 : priors[step]}};
  for (size_t bit = !tail; bit <= parities; bit++) {
    made.bits[bit] = label + bit;
    made.llrs[bit] = GFI_MAX(-GFI_TURBO_CHANNEL_CAP, GFI_MIN(label[bit], GFI_TURBO_CHANNEL_CAP));
  }
  for (unsigned bit = 0; bit < MAX_BITS; bit++)
    for (unsigned lower = 0; lower < 1U << bit; lower++)
      made.label_costs[1U << bit | lower] = made.label_costs[lower] + made.llrs[bit];
  return made;
}

static void normalise(int16_t *to, const int *costs) {
  int lowest = costs[0];
  for (size_t s = 1; s < STATES; s++)
    lowest = GFI_MIN(lowest, costs[s]);
  for (size_t s = 0; s < STATES; s++)
    to[s] = (int16_t)GFI_MIN(costs[s] - lowest, IMPOSSIBLE);
}

static void only_state_zero(int16_t *costs) {
  for (size_t s = 0; s < STATES; s++)
    costs[s] = s ? IMPOSSIBLE : 0;
}

static void step_back(int16_t *before, const int16_t *after, const trellis_step *step) {
  int costs[STATES];
  GFI_UNROLL(8)
  for (unsigned s = 0; s < STATES; s++)
    costs[s] = GFI_MIN(after[gfi_turbo_next(s, 0)] + step->label_costs[gfi_turbo_label(s, 0, 2)],
                       after[gfi_turbo_next(s, 1)] + step->label_costs[gfi_turbo_label(s, 1, 2)]);
  normalise(before, costs);
}

/* Advances the forward costs, and adds each bit's extrinsic LLR to its place in the word or, if
 * `extrinsic`, puts it there. */
static void step_forward(int16_t *forward, const int16_t *after, const trellis_step *step,
                         bool extrinsic) {
  int costs[STATES], best[MAX_BITS][2];
  memset(costs, 1, sizeof costs); /* far above any path's cost */
  memset(best, 1, sizeof best);
  GFI_UNROLL(16)
  for (unsigned branch = 0; branch < 2 * STATES; branch++) {
    const unsigned next = gfi_turbo_next(branch / 2, branch % 2);
    const unsigned label = gfi_turbo_label(branch / 2, branch % 2, 2);
    const int cost = forward[branch / 2] + step->label_costs[label];
    costs[next] = GFI_MIN(costs[next], cost);
    for (unsigned bit = 0; bit < MAX_BITS; bit++)
      best[bit][label >> bit & 1] = GFI_MIN(best[bit][label >> bit & 1], cost + after[next]);
  }
  normalise(forward, costs);
  for (unsigned bit = 0; bit < MAX_BITS; bit++)
    if (step->bits[bit])
      *step->bits[bit] = gfi_limit_llr((extrinsic ? 0 : *step->bits[bit]) + best[bit][1] -
                                       best[bit][0] - step->llrs[bit]);
}

void gfi_turbo_parity_llrs(const gfi_turbo_code *code, size_t which, const int8_t *priors,
                           int8_t *word, bool extrinsic, gfi_turbo_state_costs *backward) {
  const size_t steps = code->k + GFI_TURBO_TAIL_STEPS;
  only_state_zero(backward[steps - 1]);
  for (size_t i = steps - 1; i > 0; i--) {
    const trellis_step step = step_at(code, which, priors, word, i);
    step_back(backward[i - 1], backward[i], &step);
  }
  gfi_turbo_state_costs forward;
  only_state_zero(forward);
  for (size_t i = 0; i < steps; i++) {
    const trellis_step step = step_at(code, which, priors, word, i);
    step_forward(forward, backward[i], &step, extrinsic);
  }
}
