/* Demapping and deinterleaving for both GPU back ends; ldpc.h explains the dialect. A thread
 * takes one symbol or one code bit at a time, and several work-groups share a frame. */

#define MAX_LABEL_BITS 12

#define EACH_OF_FRAME(i, count, p)                                                                 \
  for (unsigned(i) = GROUP % (p).frame_groups * GROUP_SIZE + THREAD; (i) < (count);                \
       (i) += (p).frame_groups * GROUP_SIZE)

DEVICE int within(int value, int low, int high) {
  return value < low ? low : value > high ? high : value;
}

/* As gfi_symbol_value. */
DEVICE float sample_at(GLOBAL const float *input, GLOBAL const gfi_input_task *task,
                       unsigned index) {
  input += task->input;
  if (task->sample_type == GFI_SAMPLE_F32)
    return input[index];
  if (task->sample_type == GFI_SAMPLE_I16)
    return (float)((GLOBAL const short *)input)[index] * (1.0F / 32768);
  if (task->sample_type == GFI_SAMPLE_I8)
    return (float)((GLOBAL const signed char *)input)[index] * (1.0F / 128);
  return ((float)((GLOBAL const unsigned char *)input)[index] - 127.5F) * (1.0F / 128);
}

/* These two return whether the LLR clips. */
DEVICE unsigned store_steps(GLOBAL signed char *to, int steps) {
  *to = (signed char)within(steps, -127, 127);
  return steps >= 127 || steps <= -127;
}

DEVICE unsigned store_llr(GLOBAL signed char *to, float llr) {
  return store_steps(to, (int)rint(fmax(-127.0F, fmin(4 * llr, 127.0F))));
}

DEVICE void count_into(GLOBAL unsigned *total, unsigned count) {
  if (count)
    ATOMIC_ADD(total, count);
}

/* I and Q, or something that each of them has. */
typedef struct axes {
  float i, q;
} axes;

/* The symbol that carries the Q of symbol `s`. */
DEVICE unsigned q_symbol(gfi_modem_params p, unsigned s) {
  return !p.delay_q ? s : s + 1 < p.symbols ? s + 1 : 0;
}

DEVICE axes undo_quarter_turn(gfi_modem_params p, unsigned s, axes y) {
  const axes back = {y.q, -y.i};
  return p.quarter_turns && s % 2 ? back : y;
}

DEVICE axes unrotated(gfi_modem_params p, axes y) {
  const axes back = {y.i * p.cosine + y.q * p.sine, y.q * p.cosine - y.i * p.sine};
  return p.sine == 0 ? y : back;
}

DEVICE float distance_to(GLOBAL const float *points, unsigned label, axes y, axes weight) {
  const float i = y.i - points[2 * label], q = y.q - points[2 * label + 1];
  return weight.i * i * i + weight.q * q * q;
}

/* The LLRs of a label's bits, last bit first. Unrolling keeps the sums in registers. */
DEVICE void sum_over_points(float *llr, GLOBAL const float *points, unsigned bits, axes y,
                            axes weight) {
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
      llr[b] += label >> b & 1 ? 0 : likelihood;
      ones[b] += label >> b & 1 ? likelihood : 0;
    }
  }
  UNROLL
  for (unsigned b = 0; b < MAX_LABEL_BITS; b++)
    llr[b] = FAST_LOG(fmax(llr[b], 1e-30F)) - FAST_LOG(fmax(ones[b], 1e-30F));
}

DEVICE unsigned demap_points(GLOBAL signed char *to, GLOBAL const float *points, unsigned bits,
                             axes y, axes weight) {
  float llr[MAX_LABEL_BITS];
  sum_over_points(llr, points, bits, y, weight);
  unsigned clipped = 0;
  UNROLL
  for (unsigned b = 0; b < MAX_LABEL_BITS; b++)
    clipped += b < bits ? store_llr(to + bits - 1 - b, llr[b]) : 0;
  return clipped;
}

/* One axis of a square QAM. */
DEVICE unsigned demap_axis(GLOBAL signed char *to, GLOBAL const float *levels, gfi_modem_params p,
                           unsigned bit_levels, float value, float weight) {
  const axes y = {value / p.step, 0}, weights = {weight * p.step * p.step, 0};
  float llr[MAX_LABEL_BITS];
  sum_over_points(llr, levels, p.depth, y, weights);
  unsigned clipped = 0;
  UNROLL
  for (unsigned b = 0; b < MAX_LABEL_BITS / 2; b++) {
    const unsigned code = b < p.depth ? bit_levels >> 5 * (p.depth - 1 - b) : 0;
    clipped += b < p.depth ? store_llr(to + (code & 15), code & 16 ? -llr[b] : llr[b]) : 0;
  }
  return clipped;
}

