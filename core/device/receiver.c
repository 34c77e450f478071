#include "device/receiver.h"

#include "modem/geometry.h"

#include <math.h>
#include <string.h>

_Static_assert(GFI_MAXLOG_BITS == 6, "program/maxlog.h has this number too");

static gfi_modem_params describe_modem(const gfi_receiver_spec *spec) {
  const gfi_modem_facts facts = gfi_modem_facts_of(spec->modem);
  const gfi_constellation *c = facts.constellation;
  gfi_modem_params p = {.symbols = (unsigned)(spec->orders[0].count / c->bits),
                        .label_bits = c->bits,
                        .code_bits = (unsigned)spec->graph_bits,
                        .quarter_turns = facts.quarter_turns,
                        .delay_q = facts.delay_q,
                        .keep_zeros = c->has_origin,
                        .limit = facts.limit,
                        .weight_per_snr = (float)(1 / c->energy),
                        .max_weight = facts.max_weight,
                        .depth = c->square ? c->qam.depth : 0,
                        .step = c->qam.step,
                        .cosine = (float)cos(c->angle),
                        .sine = (float)sin(c->angle),
                        .qam_terms = GFI_QAM_TERMS,
                        .max_spacing = GFI_MAX_SPACING,
                        .max_log_limit = GFI_MAXLOG_LIMIT};
  for (unsigned d = 0; d < p.depth; d++) {
    p.bit_levels_i |= (c->label_bit[d][0] | (c->qam.sign[d][0] < 0) << 4) << 5 * d;
    p.bit_levels_q |= (c->label_bit[d][1] | (c->qam.sign[d][1] < 0) << 4) << 5 * d;
  }
  return p;
}

/* ---- Tables ---- */

typedef struct table {
  void *data;
  size_t bytes;
} table;

struct gfi_device_receiver {
  const gfi_device *device;
  gfi_modem_work *estimator;
  gfi_modem_params params;
  table points, fixed_points, routes[2], scrambling;
  gfi_inputs inputs; /* of the present call */
};

/* The points, and then a square QAM's amplitudes as points on the I axis. */
static table list_points(gfi_arena *arena, const gfi_constellation *c) {
  const size_t floats = (size_t)2 << c->bits, levels = c->square ? (size_t)1 << c->qam.depth : 0;
  float *points = GFI_NEW(arena, float, floats + 2 * levels);
  if (points)
    memcpy(points, c->points, floats * sizeof(float));
  for (size_t i = 0; points && i < levels; i++)
    points[floats + 2 * i] = c->qam.levels[i];
  return (table){points, (floats + 2 * levels) * sizeof(float)};
}

static table list_fixed_points(gfi_arena *arena, const gfi_constellation *c) {
  const size_t count = c->fixed ? (size_t)1 << c->bits : 0;
  int32_t(*points)[3] = gfi_alloc(arena, count, sizeof *points);
  for (size_t i = 0; points && i < count; i++) {
    points[i][0] = c->fixed[i].x[0];
    points[i][1] = c->fixed[i].y[0];
    points[i][2] = c->fixed[i].bias[0];
  }
  return (table){points, count * sizeof *points};
}

/* Turns "input i goes to position[i]" round: see GFI_INPUT_LIST. `inputs` has a 0 for each bit. */
static table list_routes(gfi_arena *arena, gfi_input_order order, const gfi_receiver_spec *spec,
                         unsigned *inputs) {
  const int32_t *position = order.position;
  const size_t count = order.count;
  size_t words = spec->graph_bits;
  for (size_t i = 0; i < count; i++)
    if (position[i] >= 0)
      inputs[position[i]]++;
  for (size_t bit = 0; bit < spec->graph_bits; bit++)
    words += inputs[bit] > 1 ? 1 + inputs[bit] : 0;
  unsigned *routes = GFI_NEW(arena, unsigned, words);
  for (size_t bit = 0, end = spec->graph_bits; routes && bit < spec->graph_bits; bit++) {
    routes[bit] = inputs[bit] > 1 ? GFI_INPUT_LIST + (unsigned)end
                                  : GFI_INPUT_CONSTANT + (uint8_t)spec->unsent[bit];
    end += inputs[bit] > 1 ? 1 + inputs[bit] : 0;
  }
  for (size_t i = 0; routes && i < count; i++) {
    if (position[i] < 0)
      continue;
    unsigned *route = &routes[position[i]];
    if (*route >= GFI_INPUT_LIST) {
      unsigned *list = routes + (*route - GFI_INPUT_LIST);
      route = list + ++*list;
    }
    *route = (unsigned)i;
  }
  return (table){routes, words * sizeof *routes};
}

