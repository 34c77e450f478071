#include "device/mlc.h"

#include <string.h>

struct gfi_device_mlc {
  gfi_queue queue;
  gfi_mlc_params params;
  gfi_buffer tasks, input, output, known;
  size_t input_floats; /* staged so far */
};

gfec_status gfi_device_mlc_create(gfi_device_mlc **demapper, gfi_arena *arena,
                                  const gfi_device *device, size_t frames, size_t lanes,
                                  uint32_t amplitudes, gfec_error *error) {
  gfi_device_mlc *made = *demapper = GFI_NEW(arena, gfi_device_mlc, 1);
  if (!made)
    return gfi_no_memory(error);
  gfi_queue *queue = &made->queue;
  gfi_queue_create(queue, arena, device);
  made->params = (gfi_mlc_params){.lanes = (unsigned)lanes, .amplitudes = amplitudes};
  made->tasks = gfi_twin_buffer_create(queue, arena, frames * sizeof(gfi_mlc_task));
  made->input = gfi_twin_buffer_create(queue, arena, frames * 2 * lanes * sizeof(float));
  made->output = gfi_twin_buffer_create(queue, arena, frames * 2 * lanes);
  made->known = gfi_twin_buffer_create(queue, arena, 2 * lanes);
  return gfi_queue_finish(queue, error);
}

void gfi_device_mlc_stage(gfi_device_mlc *demapper, size_t index, const gfi_mlc_signal *signal) {
  const size_t at = index ? demapper->input_floats : 0, lanes = signal->lanes;
  float *input = (float *)demapper->input.host + at;
  for (size_t i = 0; i < lanes; i++)
    input[i] = gfi_symbol_value(signal->symbols, signal->format, i);
  if (signal->weights)
    memcpy(input + lanes, signal->weights, lanes * sizeof(float));
  demapper->input_floats = at + (signal->weights ? 2 * lanes : lanes);
  ((gfi_mlc_task *)demapper->tasks.host)[index] =
      (gfi_mlc_task){.input = (unsigned)at,
                     .has_weights = signal->weights != NULL,
                     .scale = signal->scale,
                     .weight = signal->weight};
}

gfec_status gfi_device_mlc_first(gfi_device_mlc *demapper, size_t frames, gfec_error *error) {
  gfi_queue *queue = &demapper->queue;
  gfi_mlc_params p = demapper->params;
  gfi_launch launch = {.kernel = GFI_KERNEL_mlc_first,
                       .buffers = {&demapper->tasks, &demapper->input, &demapper->output},
                       .params = &p};
  p.frame_groups = gfi_spread(&launch, queue->device, frames, p.lanes);
  gfi_upload(queue, &demapper->tasks, frames * sizeof(gfi_mlc_task));
  gfi_upload(queue, &demapper->input, demapper->input_floats * sizeof(float));
  gfi_queue_launch(queue, &launch);
  gfi_download(queue, &demapper->tasks, frames * sizeof(gfi_mlc_task));
  gfi_download(queue, &demapper->output, frames * 2 * p.lanes);
  return gfi_queue_finish(queue, error);
}

gfi_mlc_counts gfi_device_mlc_fetch(const gfi_device_mlc *demapper, size_t index, int8_t *llr,
                                    int8_t *positions) {
  const size_t lanes = demapper->params.lanes;
  const int8_t *output = (const int8_t *)demapper->output.host + index * 2 * lanes;
  const gfi_mlc_task *task = (const gfi_mlc_task *)demapper->tasks.host + index;
  memcpy(llr, output, lanes);
  memcpy(positions, output + lanes, lanes);
  return (gfi_mlc_counts){task->erased, task->clipped};
}

gfec_status gfi_device_mlc_soft(gfi_device_mlc *demapper, size_t index, const gfi_mlc_query *query,
                                int8_t *llr, gfec_error *error) {
  gfi_queue *queue = &demapper->queue;
  gfi_mlc_params p = demapper->params;
  p.frame = (unsigned)index;
  p.level = query->level;
  p.unknown = query->unknown;
  p.has_priors = query->priors != NULL;
  gfi_launch launch = {
      .kernel = GFI_KERNEL_mlc_soft,
      .buffers = {&demapper->tasks, &demapper->input, &demapper->known, &demapper->output},
      .params = &p};
  p.frame_groups = gfi_spread(&launch, queue->device, 1, p.lanes);
  memcpy(demapper->known.host, query->labels, p.lanes);
  if (query->priors)
    memcpy((int8_t *)demapper->known.host + p.lanes, query->priors, p.lanes);
  gfi_upload(queue, &demapper->known, (size_t)p.lanes << p.has_priors);
  gfi_queue_launch(queue, &launch);
  gfi_download(queue, &demapper->output, p.lanes);
  GFI_TRY(gfi_queue_finish(queue, error));
  memcpy(llr, demapper->output.host, p.lanes);
  return GFEC_OK;
}
