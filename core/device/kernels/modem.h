/* Mapping, demapping and permutation for both GPU back ends; ldpc.h explains the dialect. A thread
 * takes one symbol or one code bit at a time, and several work-groups share a frame. */

#define MAX_LABEL_BITS 12

#define EACH_OF_FRAME(i, count, p)                                                                 \
  for (unsigned i = GROUP % (p).frame_groups * GROUP_SIZE + THREAD; (i) < (count);                 \
       (i) += (p).frame_groups * GROUP_SIZE)

/* Returns whether the LLR clips. */
DEVICE unsigned store_llr(GLOBAL signed char *to, float llr) {
  const float limited = rint(fmax(-127.0F, fmin(4 * llr, 127.0F)));
  *to = (signed char)limited;
  return fabs(limited) == 127;
}

/* I and Q, or something that each of them has. */
typedef struct axes {
  float i, q;
} axes;

DEVICE float distance_to(GLOBAL const float *points, unsigned label, axes y, axes weight) {
  const float i = y.i - points[2 * label], q = y.q - points[2 * label + 1];
  return weight.i * i * i + weight.q * q * q;
}

DEVICE float pool(float a, float b, bool max_log) { return max_log ? fmax(a, b) : a + b; }

/* The LLRs of a label's bits, last bit first. Unrolling keeps the sums in registers. */
DEVICE void sum_over_points(float *llr, GLOBAL const float *points, unsigned bits, axes y,
                            axes weight, bool max_log) {
  float nearest = distance_to(points, 0, y, weight), ones[MAX_LABEL_BITS];
  for (unsigned label = 1; label >> bits == 0; label++)
    nearest = fmin(nearest, distance_to(points, label, y, weight));
  UNROLL
  for (unsigned b = 0; b < MAX_LABEL_BITS; b++)
    llr[b] = ones[b] = 0;
  for (unsigned label = 0; label >> bits == 0; label++) {
    const float likelihood = FAST_EXP(fmin(nearest - distance_to(points, label, y, weight), 0.0F));
    UNROLL
    for (unsigned b = 0; b < MAX_LABEL_BITS; b++) {
      llr[b] = pool(llr[b], label >> b & 1 ? 0 : likelihood, max_log);
      ones[b] = pool(ones[b], label >> b & 1 ? likelihood : 0, max_log);
    }
  }
  UNROLL
  for (unsigned b = 0; b < MAX_LABEL_BITS; b++)
    llr[b] = FAST_LOG(fmax(llr[b], 1e-30F)) - FAST_LOG(fmax(ones[b], 1e-30F));
}

DEVICE unsigned demap_points(GLOBAL signed char *to, GLOBAL const float *points, unsigned bits,
                             axes y, axes weight, bool max_log) {
  float llr[MAX_LABEL_BITS];
  sum_over_points(llr, points, bits, y, weight, max_log);
  unsigned clipped = 0;
  UNROLL
  for (unsigned b = 0; b < MAX_LABEL_BITS; b++)
    clipped += b < bits ? store_llr(to + bits - 1 - b, llr[b]) : 0;
  return clipped;
}

DEVICE unsigned store_fold(GLOBAL signed char *to, unsigned folds, unsigned fold, float llr) {
  const unsigned code = folds >> 5 * fold;
  return store_llr(to + (code & 15), code & 16 ? -llr : llr);
}

/* One axis of a square QAM, in steps. kernels/modem.h explains the folds. */
DEVICE unsigned demap_nearest(GLOBAL signed char *to, unsigned depth, unsigned folds, float t,
                              float weight) {
  float error = t;
  for (unsigned size = 1U << (depth - 1); size; size /= 2)
    error = fabs(error) - (float)size;
  unsigned clipped = 0;
  for (unsigned fold = 0; fold < depth; fold++) {
    const float other = fabs(t) + 1;
    clipped += store_fold(to, folds, fold, copysign(weight * (other * other - error * error), t));
    t = fabs(t) - (float)(1U << (depth - 1 - fold));
  }
  return clipped;
}

DEVICE unsigned demap_levels(GLOBAL signed char *to, GLOBAL const float *levels, unsigned depth,
                             unsigned folds, float t, float weight) {
  const axes y = {t, 0}, weights = {weight, 0};
  float llr[MAX_LABEL_BITS];
  sum_over_points(llr, levels, depth, y, weights, false);
  unsigned clipped = 0;
  UNROLL
  for (unsigned b = 0; b < MAX_LABEL_BITS / 2; b++)
    clipped += b < depth ? store_fold(to, folds, depth - 1 - b, llr[b]) : 0;
  return clipped;
}