static bool fits(const gfi_device_receiver *receiver, const gfi_receiver_spec *spec) {
  const gfi_device *device = receiver->device;
  /* The most that a bit takes: a symbol with a gain and an SNR, or an LLR and a position. */
  const size_t bits = gfi_round_up(GFI_MAX(spec->orders[0].count, spec->orders[1].count), 64);
  return receiver->routes[0].bytes + receiver->routes[1].bytes + receiver->scrambling.bytes <=
             gfi_buffer_bytes(device, GFI_BUFFER_ROUTES) &&
         receiver->points.bytes <= gfi_buffer_bytes(device, GFI_BUFFER_POINTS) &&
         receiver->fixed_points.bytes <= gfi_buffer_bytes(device, GFI_BUFFER_FIXED_POINTS) &&
         4 * sizeof(float) * bits <= gfi_buffer_bytes(device, GFI_BUFFER_INPUT) &&
         2 * bits <= gfi_buffer_bytes(device, GFI_BUFFER_DEMAPPED);
}

gfec_status gfi_device_receiver_create(gfi_device_receiver **receiver, gfi_arena *arena,
                                       const gfi_device *device, const gfi_receiver_spec *spec,
                                       gfec_error *error) {
  const gfi_constellation *c = gfi_modem_facts_of(spec->modem).constellation;
  gfi_arena temporary = {0};
  gfi_device_receiver *made = GFI_NEW(arena, gfi_device_receiver, 1);
  unsigned *inputs = GFI_NEW(&temporary, unsigned, 2 * spec->graph_bits);
  if (made && inputs)
    *made = (gfi_device_receiver){
        .device = device,
        .estimator = spec->estimator,
        .params = describe_modem(spec),
        .points = list_points(arena, c),
        .fixed_points = list_fixed_points(arena, c),
        .routes = {list_routes(arena, spec->orders[0], spec, inputs),
                   list_routes(arena, spec->orders[1], spec, inputs + spec->graph_bits)},
        .scrambling = {gfi_alloc(arena, spec->scrambling_bytes, 1), spec->scrambling_bytes}};
  gfi_arena_free(&temporary);
  if (!made || !made->points.data || !made->fixed_points.data || !made->routes[0].data ||
      !made->routes[1].data || !made->scrambling.data)
    return gfi_no_memory(error);
  if (spec->scrambling)
    memcpy(made->scrambling.data, spec->scrambling, spec->scrambling_bytes);
  *receiver = fits(made, spec) ? made : NULL;
  return GFEC_OK;
}

/* ---- Staging ---- */

/* A pinned buffer that is being filled. */
typedef struct staging {
  uint32_t *memory;
  size_t words;
} staging;

/* Appends, and returns the word where that begins; 0 if there is nothing. */
static unsigned stage(staging *to, const void *data, size_t bytes) {
  if (!data || !bytes)
    return 0;
  const size_t at = to->words;
  memcpy(to->memory + at, data, bytes);
  to->words += (bytes + 3) / 4;
  return (unsigned)at;
}

static unsigned sample_type(gfec_format format) {
  return format == GFEC_CI16  ? GFI_SAMPLE_I16
         : format == GFEC_CI8 ? GFI_SAMPLE_I8
         : format == GFEC_CU8 ? GFI_SAMPLE_U8
                              : GFI_SAMPLE_F32;
}