typedef struct sample {
  float value, weight;
  unsigned erased;
} sample;

DEVICE sample apply_csi(GLOBAL const float *input, GLOBAL const gfi_input_task *task,
                        gfi_modem_params p, unsigned symbol, unsigned is_q) {
  const float received = sample_at(input, task, 2 * symbol + is_q);
  const float gain = task->gains ? input[task->gains + symbol] : task->gain;
  const float weight = (task->snrs ? input[task->snrs + symbol] : task->snr) * p.weight_per_snr;
  const float value = received / gain;
  const bool known = !isnan(value) && gain != 0 && weight > 0;
  const sample found = {known ? fmax(fmin(value, p.limit), -p.limit) : 0,
                        known ? fmin(weight, p.max_weight) : 0, isnan(received) ? 1U : 0U};
  return found;
}

KERNEL demap(GLOBAL gfi_input_task *tasks, GLOBAL const float *input, GLOBAL const float *points,
             GLOBAL signed char *sent, gfi_modem_params p) {
  const size_t frame = GROUP / p.frame_groups;
  GLOBAL gfi_input_task *task = tasks + frame;
  unsigned erased = 0, clipped = 0;
  const bool wanted = task->kind == GFI_INPUT_SYMBOLS && (!task->max_log || task->out_of_range);
  EACH_OF_FRAME(s, wanted ? task->symbols : 0, p) {
    const sample i = apply_csi(input, task, p, s, 0),
                 q = apply_csi(input, task, p, q_symbol(p, s), 1);
    const axes values = {i.value, q.value}, weights = {i.weight, q.weight};
    const axes y = undo_quarter_turn(p, task->first_symbol + s, values),
               turned_weights = undo_quarter_turn(p, task->first_symbol + s, weights);
    const float known = y.i != 0 || y.q != 0 || p.keep_zeros ? 1.0F : 0.0F;
    const axes weight = {turned_weights.i * known, fabs(turned_weights.q) * known};
    GLOBAL signed char *to = sent + frame * p.demapped_stride + s * p.label_bits;
    GLOBAL const float *levels = points + (2U << p.label_bits);
    /* A rotated QAM can be rotated back only if I and Q weigh the same. */
    if (p.depth && (p.sine == 0 || weight.i == weight.q))
      clipped += demap_axis(to, levels, p, p.bit_levels_i, unrotated(p, y).i, weight.i) +
                 demap_axis(to, levels, p, p.bit_levels_q, unrotated(p, y).q, weight.q);
    else
      clipped += demap_points(to, points, p.label_bits, y, weight);
    erased += i.erased + q.erased;
  }
  count_into(&task->erased, erased);
  count_into(&task->clipped, clipped);
}

/* From the order of the sent bits, or from the codeword's, to the graph's. */
KERNEL permute(GLOBAL const gfi_input_task *tasks, GLOBAL const signed char *input,
               GLOBAL const unsigned *routes, GLOBAL const signed char *demapped,
               GLOBAL signed char *llr, gfi_modem_params p) {
  const size_t frame = GROUP / p.frame_groups;
  const unsigned kind = tasks[frame].kind;
  GLOBAL const signed char *from = kind == GFI_INPUT_LLRS ? input + 4 * (size_t)tasks[frame].input
                                                          : demapped + frame * p.demapped_stride;
  GLOBAL const unsigned char *scrambling = (GLOBAL const unsigned char *)(routes + p.scrambling);
  const unsigned first_bit = tasks[frame].first_symbol * p.label_bits;
  routes += tasks[frame].routes;
  EACH_OF_FRAME(bit, p.code_bits, p) {
    const unsigned route = routes[bit], list = route - GFI_INPUT_LIST;
    int sum = route < GFI_INPUT_CONSTANT ? from[route]
              : route < GFI_INPUT_LIST   ? (signed char)route
                                         : 0;
    for (unsigned i = 1; route >= GFI_INPUT_LIST && i <= routes[list]; i++)
      sum += from[routes[list + i]];
    const unsigned at = first_bit + route;
    if (p.scrambling && route < GFI_INPUT_CONSTANT && scrambling[at / 8] << at % 8 & 128)
      sum = -sum;
    llr[frame * p.llr_stride + bit] = (signed char)within(sum, -127, 127);
  }
}