DEVICE unsigned demap_grid(GLOBAL signed char *to, GLOBAL const float *levels, gfi_modem_params p,
                           bool max_log, axes y, axes weight) {
  unsigned clipped = 0;
  for (unsigned axis = 0; axis < 2; axis++) {
    const float t = (axis ? y.q * p.cosine - y.i * p.sine : y.i * p.cosine + y.q * p.sine) / p.step;
    const float per_step = (axis ? weight.q : weight.i) * p.step * p.step;
    const unsigned folds = axis ? p.folds_q : p.folds_i;
    clipped += max_log ? demap_nearest(to, p.depth, folds, t, per_step)
                       : demap_levels(to, levels, p.depth, folds, t, per_step);
  }
  return clipped;
}

typedef struct sample {
  float value, weight;
  unsigned erased;
} sample;

DEVICE sample weigh(GLOBAL const float *input, GLOBAL const gfi_modem_task *task,
                    gfi_modem_params p, unsigned symbol, unsigned axis) {
  const float received = input[task->input + 2 * symbol + axis];
  const float gain = task->gains ? input[task->gains + symbol] : task->gain;
  const float weight = (task->snrs ? input[task->snrs + symbol] : task->snr) * p.weight_per_snr;
  const float value = received / gain;
  const bool known = !isnan(value) && gain != 0 && weight > 0;
  const sample found = {known ? fmax(fmin(value, p.limit), -p.limit) : 0,
                        known ? fmin(weight, p.max_weight) : 0, isnan(received) ? 1U : 0U};
  return found;
}

KERNEL demap(GLOBAL gfi_modem_task *tasks, GLOBAL const float *input, GLOBAL const float *points,
             GLOBAL signed char *sent, gfi_modem_params p) {
  const size_t frame = GROUP / p.frame_groups;
  GLOBAL gfi_modem_task *task = tasks + frame;
  unsigned erased = 0, clipped = 0;
  EACH_OF_FRAME(s, task->has_symbols ? p.symbols : 0, p) {
    const sample i = weigh(input, task, p, s, 0);
    const sample q = weigh(input, task, p, p.delay_q ? (s + 1) % p.symbols : s, 1);
    const bool turned = p.quarter_turns && s % 2;
    const axes y = {turned ? q.value : i.value, turned ? -i.value : q.value};
    const axes weight = {turned ? q.weight : i.weight, turned ? i.weight : q.weight};
    GLOBAL signed char *to = sent + frame * p.sent_stride + s * p.label_bits;
    /* A rotated grid can be turned back only if I and Q weigh the same. */
    if (p.depth && (p.sine == 0 || weight.i == weight.q))
      clipped += demap_grid(to, points + (2U << p.label_bits), p, task->max_log, y, weight);
    else
      clipped += demap_points(to, points, p.label_bits, y, weight, task->max_log);
    erased += i.erased + q.erased;
  }
  if (erased)
    ATOMIC_ADD(&task->erased, erased);
  if (clipped)
    ATOMIC_ADD(&task->clipped, clipped);
}

/* From the demapper's order, or from the codeword's, to the graph's. The routes from the codeword
 * follow those from the demapper. */
KERNEL permute(GLOBAL const gfi_modem_task *tasks, GLOBAL const signed char *input,
               GLOBAL const signed char *sent, GLOBAL const unsigned *routes,
               GLOBAL signed char *llr, gfi_modem_params p) {
  const size_t frame = GROUP / p.frame_groups;
  const bool demapped = tasks[frame].has_symbols;
  GLOBAL const signed char *from =
      demapped ? sent + frame * p.sent_stride : input + 4 * (size_t)tasks[frame].input;
  EACH_OF_FRAME(bit, p.code_bits, p) {
    const gfi_device_route route =
        ((GLOBAL const gfi_device_route *)routes)[(demapped ? 0 : p.code_bits) + bit];
    int sum = route.count ? 0 : (int)route.first;
    for (unsigned i = 0; i < route.count; i++)
      sum += from[route.count == 1 ? route.first : routes[route.first + i]];
    llr[frame * p.llr_stride + bit] = (signed char)(sum > 127 ? 127 : sum < -127 ? -127 : sum);
  }
}

/* `sources` has the code bit of each sent bit: -1 for a 0 of padding and -2 for a 1. */
KERNEL map(GLOBAL const unsigned char *code, GLOBAL const int *sources, GLOBAL const float *points,
           GLOBAL float *symbols, gfi_modem_params p) {
  EACH_OF_FRAME(s, p.symbols, p) {
    unsigned label = 0;
    for (unsigned b = 0; b < p.label_bits; b++) {
      const int source = sources[s * p.label_bits + b];
      label = 2 * label + (source < 0 ? source == -2 : code[source / 8] >> (7 - source % 8) & 1);
    }
    const bool turned = p.quarter_turns && s % 2;
    const float i = points[2 * label], q = points[2 * label + 1];
    symbols[2 * s] = turned ? -q : i;
    symbols[2 * (p.delay_q ? (s + 1) % p.symbols : s) + 1] = turned ? i : q;
  }
}
