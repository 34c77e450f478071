/* The fixed-point demappers of kernels/maxlog.h on a device, so that both give the same LLRs. */

enum { MAX_FIXED_BITS = 6 }; /* GFI_MAXLOG_BITS */

DEVICE int rounded_product(int a, int b) { return (short)(((a * b >> 14) + 1) >> 1); }

DEVICE int to_16_bits(float value) { return (int)fmax(fmin(rint(value), 32767.0F), -32768.0F); }

DEVICE unsigned max_log_axis(GLOBAL signed char *to, gfi_modem_params p, unsigned bit_levels, int t,
                             int spacing) {
  unsigned clipped = 0;
  for (unsigned bit_level = 0; bit_level < p.depth; bit_level++) {
    const int levels = 1 << (p.depth - 1 - bit_level), size = t < 0 ? -t : t;
    int llr = within(size, 0, 127);
    for (int term = 1; term < levels && term < (int)p.qam_terms; term++)
      llr += within(within(size, 0, 127) - term * spacing, 0, 127);
    const unsigned code = bit_levels >> 5 * bit_level;
    clipped += store_steps(to + (code & 15), (t < 0) != ((code & 16) != 0) ? -llr : llr);
    t = (short)(size - levels / 2 * spacing);
  }
  return clipped;
}

/* `points` has x, y and the bias of each. `max_bits` is a constant, which trims the loops. */
DEVICE unsigned compare_points(GLOBAL signed char *to, GLOBAL const int *points, unsigned bits,
                               const unsigned max_bits, int i, int q, int factor) {
  int zeros[MAX_FIXED_BITS], ones[MAX_FIXED_BITS];
  UNROLL
  for (unsigned b = 0; b < MAX_FIXED_BITS; b++)
    zeros[b] = ones[b] = -32768;
  for (unsigned label = 0; label >> bits == 0; label++, points += 3) {
    const int metric =
        (short)(rounded_product(i, points[0]) + rounded_product(q, points[1]) + points[2]);
    UNROLL
    for (unsigned b = 0; b < MAX_FIXED_BITS; b++) {
      if (b >= max_bits)
        continue;
      zeros[b] = label >> b & 1 || metric < zeros[b] ? zeros[b] : metric;
      ones[b] = label >> b & 1 && metric > ones[b] ? metric : ones[b];
    }
  }
  unsigned clipped = 0;
  UNROLL
  for (unsigned b = 0; b < MAX_FIXED_BITS; b++) {
    const int llr = rounded_product(within(zeros[b] - ones[b], -32768, 32767), factor);
    clipped += b < max_bits && b < bits ? store_steps(to + bits - 1 - b, llr) : 0;
  }
  return clipped;
}

DEVICE unsigned max_log_points(GLOBAL signed char *to, GLOBAL const int *points, unsigned bits,
                               int i, int q, int factor) {
  return bits <= 3   ? compare_points(to, points, bits, 3, i, q, factor)
         : bits == 4 ? compare_points(to, points, bits, 4, i, q, factor)
                     : compare_points(to, points, bits, MAX_FIXED_BITS, i, q, factor);
}

/* Takes the frames that ask for it. One with a value out of range is marked for `demap`. */
KERNEL demap_max_log(GLOBAL gfi_input_task *tasks, GLOBAL const float *input,
                     GLOBAL const int *points, GLOBAL signed char *sent, gfi_modem_params p) {
  const size_t frame = GROUP / p.frame_groups;
  GLOBAL gfi_input_task *task = tasks + frame;
  unsigned beyond = 0, clipped = 0;
  EACH_OF_FRAME(s, task->max_log ? task->symbols : 0, p) {
    const axes received = {sample_at(input, task, 2 * s),
                           sample_at(input, task, 2 * q_symbol(p, s) + 1)};
    const axes y = unrotated(p, undo_quarter_turn(p, task->first_symbol + s, received));
    const float wanted = task->snrs ? task->spacing * input[task->snrs + s] : task->spacing;
    const float spacing = wanted > 0 && (y.i != 0 || y.q != 0) ? fmin(wanted, p.max_spacing) : 0;
    const float scale = task->scale * (p.depth > 1 ? rint(spacing) : p.depth ? spacing : 1);
    beyond += !(fabs(y.i * scale) <= p.max_log_limit && fabs(y.q * scale) <= p.max_log_limit);
    const int i = to_16_bits(y.i * scale), q = to_16_bits(y.q * scale);
    GLOBAL signed char *to = sent + frame * p.demapped_stride + s * p.label_bits;
    if (p.depth)
      clipped += max_log_axis(to, p, p.bit_levels_i, i, (int)rint(spacing)) +
                 max_log_axis(to, p, p.bit_levels_q, q, (int)rint(spacing));
    else
      clipped += max_log_points(to, points, p.label_bits, i, q,
                                i || q || p.keep_zeros ? (int)task->factor : 0);
  }
  count_into(&task->out_of_range, beyond);
  count_into(&task->max_log_clipped, clipped);
}
