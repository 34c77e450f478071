/* The layered decoder's iterations and stopping rule, for one frame or an interleaved batch. */
#include "codes/ldpc_schedule.h"

#include <string.h>

enum { MAX_FRAMES = 64 };

struct gfi_ldpc_decoder {
  const gfi_ldpc_code *code;
  const gfi_ldpc_kernels *kernels;
  gfi_settings settings;
  gfi_ldpc_schedule single, batch;
  int8_t *lanes;      /* a batch's values in graph order, interleaved */
  int8_t *posteriors; /* the same, frame after frame */
  size_t frame_stride;
};

gfec_status gfi_ldpc_decoder_create(gfi_ldpc_decoder **decoder, gfi_arena *arena,
                                    const gfi_ldpc_code *code, const gfi_settings *settings,
                                    gfec_error *error) {
  gfi_ldpc_decoder *made = GFI_NEW(arena, gfi_ldpc_decoder, 1);
  if (!made)
    return gfi_no_memory(error);
  const size_t frames = gfi_ldpc_batch(code);
  const size_t stride =
      gfi_round_up((size_t)code->graph.columns * code->graph.lifting_size, 64) + GFI_SLACK;
  *made = (gfi_ldpc_decoder){.code = code,
                             .kernels = GFI_KERNELS(ldpc, settings->isa),
                             .settings = *settings,
                             .lanes = gfi_alloc(arena, frames > 1 ? frames : 0, stride),
                             .posteriors = gfi_alloc(arena, frames, stride),
                             .frame_stride = stride};
  if (!made->lanes || !made->posteriors)
    return gfi_no_memory(error);
  const size_t width = made->kernels->vector_bytes;
  GFI_TRY(gfi_ldpc_schedule_build(&made->single, arena, code, width, 1, error));
  if (frames > 1)
    GFI_TRY(gfi_ldpc_schedule_build(&made->batch, arena, code, width, frames, error));
  *decoder = made;
  return GFEC_OK;
}

static void load(const gfi_ldpc_decoder *decoder, const gfi_ldpc_schedule *schedule,
                 const int8_t *llr) {
  const size_t lanes = schedule->layout.lanes;
  const size_t repeated = GFI_MIN(lanes, decoder->kernels->vector_bytes);
  for (size_t c = 0; c < decoder->code->graph.columns; c++, llr += lanes) {
    int8_t *column = schedule->layout.posteriors + c * schedule->stride;
    const size_t rest = schedule->rest[c];
    memcpy(column, llr + rest, lanes - rest);
    memcpy(column + lanes - rest, llr, rest);
    memcpy(column + lanes, column, repeated);
  }
}

/* Undoes the rotations of the columns that hold the first `bits` of each frame. */
static void unload(const gfi_ldpc_schedule *schedule, int8_t *out, size_t bits) {
  const size_t lanes = schedule->layout.lanes;
  for (size_t c = 0; c * lanes < bits * schedule->layout.frames; c++, out += lanes) {
    const int8_t *column = schedule->layout.posteriors + c * schedule->stride;
    const size_t rest = schedule->rest[c];
    memcpy(out + rest, column, lanes - rest);
    memcpy(out, column + lanes - rest, rest);
  }
}

/* Updates one layer that has repeats. Returns the first repeat of a later layer. */
static const gfi_ldpc_repeat *update_repeating(const gfi_ldpc_decoder *decoder,
                                               const gfi_ldpc_schedule *schedule,
                                               const gfi_ldpc_repeat *repeats, bool fresh) {
  const gfi_ldpc_layout *layout = &schedule->layout;
  const size_t span = schedule->span, layer = repeats->layer;
  const size_t left = (size_t)(schedule->repeats + schedule->repeat_count - repeats);
  size_t count = 0;
  for (; count < left && repeats[count].layer == layer; count++)
    memcpy(schedule->before + count * span,
           fresh ? layout->zeros : layout->messages + repeats[count].edge * span, span);
  decoder->kernels->update(layout, layer, layer + 1, decoder->settings.rule, fresh);
  for (size_t i = 0; i < count; i++)
    decoder->kernels->add_change(layout, layout->posteriors + layout->edges[repeats[i].edge].source,
                                 repeats[i].load_at, schedule->before + i * span,
                                 layout->messages + repeats[i].edge * span);
  return repeats + count;
}

