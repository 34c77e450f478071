#include "dsp/resampler.h"

#include <math.h>

enum { BLOCK = 4096 };

/* The input is filtered in whole blocks, so the output does not depend on how it was pushed. */
struct gfi_resampler {
  gfi_sync_kernels kernels;
  gfi_polyphase filter;
  double step, delay;
  gfi_planes input; /* `taps` earlier samples, and then the block */
  size_t held;
  double time; /* of the next output, from the start of `input` */
  bool ended;
};

gfi_resampler *gfi_resampler_create(gfi_arena *arena, gfi_isa isa, gfi_polyphase filter,
                                    double step, double delay) {
  GFI_ASSERT(delay <= (double)gfi_polyphase_lead(&filter));
  gfi_resampler *made = GFI_NEW(arena, gfi_resampler, 1);
  if (!made)
    return NULL;
  *made = (gfi_resampler){.kernels = GFI_KERNELS(sync, isa),
                          .filter = filter,
                          .step = step,
                          .delay = delay,
                          .held = filter.taps,
                          .time = (double)filter.taps - delay};
  return gfi_planes_create(&made->input, arena, BLOCK + 3 * filter.taps) ? made : NULL;
}

size_t gfi_resampler_push(gfi_resampler *resampler, const float *pairs, size_t count) {
  count = GFI_MIN(count, BLOCK + resampler->filter.taps - resampler->held);
  for (size_t k = 0; k < count; k++, resampler->held++) {
    resampler->input.i[resampler->held] = pairs[2 * k];
    resampler->input.q[resampler->held] = pairs[2 * k + 1];
  }
  return count;
}

void gfi_resampler_end(gfi_resampler *resampler) {
  gfi_planes_clear(gfi_planes_at(resampler->input, (ptrdiff_t)resampler->held),
                   2 * resampler->filter.taps);
  resampler->ended = true;
}

size_t gfi_resampler_pull(gfi_resampler *resampler, float *pairs, size_t capacity) {
  const size_t taps = resampler->filter.taps;
  if (!resampler->ended && resampler->held < BLOCK + taps)
    return 0;
  const double end = resampler->ended
                         ? (double)resampler->held - 0.5 + resampler->delay
                         : (double)(resampler->held - gfi_polyphase_lead(&resampler->filter) - 2);
  const size_t count =
      (size_t)fmin(fmax(ceil((end - resampler->time) / resampler->step), 0), (double)capacity);
  gfi_polyphase_apply(&resampler->filter, &resampler->kernels, resampler->input, resampler->time,
                      resampler->step, count, pairs);
  resampler->time += (double)count * resampler->step;
  if (!count && !resampler->ended) {
    gfi_planes_move(resampler->input, gfi_planes_at(resampler->input, BLOCK), taps);
    resampler->held = taps;
    resampler->time -= BLOCK;
  }
  return count;
}