static const gfi_mlc_signal *signal_of(const gfi_device_receiver *receiver, size_t index) {
  return receiver->inputs.multilevel ? receiver->inputs.multilevel->frames[index].signal : NULL;
}

static size_t signal_bytes(const gfi_mlc_signal *signal) {
  return signal->lanes / 2 * gfi_symbol_bytes(signal->format);
}

static gfi_input_task stage_signal(staging *input, const gfi_mlc_signal *signal) {
  gfi_input_task task = {.kind = GFI_INPUT_MULTILEVEL,
                         .sample_type = sample_type(signal->format),
                         .input = stage(input, signal->symbols, signal_bytes(signal)),
                         .snr = signal->weight,
                         .scale = signal->scale};
  task.snrs = stage(input, signal->weights, signal->lanes * sizeof(float));
  return task;
}

gfi_demapper_choice gfi_choose_demapper(gfi_modem_work *estimator, gfec_frame *frame) {
  gfi_maxlog_job job = {0};
  const gfi_demapping how = gfi_modem_estimate_channel(estimator, frame, &job);
  return (gfi_demapper_choice){how, job.scale, job.spacing, (unsigned)job.factor};
}

static gfi_input_task stage_symbols(staging *input, const gfi_segment *part) {
  const gfec_frame *frame = part->frame;
  const size_t first = part->first_symbol, bytes = part->symbols * sizeof(float);
  gfi_input_task task = {.kind = GFI_INPUT_SYMBOLS,
                         .sample_type = sample_type(frame->format),
                         .input = stage(input, gfi_symbol_at(frame->input, frame->format, first),
                                        part->symbols * gfi_symbol_bytes(frame->format)),
                         .first_symbol = (unsigned)first,
                         .symbols = (unsigned)part->symbols,
                         .gain = frame->used_gain,
                         .snr = frame->used_snr,
                         .max_log = part->choice.how == GFI_DEMAP_MAX_LOG,
                         .factor = part->choice.factor,
                         .scale = part->choice.scale,
                         .spacing = part->choice.spacing};
  if (frame->symbol_gain)
    task.gains = stage(input, frame->symbol_gain + first, bytes);
  if (frame->symbol_snr && part->choice.how != GFI_DEMAP_NOTHING)
    task.snrs = stage(input, frame->symbol_snr + first, bytes);
  return task;
}

static gfi_input_task stage_job(const gfi_device_receiver *receiver, staging *input, size_t index) {
  if (receiver->inputs.segments)
    return stage_symbols(input, &receiver->inputs.segments[index]);
  const gfi_mlc_signal *signal = signal_of(receiver, index);
  gfec_frame *frame = &receiver->inputs.frames[index];
  if (signal)
    return stage_signal(input, signal);
  if (!gfi_holds_symbols(frame->format))
    return (gfi_input_task){.kind = GFI_INPUT_LLRS,
                            .input = stage(input, frame->input, frame->input_bytes)};
  return stage_symbols(input, &(gfi_segment){frame, gfi_choose_demapper(receiver->estimator, frame),
                                             .symbols = receiver->params.symbols});
}

/* Stages the tables that the tasks need, and tells each where its own is. */
static void stage_routes(const gfi_device_receiver *receiver, staging *routes,
                         gfi_input_task *tasks, size_t count) {
  bool staged[2] = {false, false};
  unsigned at[2] = {0, 0};
  for (gfi_input_task *task = tasks; task < tasks + count; task++) {
    const size_t order = task->symbols != receiver->params.symbols;
    if (!staged[order])
      at[order] = stage(routes, receiver->routes[order].data, receiver->routes[order].bytes);
    staged[order] = true;
    task->routes = at[order];
  }
}

/* ---- The stage ---- */

