#include "device/ldpc.h"

#include "codes/ldpc/code.h"

#include <string.h>

/* A pack's threads are at most MAX_THREADS; small packs share a group of about GROUP_THREADS. */
enum { WARP = 32, GROUP_THREADS = 128, MAX_THREADS = 256 };

typedef struct lane {
  gfi_queue queue;
  gfi_buffer tasks, llr, messages, posteriors, bits, soft;
  gfi_device_slice slice; /* in flight, if it has a count */
} lane;

struct gfi_device_ldpc {
  gfi_ldpc_params params;
  gfi_launch launch; /* without its groups and buffers */
  bool is_local;
  size_t slice_jobs;
  gfi_buffer layers, edges;
  lane lanes[GFI_QUEUES];
};

/* ---- Creation ---- */

static gfi_ldpc_params describe_code(const gfi_ldpc_code *code, const gfi_settings *settings) {
  const gfi_ldpc_graph *graph = &code->graph;
  const unsigned z = graph->lifting_size, parts = z % 4 == 0 ? 4 : z % 2 == 0 ? 2 : 1;
  const unsigned stride = (unsigned)gfi_round_up((size_t)graph->columns * z, 64);
  return (gfi_ldpc_params){.llr_stride = stride,
                           .bits_stride = stride / 8,
                           .lifting_size = z,
                           .columns = graph->columns,
                           .layers = graph->rows,
                           .edges = (unsigned)graph->entry_count,
                           .first_row_layer = code->first_row_layer,
                           .open_edge = UINT32_MAX,
                           .parts = parts,
                           .words = z / parts,
                           .frame_bytes = parts == 4   ? UINT32_MAX
                                          : parts == 2 ? 0x00FF00FF
                                                       : 0xFF,
                           .pack_frames = gfi_ldpc_batch(code) == 1 ? 1 : 4 / parts,
                           .iterations = settings->iterations,
                           .best_rule = settings->rule == GFEC_RULE_BEST,
                           .early_stop = settings->early_stop,
                           .extrinsic = settings->extrinsic,
                           .test_interval = code->test_interval,
                           .solo = gfi_ldpc_batch(code) == 1,
                           .max_input = GFI_LDPC_MAX_INPUT,
                           .max_zeros = GFI_LDPC_MAX_ZEROS};
}

static gfec_status upload_graph(gfi_device_ldpc *decoder, gfi_arena *arena, gfi_arena *temporary,
                                const gfi_ldpc_code *code, gfec_error *error) {
  gfi_ldpc_params *p = &decoder->params;
  gfi_ldpc_layer *listed_layers = GFI_NEW(temporary, gfi_ldpc_layer, p->layers);
  gfi_ldpc_edge *listed = GFI_NEW(temporary, gfi_ldpc_edge, p->edges);
  gfi_device_edge *edges = GFI_NEW(temporary, gfi_device_edge, p->edges);
  gfi_device_layer *layers = GFI_NEW(temporary, gfi_device_layer, p->layers);
  if (!listed_layers || !listed || !edges || !layers)
    return gfi_no_memory(error);
  gfi_ldpc_list_layers(code, p->best_rule ? GFEC_RULE_BEST : GFEC_RULE_FAST, 1, listed_layers,
                       listed);
  for (size_t i = 0; i < p->layers; i++) {
    const gfi_ldpc_layer layer = listed_layers[i];
    const unsigned plain_end = layer.first_edge + layer.single_edges;
    layers[i] =
        (gfi_device_layer){layer.first_edge,  plain_end,       layer.first_edge + layer.degree,
                           layer.rule.offset, layer.rule.knee, layer.rule.cap};
    p->spares = GFI_MAX(p->spares, layer.degree - layer.single_edges);
    for (unsigned e = layer.first_edge; e < layers[i].end; e++) {
      const unsigned target = e < plain_end ? listed[e].column : p->columns + e - plain_end;
      edges[e] = (gfi_device_edge){listed[e].column * p->words, target * p->words,
                                   listed[e].shift % p->words,
                                   listed[e].shift / p->words * (32 / p->parts)};
    }
  }
  if (code->graph.open_accumulator)
    p->open_edge = layers[0].plain_end - 1;
  gfi_queue *queue = &decoder->lanes[0].queue;
  decoder->layers = gfi_table_create(queue, arena, layers, p->layers * sizeof *layers);
  decoder->edges = gfi_table_create(queue, arena, edges, p->edges * sizeof *edges);
  return GFEC_OK;
}

static size_t pack_posterior_bytes(const gfi_ldpc_params *p) {
  return (size_t)4 * (p->columns + p->spares) * p->words;
}

