/* The multilevel demappers of kernels/mlc.h on a device, with the arithmetic of mlc_lanes.h. A
 * frame's input is a float for each lane, and then a weight for each if it has any. */

DEVICE float mlc_x(GLOBAL const float *input, GLOBAL const gfi_mlc_task *task, unsigned lane) {
  const float value = input[task->input + lane];
  return isnan(value) ? 0 : scale_and_limit(value, task->scale);
}

DEVICE float mlc_weight(GLOBAL const float *input, GLOBAL const gfi_mlc_task *task,
                        gfi_mlc_params p, unsigned lane) {
  return task->has_weights ? input[task->input + p.lanes + lane] : task->weight;
}

/* A frame's output is its LLRs and then its positions. */
KERNEL mlc_first(GLOBAL gfi_mlc_task *tasks, GLOBAL const float *input, GLOBAL signed char *output,
                 gfi_mlc_params p) {
  const size_t frame = GROUP / p.frame_groups;
  GLOBAL gfi_mlc_task *task = tasks + frame;
  GLOBAL signed char *llr = output + frame * 2 * p.lanes;
  unsigned erased = 0, clipped = 0;
  EACH_OF_FRAME(lane, p.lanes, p) {
    const float x = mlc_x(input, task, lane);
    const float value = first_llr(x, mlc_x(input, task, lane ^ 1), mlc_weight(input, task, p, lane),
                                  p.amplitudes, p.amplitudes == GFI_MLC_CROSS);
    clipped += store_steps(llr + lane, to_integers(value));
    llr[p.lanes + lane] =
        (signed char)within(position_of(x, p.amplitudes == GFI_MLC_CROSS), -128, 127);
    erased += isnan(input[task->input + lane]) ? 1 : 0;
  }
  count_into(&task->erased, erased);
  count_into(&task->clipped, clipped);
}

/* `known` has the labels and then the priors. */
DEVICE axis mlc_axis(GLOBAL const float *input, GLOBAL const gfi_mlc_task *task,
                     GLOBAL const signed char *known, gfi_mlc_params p, unsigned lane) {
  const axis found = {mlc_x(input, task, lane), p.has_priors ? (float)known[p.lanes + lane] : 0,
                      known[lane]};
  return found;
}

KERNEL mlc_soft(GLOBAL const gfi_mlc_task *tasks, GLOBAL const float *input,
                GLOBAL const signed char *known, GLOBAL signed char *llr, gfi_mlc_params p) {
  GLOBAL const gfi_mlc_task *task = tasks + p.frame;
  const gfi_mlc_query query = {p.level, p.unknown};
  EACH_OF_FRAME(lane, p.lanes, p) {
    const axis own = mlc_axis(input, task, known, p, lane);
    const axis other = mlc_axis(input, task, known, p, lane ^ 1);
    llr[lane] = (signed char)to_integers(soft_llr(
        &own, &other, (int)(lane % 2), mlc_weight(input, task, p, lane), p.amplitudes, &query));
  }
}