/* Updates layers `layer` to `end` - 1; `repeat` is the first repeat among or after them. */
static const gfi_ldpc_repeat *update_range(const gfi_ldpc_decoder *decoder,
                                           const gfi_ldpc_schedule *schedule, size_t layer,
                                           size_t end, const gfi_ldpc_repeat *repeat, bool fresh) {
  while (layer < end) {
    const bool more = repeat < schedule->repeats + schedule->repeat_count && repeat->layer < end;
    const size_t plain_end = more ? repeat->layer : end;
    if (layer < plain_end)
      decoder->kernels->update(&schedule->layout, layer, plain_end, decoder->settings.rule, fresh);
    if (more)
      repeat = update_repeating(decoder, schedule, repeat, fresh);
    layer = plain_end + 1;
  }
  return repeat;
}

/* The edge whose lane 0 an open accumulator lacks: entries are sorted, so it ends layer 0. */
static size_t open_edge(const gfi_ldpc_layout *layout) { return layout->layer_start[1] - 1; }

static void iterate(const gfi_ldpc_decoder *decoder, const gfi_ldpc_schedule *schedule,
                    bool fresh) {
  const gfi_ldpc_layout *layout = &schedule->layout;
  const gfi_ldpc_repeat *repeat = schedule->repeats;
  size_t layer = 0;
  if (decoder->code->graph.open_accumulator) {
    /* A certain zero in its place changes no other message. */
    const size_t edge = open_edge(layout);
    int8_t *column = layout->posteriors + layout->edges[edge].source;
    int8_t *absent = column + layout->load_at[edge * layout->vectors];
    const int8_t kept = *absent;
    *absent = INT8_MAX;
    layout->messages[edge * schedule->span] = 0;
    repeat = update_range(decoder, schedule, 0, ++layer, repeat, fresh);
    column[0] = column[layout->lanes] = kept;
  }
  update_range(decoder, schedule, layer, layout->layers, repeat, fresh);
}

static uint64_t failing(const gfi_ldpc_decoder *decoder, const gfi_ldpc_layout *layout,
                        uint64_t wanted) {
  if (!decoder->code->graph.open_accumulator)
    return decoder->kernels->failing(layout, 0, layout->layers, wanted);
  const size_t edge = open_edge(layout);
  int8_t *absent =
      layout->posteriors + layout->edges[edge].source + layout->check_at[edge * layout->vectors];
  const int8_t kept = *absent;
  *absent = 0;
  const uint64_t first = decoder->kernels->failing(layout, 0, 1, wanted);
  *absent = kept;
  return first ? first : decoder->kernels->failing(layout, 1, layout->layers, wanted);
}

/* Writes the decisions, and the soft output if `last`, of the jobs in the `chosen` mask. */
static void read_out(const gfi_ldpc_decoder *decoder, const gfi_ldpc_schedule *schedule,
                     gfi_ldpc_job *jobs, size_t count, uint64_t chosen, bool last) {
  const gfi_ldpc_graph *graph = &decoder->code->graph;
  const size_t frames = schedule->layout.frames;
  int8_t *posteriors[MAX_FRAMES];
  size_t bits = 0;
  for (size_t f = 0; f < frames; f++) {
    posteriors[f] = decoder->posteriors + f * decoder->frame_stride;
    if (f >= count || !(chosen >> f & 1))
      continue;
    bits = GFI_MAX(bits, jobs[f].bit_count);
    if (last && jobs[f].soft) {
      bits = (size_t)graph->columns * graph->lifting_size;
      posteriors[f] = jobs[f].soft;
    }
  }
  unload(schedule, frames > 1 ? decoder->lanes : posteriors[0], bits);
  if (frames > 1)
    decoder->kernels->deinterleave(posteriors, decoder->lanes, frames, bits);
  for (size_t f = 0; f < count; f++) {
    if (!(chosen >> f & 1))
      continue;
    gfi_ldpc_job *job = &jobs[f];
    const gfi_ldpc_tally tally =
        decoder->kernels->decide(job->bits, posteriors[f], job->llr, job->bit_count);
    job->corrected = tally.changed;
    job->undecided = 2 * (size_t)tally.zeros > job->bit_count - tally.known;
  }
}

