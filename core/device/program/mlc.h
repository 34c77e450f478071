/* The first-level demapper of kernels/mlc.h on a device, with the arithmetic of mlc_lanes.h. */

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
