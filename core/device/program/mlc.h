/* The first-level demapper and the hard decisions of kernels/mlc.h on a device, with the arithmetic
 * of mlc_lanes.h. */

DEVICE float mlc_x(float value, float scale) {
  return isnan(value) ? 0 : scale_and_limit(value, scale);
}

/* A frame's output is its LLRs and then its positions. */
KERNEL mlc_first(GLOBAL gfi_input_task *tasks, GLOBAL const float *input,
                 GLOBAL const float *points, GLOBAL signed char *demapped, gfi_modem_params p) {
  (void)points;
  const size_t frame = GROUP / p.frame_groups;
  GLOBAL gfi_input_task *task = tasks + frame;
  GLOBAL signed char *llr = demapped + frame * p.demapped_stride;
  const bool cross = p.amplitudes == GFI_MLC_CROSS;
  unsigned erased = 0, clipped = 0;
  EACH_OF_FRAME(lane, task->kind == GFI_INPUT_MULTILEVEL ? p.lanes : 0, p) {
    const float received = sample_at(input, task, lane), x = mlc_x(received, task->scale);
    const float other = mlc_x(sample_at(input, task, lane ^ 1), task->scale);
    const float weight = task->snrs ? input[task->snrs + lane] : task->snr;
    const float value = first_llr(x, other, weight, p.amplitudes, cross);
    clipped += store_steps(llr + lane, to_integers(value));
    llr[p.lanes + lane] = (signed char)within(position_of(x, cross), -128, 127);
    erased += isnan(received) ? 1 : 0;
  }
  count_into(&task->erased, erased);
  count_into(&task->clipped, clipped);
}

DEVICE bool gap_begins(GLOBAL const signed char *llr, unsigned lane, unsigned lanes) {
  unsigned end = lane;
  while (end < lanes && end < lane + GFI_MLC_GAP_LANES && !llr[end])
    end++;
  return end == lane + GFI_MLC_GAP_LANES;
}

/* `input` has each frame's packed bits, and then each one's labels. The bits are those of the level
 * below: they go into the labels, and this level's decisions take their place. */
KERNEL mlc_slice(GLOBAL gfi_input_task *tasks, GLOBAL unsigned char *input,
                 GLOBAL const float *points, GLOBAL const signed char *demapped,
                 gfi_modem_params p) {
  (void)points;
  const size_t frame = GROUP / p.frame_groups;
  GLOBAL const signed char *llr = demapped + frame * p.demapped_stride;
  GLOBAL unsigned char *bits = input + frame * p.bits_stride;
  GLOBAL unsigned char *labels = input + p.labels_at + frame * p.lanes;
  unsigned gaps = 0;
  EACH_OF_FRAME(byte, tasks[frame].kind == GFI_INPUT_MULTILEVEL ? p.bits_stride : 0, p) {
    unsigned decided = 0;
    for (unsigned i = 8 * byte; i < 8 * byte + 8 && i < p.lanes; i += 2) {
      int position[2], label[2];
      UNROLL
      for (unsigned q = 0; q < 2; q++) {
        const unsigned below = bits[byte] >> (7 - i % 8 - q) & 1;
        label[q] = (int)((p.level > 1 ? labels[i + q] : 0) | below << (p.level - 1));
        labels[i + q] = (unsigned char)label[q];
        position[q] = llr[p.lanes + i + q];
        gaps += p.level == 1 && gap_begins(llr, i + q, p.lanes);
      }
      UNROLL
      for (unsigned q = 0; q < 2; q++)
        decided |= slice_lane(position, label, q, p.amplitudes, p.level) << (7 - i % 8 - q);
    }
    bits[byte] = (unsigned char)decided;
  }
  count_into(&tasks[frame].gaps, gaps);
}