/* Those of the `running` jobs whose own check is content with the current decisions. */
static uint64_t accepted(const gfi_ldpc_decoder *decoder, const gfi_ldpc_schedule *schedule,
                         gfi_ldpc_job *jobs, size_t count, uint64_t running) {
  uint64_t asking = 0, content = 0;
  for (size_t f = 0; f < count; f++)
    asking |= (uint64_t)(jobs[f].accept != NULL) << f & running;
  if (asking)
    read_out(decoder, schedule, jobs, count, asking, false);
  for (size_t f = 0; f < count; f++)
    if (asking >> f & 1 && !jobs[f].undecided && jobs[f].accept(jobs[f].context, jobs[f].bits))
      content |= (uint64_t)1 << f;
  return content;
}

static void run(const gfi_ldpc_decoder *decoder, const gfi_ldpc_schedule *schedule,
                gfi_ldpc_job *jobs, size_t count) {
  const gfi_settings *settings = &decoder->settings;
  uint64_t running = UINT64_MAX >> (64 - count);
  for (uint32_t iteration = 0;; iteration++) {
    const bool final = iteration == settings->iterations;
    uint64_t converged = 0;
    if (settings->early_stop || final)
      converged = running & ~failing(decoder, &schedule->layout, running);
    if (iteration && (settings->early_stop || final))
      converged |= accepted(decoder, schedule, jobs, count, running & ~converged);
    const uint64_t ended = final ? running : converged;
    if (ended)
      read_out(decoder, schedule, jobs, count, ended, true);
    for (size_t f = 0; ended && f < count; f++)
      if (ended >> f & 1) {
        jobs[f].iterations = iteration;
        jobs[f].converged = converged >> f & 1 && !jobs[f].undecided;
      }
    running &= ~ended;
    if (!running)
      return;
    iterate(decoder, schedule, iteration == 0);
  }
}

static void decode_batch(const gfi_ldpc_decoder *decoder, gfi_ldpc_job *jobs, size_t count) {
  const gfi_ldpc_graph *graph = &decoder->code->graph;
  const size_t frames = decoder->batch.layout.frames;
  const int8_t *inputs[MAX_FRAMES];
  for (size_t f = 0; f < frames; f++)
    inputs[f] = jobs[GFI_MIN(f, count - 1)].llr;
  decoder->kernels->interleave(decoder->lanes, inputs, frames,
                               (size_t)graph->columns * graph->lifting_size);
  load(decoder, &decoder->batch, decoder->lanes);
  run(decoder, &decoder->batch, jobs, count);
}

gfec_status gfi_ldpc_decode(gfi_ldpc_decoder *decoder, gfi_ldpc_job *jobs, size_t count,
                            gfec_error *error) {
  (void)error;
  const gfi_ldpc_layout *single = &decoder->single.layout, *batch = &decoder->batch.layout;
  while (count) {
    size_t taken = GFI_MIN(count, batch->frames);
    if (taken > 1 && taken * single->vectors >= batch->vectors) {
      decode_batch(decoder, jobs, taken);
    } else {
      taken = 1;
      load(decoder, &decoder->single, jobs->llr);
      run(decoder, &decoder->single, jobs, 1);
    }
    jobs += taken;
    count -= taken;
  }
  return GFEC_OK;
}