/* Every kernel of this stage takes the tasks, the input, its own table and its output. */
static void run(const gfi_device_slice *slice, gfi_modem_params p, gfi_kernel kernel,
                gfi_buffer_id own_table, size_t items) {
  gfi_launch launch = {.kernel = kernel,
                       .buffers = {GFI_BUFFER_INPUT_TASKS, GFI_BUFFER_INPUT, own_table,
                                   GFI_BUFFER_DEMAPPED, GFI_BUFFER_LLR},
                       .params = &p};
  p.llr_stride = (unsigned)slice->llr_stride;
  p.frame_groups = gfi_spread(&launch, slice->queue->device, slice->count, items);
  gfi_queue_launch(slice->queue, &launch);
}

static void feed(void *context, const gfi_device_slice *slice) {
  const gfi_device_receiver *receiver = context;
  gfi_queue *queue = slice->queue;
  gfi_input_task *tasks = gfi_pinned(queue, GFI_BUFFER_INPUT_TASKS);
  staging input = {gfi_pinned(queue, GFI_BUFFER_INPUT), 0};
  staging routes = {gfi_pinned(queue, GFI_BUFFER_ROUTES), 0};
  gfi_modem_params p = receiver->params;
  bool has[GFI_INPUT_KINDS] = {false};
  for (size_t i = 0; i < slice->count; i++) {
    tasks[i] = stage_job(receiver, &input, slice->first + i);
    has[tasks[i].kind] = true;
  }
  stage_routes(receiver, &routes, tasks, slice->count);
  p.scrambling = stage(&routes, receiver->scrambling.data, receiver->scrambling.bytes);
  gfi_upload(queue, GFI_BUFFER_INPUT_TASKS, slice->count * sizeof *tasks);
  gfi_upload(queue, GFI_BUFFER_INPUT, 4 * input.words);
  if (has[GFI_INPUT_SYMBOLS]) {
    gfi_send(queue, GFI_BUFFER_POINTS, receiver->points.data, receiver->points.bytes);
    gfi_send(queue, GFI_BUFFER_FIXED_POINTS, receiver->fixed_points.data,
             receiver->fixed_points.bytes);
    run(slice, p, GFI_KERNEL_demap_max_log, GFI_BUFFER_FIXED_POINTS, p.symbols);
    run(slice, p, GFI_KERNEL_demap, GFI_BUFFER_POINTS, p.symbols);
  }
  if (has[GFI_INPUT_MULTILEVEL])
    run(slice, p, GFI_KERNEL_mlc_first, GFI_BUFFER_POINTS, p.lanes);
  gfi_upload(queue, GFI_BUFFER_ROUTES, 4 * routes.words);
  run(slice, p, GFI_KERNEL_permute, GFI_BUFFER_ROUTES, p.code_bits);
  gfi_download(queue, GFI_BUFFER_INPUT_TASKS, slice->count * sizeof *tasks);
}

static gfec_frame *frame_of(const gfi_inputs *inputs, size_t index) {
  return inputs->segments ? inputs->segments[index].frame : &inputs->frames[index];
}

/* The symbols have been read, so the input buffer now holds the packed bits and the labels. */
static gfec_status run_upper_levels(const gfi_device_receiver *receiver,
                                    const gfi_device_slice *slice, gfec_error *error) {
  const gfi_multilevel *batch = receiver->inputs.multilevel;
  gfi_queue *queue = slice->queue;
  gfi_input_task *tasks = gfi_pinned(queue, GFI_BUFFER_INPUT_TASKS);
  uint8_t *bits = gfi_pinned(queue, GFI_BUFFER_INPUT);
  gfi_modem_params p = receiver->params;
  p.bits_stride = (unsigned)gfi_bytes(p.lanes);
  p.labels_at = (unsigned)slice->count * p.bits_stride;
  for (uint32_t level = 0;; level++) {
    bool any = false;
    for (size_t i = 0; i < slice->count; i++) {
      if (tasks[i].kind != GFI_INPUT_MULTILEVEL)
        continue;
      uint8_t *own = bits + i * p.bits_stride;
      batch->frames[slice->first + i].has_gap = tasks[i].gaps != 0;
      const uint8_t *settled =
          batch->settle(batch->context, slice->first + i, level, level ? own : NULL);
      if (settled)
        memcpy(own, settled, p.bits_stride);
      else
        tasks[i].kind = GFI_INPUT_LLRS;
      any |= settled != NULL;
    }
    if (!any || level + 1 == batch->levels)
      return GFEC_OK;
    p.level = level + 1;
    gfi_upload(queue, GFI_BUFFER_INPUT_TASKS, slice->count * sizeof *tasks);
    gfi_upload(queue, GFI_BUFFER_INPUT, p.labels_at);
    run(slice, p, GFI_KERNEL_mlc_slice, GFI_BUFFER_POINTS, p.bits_stride);
    gfi_download(queue, GFI_BUFFER_INPUT, p.labels_at);
    gfi_download(queue, GFI_BUFFER_INPUT_TASKS, slice->count * sizeof *tasks);
    GFI_TRY(gfi_queue_finish(queue, error));
  }
}