/* Chooses the work-group, and where its posteriors go. */
static void plan_launch(gfi_device_ldpc *decoder, const gfi_device *device) {
  gfi_ldpc_params *p = &decoder->params;
  const size_t most = GFI_MIN(device->max_group_size, MAX_THREADS);
  const size_t group_bytes = (size_t)4 * GFI_REDUCTION_WORDS(0);
  const size_t cell_bytes = (size_t)4 * GFI_REDUCTION_WORDS(1) - group_bytes;
  const size_t room = device->local_bytes - GFI_MIN(group_bytes, device->local_bytes);
  decoder->is_local = room > cell_bytes && pack_posterior_bytes(p) <= room - cell_bytes;
  const size_t pack_bytes = cell_bytes + (decoder->is_local ? pack_posterior_bytes(p) : 0);
  p->pack_threads = (unsigned)GFI_MIN(p->words, most);
  const size_t packs = GFI_MIN(GFI_MIN(GROUP_THREADS, most) / p->pack_threads, room / pack_bytes);
  p->group_packs = p->solo || !packs ? 1 : (unsigned)packs;
  decoder->launch = (gfi_launch){
      .kernel = decoder->is_local ? GFI_KERNEL_ldpc_local : GFI_KERNEL_ldpc_global,
      .group_size = GFI_MIN(gfi_round_up((size_t)p->group_packs * p->pack_threads, WARP), most),
      .local_bytes = group_bytes + p->group_packs * pack_bytes};
}

static void create_buffers(const gfi_device_ldpc *decoder, lane *own, gfi_arena *arena) {
  const gfi_ldpc_params *p = &decoder->params;
  const size_t jobs = decoder->slice_jobs, packs = (jobs + p->pack_frames - 1) / p->pack_frames;
  own->tasks = gfi_twin_buffer_create(&own->queue, arena, jobs * sizeof(gfi_ldpc_task));
  own->llr = gfi_twin_buffer_create(&own->queue, arena, jobs * p->llr_stride);
  own->bits = gfi_twin_buffer_create(&own->queue, arena, jobs * p->bits_stride);
  own->soft = gfi_twin_buffer_create(&own->queue, arena, jobs * p->llr_stride);
  own->messages = gfi_buffer_create(&own->queue, arena, packs * p->edges * p->words * 4);
  own->posteriors = gfi_buffer_create(&own->queue, arena,
                                      decoder->is_local ? 0 : packs * pack_posterior_bytes(p));
}

size_t gfi_device_ldpc_capacity(const gfi_ldpc_code *code, const gfi_device *device) {
  return gfi_device_batch(device, (size_t)code->graph.columns * code->graph.lifting_size);
}

gfec_status gfi_device_ldpc_create(gfi_device_ldpc **decoder, gfi_arena *arena,
                                   const gfi_ldpc_code *code, const gfi_settings *settings,
                                   gfec_error *error) {
  gfi_device_ldpc *made = *decoder = GFI_NEW(arena, gfi_device_ldpc, 1);
  if (!made)
    return gfi_no_memory(error);
  made->params = describe_code(code, settings);
  made->slice_jobs = gfi_device_ldpc_capacity(code, settings->device) / GFI_QUEUES;
  for (size_t i = 0; i < GFI_QUEUES; i++)
    gfi_queue_create(&made->lanes[i].queue, arena, settings->device);
  gfi_arena temporary = {0};
  const gfec_status status = upload_graph(made, arena, &temporary, code, error);
  gfi_arena_free(&temporary);
  GFI_TRY(status);
  plan_launch(made, settings->device);
  for (size_t i = 0; i < GFI_QUEUES; i++) {
    create_buffers(made, &made->lanes[i], arena);
    GFI_TRY(gfi_queue_finish(&made->lanes[i].queue, error));
  }
  return GFEC_OK;
}

gfi_queue *gfi_device_ldpc_queue(gfi_device_ldpc *decoder, size_t index) {
  return &decoder->lanes[index].queue;
}

size_t gfi_device_ldpc_slice_jobs(const gfi_device_ldpc *decoder) { return decoder->slice_jobs; }

/* ---- Decoding ---- */

static size_t graph_bits(const gfi_ldpc_params *p) { return (size_t)p->columns * p->lifting_size; }

static gfi_ldpc_task task_for(const gfi_ldpc_job *job) {
  gfi_ldpc_task task = {.bit_count = (unsigned)job->bit_count, .crc_passes = job->crc_passes};
  if (job->crc && !job->soft)
    task.crc_terms = gfi_crc_terms(job->crc, &task.crc_degree);
  task.outer_below = job->outer && !job->soft ? job->outer->max_violations + 1 : 0;
  return task;
}

