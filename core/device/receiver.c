#include "device/receiver.h"

#include "modem/geometry.h"

#include <math.h>
#include <string.h>

static gfi_modem_params describe_modem(const gfi_receiver_spec *spec) {
  const gfi_modem_facts facts = gfi_modem_facts_of(spec->modem);
  const gfi_constellation *c = facts.constellation;
  gfi_modem_params p = {.symbols = (unsigned)(spec->sent_bits / c->bits),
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
  table points, fixed_points, sent_routes, codeword_routes;

  /* Of the present call. */
  gfec_frame *frames;
  gfi_first_level *levels;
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
static table list_routes(gfi_arena *arena, const int32_t *position, size_t count,
                         const gfi_receiver_spec *spec, unsigned *inputs) {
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
  const size_t bits = gfi_round_up(GFI_MAX(spec->sent_bits, spec->coded_bits), 64);
  return receiver->sent_routes.bytes + receiver->codeword_routes.bytes <=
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
        .sent_routes = list_routes(arena, spec->sent, spec->sent_bits, spec, inputs),
        .codeword_routes =
            list_routes(arena, spec->codeword, spec->coded_bits, spec, inputs + spec->graph_bits)};
  gfi_arena_free(&temporary);
  if (!made || !made->points.data || !made->fixed_points.data || !made->sent_routes.data ||
      !made->codeword_routes.data)
    return gfi_no_memory(error);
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
  if (!data)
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
  return receiver->levels ? receiver->levels[index].signal : NULL;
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

static gfi_input_task stage_frame(const gfi_device_receiver *receiver, staging *input,
                                  gfec_frame *frame) {
  gfi_input_task task = {.kind = GFI_INPUT_LLRS,
                         .input = stage(input, frame->input, frame->input_bytes)};
  if (!gfi_holds_symbols(frame->format))
    return task;
  const size_t bytes = receiver->params.symbols * sizeof(float);
  gfi_maxlog_job job = {0};
  const gfi_demapping how = gfi_modem_estimate_channel(receiver->estimator, frame, &job);
  task.kind = GFI_INPUT_SYMBOLS;
  task.sample_type = sample_type(frame->format);
  task.gains = stage(input, frame->symbol_gain, bytes);
  task.snrs = stage(input, how == GFI_DEMAP_NOTHING ? NULL : frame->symbol_snr, bytes);
  task.gain = frame->used_gain;
  task.snr = frame->used_snr;
  task.max_log = how == GFI_DEMAP_MAX_LOG;
  task.factor = (unsigned)job.factor;
  task.scale = job.scale;
  task.spacing = job.spacing;
  return task;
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
    const gfi_mlc_signal *signal = signal_of(receiver, slice->first + i);
    tasks[i] = signal ? stage_signal(&input, signal)
                      : stage_frame(receiver, &input, &receiver->frames[slice->first + i]);
    has[tasks[i].kind] = true;
  }
  gfi_upload(queue, GFI_BUFFER_INPUT_TASKS, slice->count * sizeof *tasks);
  gfi_upload(queue, GFI_BUFFER_INPUT, 4 * input.words);
  if (has[GFI_INPUT_SYMBOLS]) {
    stage(&routes, receiver->sent_routes.data, receiver->sent_routes.bytes);
    gfi_send(queue, GFI_BUFFER_POINTS, receiver->points.data, receiver->points.bytes);
    gfi_send(queue, GFI_BUFFER_FIXED_POINTS, receiver->fixed_points.data,
             receiver->fixed_points.bytes);
    run(slice, p, GFI_KERNEL_demap_max_log, GFI_BUFFER_FIXED_POINTS, p.symbols);
    run(slice, p, GFI_KERNEL_demap, GFI_BUFFER_POINTS, p.symbols);
  }
  if (has[GFI_INPUT_MULTILEVEL]) {
    run(slice, p, GFI_KERNEL_mlc_first, GFI_BUFFER_POINTS, p.lanes);
    gfi_download(queue, GFI_BUFFER_DEMAPPED, slice->count * p.demapped_stride);
  }
  if (has[GFI_INPUT_LLRS] || has[GFI_INPUT_MULTILEVEL])
    p.codeword_routes =
        stage(&routes, receiver->codeword_routes.data, receiver->codeword_routes.bytes);
  gfi_upload(queue, GFI_BUFFER_ROUTES, 4 * routes.words);
  run(slice, p, GFI_KERNEL_permute, GFI_BUFFER_ROUTES, p.code_bits);
  gfi_download(queue, GFI_BUFFER_INPUT_TASKS, slice->count * sizeof *tasks);
}

static void collect(void *context, const gfi_device_slice *slice) {
  const gfi_device_receiver *receiver = context;
  const gfi_modem_params *p = &receiver->params;
  const gfi_input_task *task = gfi_pinned(slice->queue, GFI_BUFFER_INPUT_TASKS);
  const int8_t *demapped = gfi_pinned(slice->queue, GFI_BUFFER_DEMAPPED);
  for (size_t i = 0; i < slice->count; i++, task++) {
    if (task->kind == GFI_INPUT_MULTILEVEL) {
      gfi_first_level *level = &receiver->levels[slice->first + i];
      memcpy(level->llr, demapped + i * p->demapped_stride, p->lanes);
      memcpy(level->positions, demapped + i * p->demapped_stride + p->lanes, p->lanes);
      level->counts = (gfi_mlc_counts){task->erased, task->clipped};
    } else {
      gfec_frame *frame = &receiver->frames[slice->first + i];
      frame->erased += task->erased;
      frame->clipped += task->clipped + (task->out_of_range ? 0 : task->max_log_clipped);
    }
  }
}

gfi_input_stage gfi_device_receiver_stage(gfi_device_receiver *receiver, gfec_frame *frames,
                                          gfi_first_level *levels, size_t count) {
  gfi_modem_params *p = &receiver->params;
  receiver->frames = frames;
  receiver->levels = levels;
  size_t input_bytes = 4, demapped_bytes = (size_t)p->symbols * p->label_bits;
  for (size_t i = 0; i < count; i++) {
    const gfi_mlc_signal *signal = signal_of(receiver, i);
    const size_t arrays = (frames[i].symbol_gain != NULL) + (frames[i].symbol_snr != NULL);
    size_t bytes = frames[i].input_bytes + arrays * p->symbols * sizeof(float);
    if (signal) {
      p->lanes = (unsigned)signal->lanes;
      p->amplitudes = signal->amplitudes;
      bytes = signal_bytes(signal) + (signal->weights ? signal->lanes * sizeof(float) : 0);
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