static gfec_status collect(void *context, const gfi_device_slice *slice, gfec_error *error) {
  const gfi_device_receiver *receiver = context;
  const gfi_inputs *inputs = &receiver->inputs;
  const gfi_input_task *task = gfi_pinned(slice->queue, GFI_BUFFER_INPUT_TASKS);
  for (size_t job = slice->first; job < slice->first + slice->count; job++, task++) {
    gfec_frame *frame = frame_of(inputs, job);
    if (signal_of(receiver, job)) {
      inputs->multilevel->frames[job].counts = (gfi_mlc_counts){task->erased, task->clipped};
      inputs->multilevel->frames[job].on_device = true;
    } else {
      frame->erased += task->erased;
      frame->clipped += task->clipped + (task->out_of_range ? 0 : task->max_log_clipped);
    }
    if (inputs->segments && task->out_of_range)
      *inputs->segments[job].out_of_range = true;
    if (inputs->finish)
      inputs->finish(inputs->context, job);
  }
  return inputs->multilevel ? run_upper_levels(receiver, slice, error) : GFEC_OK;
}

gfi_input_stage gfi_device_receiver_stage(gfi_device_receiver *receiver, gfi_inputs inputs,
                                          size_t count) {
  gfi_modem_params *p = &receiver->params;
  receiver->inputs = inputs;
  size_t input_bytes = 4, demapped_bytes = 1;
  for (size_t i = 0; i < count; i++) {
    const gfi_mlc_signal *signal = signal_of(receiver, i);
    const gfec_frame *frame = frame_of(&inputs, i);
    const size_t symbols = inputs.segments ? inputs.segments[i].symbols : p->symbols;
    const size_t arrays = (frame->symbol_gain != NULL) + (frame->symbol_snr != NULL);
    size_t bytes = gfi_holds_symbols(frame->format)
                       ? symbols * (gfi_symbol_bytes(frame->format) + arrays * sizeof(float))
                       : frame->input_bytes;
    demapped_bytes = GFI_MAX(demapped_bytes, symbols * p->label_bits);
    if (signal) {
      p->lanes = (unsigned)signal->lanes;
      p->amplitudes = signal->amplitudes;
      bytes = signal_bytes(signal) + (signal->weights ? signal->lanes * sizeof(float) : 0);
      bytes = GFI_MAX(bytes, gfi_bytes(signal->lanes) + signal->lanes);
      demapped_bytes = GFI_MAX(demapped_bytes, 2 * signal->lanes);
    }
    input_bytes = GFI_MAX(input_bytes, gfi_round_up(bytes, 4));
  }
  p->demapped_stride = (unsigned)gfi_round_up(demapped_bytes, 64);
  const size_t max_jobs =
      GFI_MIN(gfi_buffer_bytes(receiver->device, GFI_BUFFER_INPUT) / input_bytes,
              gfi_buffer_bytes(receiver->device, GFI_BUFFER_DEMAPPED) / p->demapped_stride);
  return (gfi_input_stage){receiver, max_jobs, feed, collect};
}
