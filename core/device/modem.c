#include "device/modem.h"

#include "modem/geometry.h"

#include <math.h>
#include <string.h>

static gfi_modem_params describe_modem(const gfi_device_modem_spec *spec) {
  const gfi_modem_facts facts = gfi_modem_facts_of(spec->modem);
  const gfi_constellation *c = facts.constellation;
  gfi_modem_params p = {.symbols = (unsigned)(spec->sent_bits / c->bits),
                        .label_bits = c->bits,
                        .code_bits = (unsigned)spec->graph_bits,
                        .sent_stride = (unsigned)gfi_round_up(spec->sent_bits, 64),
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

/* The points, and then a square QAM's amplitudes as points on the I axis. */
static gfi_buffer upload_points(gfi_queue *queue, gfi_arena *arena, const gfi_modem *modem) {
  const gfi_constellation *c = gfi_modem_facts_of(modem).constellation;
  const size_t floats = (size_t)2 << c->bits, levels = c->square ? (size_t)1 << c->qam.depth : 0;
  const size_t bytes = (floats + 2 * levels) * sizeof(float);
  const gfi_buffer table = gfi_twin_buffer_create(queue, arena, bytes);
  if (!table.host)
    return table;
  float *points = memcpy(table.host, c->points, floats * sizeof(float));
  for (size_t i = 0; i < levels; i++) {
    points[floats + 2 * i] = c->qam.levels[i];
    points[floats + 2 * i + 1] = 0;
  }
  gfi_upload(queue, &table, bytes);
  return table;
}

/* ---- Receiving ---- */

static gfi_buffer upload_fixed_points(gfi_queue *queue, gfi_arena *arena, const gfi_modem *modem) {
  const gfi_constellation *c = gfi_modem_facts_of(modem).constellation;
  const size_t count = c->fixed ? (size_t)1 << c->bits : 0;
  int32_t points[1 << GFI_MAXLOG_BITS][3] = {{0}};
  for (size_t i = 0; i < count; i++) {
    points[i][0] = c->fixed[i].x[0];
    points[i][1] = c->fixed[i].y[0];
    points[i][2] = c->fixed[i].bias[0];
  }
  return gfi_table_create(queue, arena, points, count * sizeof *points);
}

typedef struct lane {
  gfi_buffer tasks, input, sent;
} lane;

struct gfi_device_receiver {
  gfi_device_ldpc *ldpc;
  gfi_modem_work *estimator;
  gfi_modem_params params;
  gfi_buffer points, fixed_points, routes;
  lane lanes[GFI_QUEUES];
  gfec_frame *frames; /* of the present call */
};

/* Turns "input i goes to position[i]" round. A position with several inputs gets a list, from word
 * `end` of `words` on. Returns the new end. */
static size_t plan_routes(gfi_device_route *routes, unsigned *words, size_t end,
                          const int32_t *position, size_t count,
                          const gfi_device_modem_spec *spec) {
  for (size_t i = 0; i < count; i++)
    if (position[i] >= 0)
      routes[position[i]].count++;
  for (size_t bit = 0; bit < spec->graph_bits; bit++) {
    end += routes[bit].count > 1 ? routes[bit].count : 0;
    routes[bit].first = routes[bit].count ? (unsigned)end : (unsigned)(int)spec->unsent[bit];
  }
  for (size_t i = 0; i < count; i++) {
    gfi_device_route *route = &routes[GFI_MAX(position[i], 0)];
    if (position[i] >= 0)
      *(route->count > 1 ? &words[--route->first] : &route->first) = (unsigned)i;
  }
  return end;
}

static gfec_status upload_routes(gfi_device_receiver *receiver, gfi_arena *arena,
                                 const gfi_device_modem_spec *spec, gfec_error *error) {
  gfi_arena temporary = {0};
  size_t end = 2 * spec->graph_bits * (sizeof(gfi_device_route) / sizeof(unsigned));
  void *table = GFI_NEW(&temporary, unsigned, end + spec->sent_bits + spec->coded_bits);
  if (!table)
    return gfi_no_memory(error);
  gfi_device_route *routes = table;
  end = plan_routes(routes, table, end, spec->sent, spec->sent_bits, spec);
  end = plan_routes(routes + spec->graph_bits, table, end, spec->codeword, spec->coded_bits, spec);
  receiver->routes = gfi_table_create(gfi_device_ldpc_queue(receiver->ldpc, 0), arena, table,
                                      end * sizeof(unsigned));
  gfi_arena_free(&temporary);
  return GFEC_OK;
}

gfec_status gfi_device_receiver_create(gfi_device_receiver **receiver, gfi_arena *arena,
                                       gfi_device_ldpc *ldpc, gfi_modem_work *estimator,
                                       const gfi_device_modem_spec *spec, gfec_error *error) {
  gfi_device_receiver *made = *receiver = GFI_NEW(arena, gfi_device_receiver, 1);
  if (!made)
    return gfi_no_memory(error);
  *made =
      (gfi_device_receiver){.ldpc = ldpc, .estimator = estimator, .params = describe_modem(spec)};
  GFI_TRY(upload_routes(made, arena, spec, error));
  made->points = upload_points(gfi_device_ldpc_queue(ldpc, 0), arena, spec->modem);
  made->fixed_points = upload_fixed_points(gfi_device_ldpc_queue(ldpc, 0), arena, spec->modem);
  /* A symbol may come with a gain and an SNR. */
  const size_t input_bytes =
      GFI_MAX(4 * sizeof(float) * made->params.symbols, gfi_round_up(spec->coded_bits, 4));
  const size_t jobs = gfi_device_ldpc_slice_jobs(ldpc);
  for (size_t i = 0; i < GFI_QUEUES; i++) {
    gfi_queue *queue = gfi_device_ldpc_queue(ldpc, i);
    lane *own = &made->lanes[i];
    own->tasks = gfi_twin_buffer_create(queue, arena, jobs * sizeof(gfi_modem_task));
    own->input = gfi_twin_buffer_create(queue, arena, jobs * input_bytes);
    own->sent = gfi_buffer_create(queue, arena, jobs * made->params.sent_stride);
    GFI_TRY(gfi_queue_finish(queue, error));
  }
  return GFEC_OK;
}

/* Appends to the input, and returns the word where that begins; 0 if there is nothing. */
static unsigned stage(const lane *own, size_t *words, const void *data, size_t bytes) {
  if (!data)
    return 0;
  const size_t at = *words;
  memcpy((uint32_t *)own->input.host + at, data, bytes);
  *words += (bytes + 3) / 4;
  return (unsigned)at;
}

static gfi_modem_task stage_frame(const gfi_device_receiver *receiver, const lane *own,
                                  size_t *words, gfec_frame *frame) {
  gfi_modem_task task = {.input = stage(own, words, frame->input, frame->input_bytes)};
  if (frame->format != GFEC_CF32)
    return task;
  const size_t bytes = receiver->params.symbols * sizeof(float);
  gfi_maxlog_job job = {0};
  const gfi_demapping how = gfi_modem_estimate_channel(receiver->estimator, frame, &job);
  task.has_symbols = true;
  task.gains = stage(own, words, frame->symbol_gain, bytes);
  task.snrs = stage(own, words, how == GFI_DEMAP_NOTHING ? NULL : frame->symbol_snr, bytes);
  task.gain = frame->used_gain;
  task.snr = frame->used_snr;
  task.max_log = how == GFI_DEMAP_MAX_LOG;
  task.factor = (unsigned)job.factor;
  task.scale = job.scale;
  task.spacing = job.spacing;
  return task;
}

static void feed(void *context, const gfi_device_slice *slice) {
  const gfi_device_receiver *receiver = context;
  const lane *own = &receiver->lanes[slice->lane];
  gfi_modem_task *tasks = own->tasks.host;
  size_t words = 0;
  bool any_symbols = false;
  for (size_t i = 0; i < slice->count; i++) {
    tasks[i] = stage_frame(receiver, own, &words, &receiver->frames[slice->first + i]);
    any_symbols |= tasks[i].has_symbols != 0;
  }
  gfi_upload(slice->queue, &own->tasks, slice->count * sizeof *tasks);
  gfi_upload(slice->queue, &own->input, 4 * words);
  gfi_modem_params p = receiver->params;
  p.llr_stride = (unsigned)slice->llr_stride;
  if (any_symbols) {
    gfi_launch demap = {.kernel = GFI_KERNEL_demap_max_log,
                        .buffers = {&own->tasks, &own->input, &receiver->fixed_points, &own->sent},
                        .params = &p};
    p.frame_groups = gfi_spread(&demap, slice->queue->device, slice->count, p.symbols);
    gfi_queue_launch(slice->queue, &demap);
    demap.kernel = GFI_KERNEL_demap;
    demap.buffers[2] = &receiver->points;
    gfi_queue_launch(slice->queue, &demap);
    gfi_download(slice->queue, &own->tasks, slice->count * sizeof *tasks);
  }
  gfi_launch permute = {
      .kernel = GFI_KERNEL_permute,
      .buffers = {&own->tasks, &own->input, &own->sent, &receiver->routes, slice->llr},
      .params = &p};
  p.frame_groups = gfi_spread(&permute, slice->queue->device, slice->count, p.code_bits);
  gfi_queue_launch(slice->queue, &permute);
}

static void collect(void *context, const gfi_device_slice *slice) {
  const gfi_device_receiver *receiver = context;
  const gfi_modem_task *task = receiver->lanes[slice->lane].tasks.host;
  gfec_frame *frame = receiver->frames + slice->first;
  for (size_t i = 0; i < slice->count; i++) {
    frame[i].erased += task[i].erased;
    frame[i].clipped += task[i].clipped + (task[i].out_of_range ? 0 : task[i].max_log_clipped);
  }
}

gfec_status gfi_device_receive(gfi_device_receiver *receiver, gfec_frame *frames,
                               gfi_ldpc_job *jobs, size_t count, gfec_error *error) {
  receiver->frames = frames;
  const gfi_device_feeder feeder = {receiver, feed, collect};
  return gfi_device_ldpc_decode(receiver->ldpc, jobs, count, &feeder, error);
}

/* ---- Mapping ---- */

struct gfi_device_mapper {
  gfi_queue queue;
  gfi_modem_params params;
  gfi_buffer word, sources, points, symbols;
};

gfec_status gfi_device_mapper_create(gfi_device_mapper **mapper, gfi_arena *arena,
                                     const gfi_device *device, const gfi_device_modem_spec *spec,
                                     gfec_error *error) {
  gfi_device_mapper *made = *mapper = GFI_NEW(arena, gfi_device_mapper, 1);
  if (!made)
    return gfi_no_memory(error);
  gfi_queue *queue = &made->queue;
  gfi_queue_create(queue, arena, device);
  made->params = describe_modem(spec);
  made->word = gfi_twin_buffer_create(queue, arena, gfi_bytes(spec->graph_bits));
  made->sources = gfi_table_create(queue, arena, spec->sent, spec->sent_bits * sizeof(int32_t));
  made->points = upload_points(queue, arena, spec->modem);
  made->symbols = gfi_twin_buffer_create(queue, arena, 2 * sizeof(float) * made->params.symbols);
  return gfi_queue_finish(queue, error);
}

gfec_status gfi_device_map(gfi_device_mapper *mapper, const uint8_t *word, float *symbols,
                           gfec_error *error) {
  gfi_modem_params *p = &mapper->params;
  const size_t word_bytes = gfi_bytes(p->code_bits), symbol_bytes = 2 * sizeof(float) * p->symbols;
  gfi_launch map = {.kernel = GFI_KERNEL_map,
                    .buffers = {&mapper->word, &mapper->sources, &mapper->points, &mapper->symbols},
                    .params = p};
  p->frame_groups = gfi_spread(&map, mapper->queue.device, 1, p->symbols);
  memcpy(mapper->word.host, word, word_bytes);
  gfi_upload(&mapper->queue, &mapper->word, word_bytes);
  gfi_queue_launch(&mapper->queue, &map);
  gfi_download(&mapper->queue, &mapper->symbols, symbol_bytes);
  GFI_TRY(gfi_queue_finish(&mapper->queue, error));
  memcpy(symbols, mapper->symbols.host, symbol_bytes);
  return GFEC_OK;
}
