#include "stream/sync/resampler.h"

#include <math.h>
#include <stdlib.h>

enum { BLOCK = 4096 };

struct resampler {
  const vector_loops *loops;
  bank filter;
  double step, delay;
  resampler_output *output;
  void *context;
  planes input;
  size_t held;
  double time; /* of the next output, from the start of `input` */
  float pairs[2 * BLOCK];
};

resampler *resampler_create(bank filter, double step, double delay, const char *backend,
                            resampler_output *output, void *context) {
  resampler *stream = calloc(1, sizeof *stream);
  if (!stream || !planes_allocate(&stream->input, BLOCK + 3 * filter.taps)) {
    bank_free(&filter);
    free(stream);
    return NULL;
  }
  stream->loops = vector_choose(backend);
  stream->filter = filter;
  stream->step = step;
  stream->delay = delay;
  stream->output = output;
  stream->context = context;
  stream->held = filter.taps;
  stream->time = (double)filter.taps - delay;
  return stream;
}

void resampler_destroy(resampler *stream) {
  if (!stream)
    return;
  bank_free(&stream->filter);
  planes_free(&stream->input);
  free(stream);
}

static int put_out_before(resampler *stream, double end) {
  int status = 0;
  while (!status && stream->time < end) {
    const size_t count = (size_t)fmin(ceil((end - stream->time) / stream->step), BLOCK);
    bank_apply(&stream->filter, stream->loops, stream->input, stream->time, stream->step, count,
               stream->pairs);
    stream->time += (double)count * stream->step;
    status = stream->output(stream->context, stream->pairs, count);
  }
  return status;
}

int resampler_push(resampler *stream, const float *pairs, size_t count) {
  const size_t taps = stream->filter.taps;
  for (size_t done = 0; done < count; done += BLOCK) {
    const size_t part = count - done < BLOCK ? count - done : BLOCK;
    for (size_t k = done; k < done + part; k++, stream->held++) {
      stream->input.i[stream->held] = pairs[2 * k];
      stream->input.q[stream->held] = pairs[2 * k + 1];
    }
    int status = put_out_before(stream, (double)(stream->held - bank_lead(&stream->filter) - 2));
    if (status)
      return status;
    const size_t spent = stream->held - taps;
    planes_move(stream->input, planes_at(stream->input, spent), taps);
    stream->held = taps;
    stream->time -= (double)spent;
  }
  return 0;
}

int resampler_finish(resampler *stream) {
  planes_clear(planes_at(stream->input, stream->held), 2 * stream->filter.taps);
  return put_out_before(stream, (double)stream->held - 0.5 + stream->delay);
}