/* Queues the kernel, and the copies of its results. */
static void launch_slice(const gfi_device_ldpc *decoder, lane *own, const gfi_ldpc_job *jobs) {
  gfi_ldpc_params p = decoder->params;
  const size_t count = own->slice.count, group_frames = (size_t)p.group_packs * p.pack_frames;
  p.frames = (unsigned)count;
  for (size_t i = 0; i < count; i++) {
    p.any_crc |= jobs[i].crc != NULL;
    p.any_soft |= jobs[i].soft != NULL;
  }
  gfi_upload(&own->queue, &own->tasks, count * sizeof(gfi_ldpc_task));
  const gfi_launch launch = {.kernel = decoder->launch.kernel,
                             .groups = (count + group_frames - 1) / group_frames,
                             .group_size = decoder->launch.group_size,
                             .local_bytes = decoder->launch.local_bytes,
                             .buffers = {&decoder->layers, &decoder->edges, &own->tasks, &own->llr,
                                         &own->messages, &own->posteriors, &own->bits, &own->soft},
                             .params = &p};
  gfi_queue_launch(&own->queue, &launch);
  gfi_download(&own->queue, &own->tasks, count * sizeof(gfi_ldpc_task));
  gfi_download(&own->queue, &own->bits, count * p.bits_stride);
  gfi_download(&own->queue, &own->soft, p.any_soft ? count * p.llr_stride : 0);
}

static void start_slice(const gfi_device_ldpc *decoder, lane *own, const gfi_ldpc_job *jobs,
                        const gfi_device_feeder *feeder) {
  const gfi_ldpc_params *p = &decoder->params;
  for (size_t i = 0; i < own->slice.count; i++) {
    ((gfi_ldpc_task *)own->tasks.host)[i] = task_for(&jobs[i]);
    if (!feeder)
      memcpy((int8_t *)own->llr.host + i * p->llr_stride, jobs[i].llr, graph_bits(p));
  }
  if (feeder)
    feeder->feed(feeder->context, &own->slice);
  else
    gfi_upload(&own->queue, &own->llr, own->slice.count * p->llr_stride);
  launch_slice(decoder, own, jobs);
}

static void collect_job(const gfi_ldpc_params *p, const lane *own, size_t i, gfi_ldpc_job *job) {
  const gfi_ldpc_task *task = (const gfi_ldpc_task *)own->tasks.host + i;
  job->undecided = task->undecided;
  job->converged = task->converged;
  job->iterations = task->iterations;
  job->corrected = task->corrected;
  memcpy(job->bits, (const uint8_t *)own->bits.host + i * p->bits_stride,
         gfi_bytes(job->bit_count));
  if (job->soft)
    memcpy(job->soft, (const int8_t *)own->soft.host + i * p->llr_stride, graph_bits(p));
}

/* Collects a launch's results. A frame that paused for its outer code in vain is set up to be
 * decoded again without the pause. Returns whether there is such a frame. */
static bool collect_slice(const gfi_device_ldpc *decoder, lane *own, gfi_ldpc_job *jobs) {
  bool again = false;
  for (size_t i = 0; i < own->slice.count; i++) {
    gfi_ldpc_task *task = (gfi_ldpc_task *)own->tasks.host + i;
    if (task->done)
      continue;
    collect_job(&decoder->params, own, i, &jobs[i]);
    task->done = !task->paused || jobs[i].outer->finish(jobs[i].outer->context, &jobs[i]);
    task->outer_below = 0;
    jobs[i].converged |= task->paused;
    again |= !task->done;
  }
  return again;
}

static gfec_status finish_slice(const gfi_device_ldpc *decoder, lane *own, gfi_ldpc_job *jobs,
                                const gfi_device_feeder *feeder, gfec_error *error) {
  if (!own->slice.count)
    return GFEC_OK;
  gfec_status status = gfi_queue_finish(&own->queue, error);
  while (status == GFEC_OK && collect_slice(decoder, own, jobs + own->slice.first)) {
    launch_slice(decoder, own, jobs + own->slice.first);
    status = gfi_queue_finish(&own->queue, error);
  }
  if (status == GFEC_OK && feeder)
    feeder->collect(feeder->context, &own->slice);
  own->slice.count = 0;
  return status;
}

gfec_status gfi_device_ldpc_decode(gfi_device_ldpc *decoder, gfi_ldpc_job *jobs, size_t count,
                                   const gfi_device_feeder *feeder, gfec_error *error) {
  gfec_status status = GFEC_OK;
  /* The turns past the last slice, or past a failure, leave every queue idle. */
  for (size_t turn = 0, first = 0, idle = 0; idle < GFI_QUEUES; turn++) {
    lane *own = &decoder->lanes[turn % GFI_QUEUES];
    const gfec_status finished = finish_slice(decoder, own, jobs, feeder, status ? NULL : error);
    status = status ? status : finished;
    if (status || first == count) {
      idle++;
      continue;
    }
    own->slice = (gfi_device_slice){.queue = &own->queue,
                                    .lane = turn % GFI_QUEUES,
                                    .first = first,
                                    .count = GFI_MIN(count - first, decoder->slice_jobs),
                                    .llr = &own->llr,
                                    .llr_stride = decoder->params.llr_stride};
    start_slice(decoder, own, jobs + first, feeder);
    first += own->slice.count;
  }
  return status;
}
