#include "device/ldpc_plan.h"

#include "codes/ldpc/code.h"

/* A pack's threads are at most MAX_THREADS; small packs share a group of about GROUP_THREADS. */
enum { WARP = 32, GROUP_THREADS = 128, MAX_THREADS = 256, QUAD_BYTES = 16 };

/* A display's watchdog ends a launch after about 2 s. So in one launch a compute unit updates at
 * most this many edges in a row. Even at 1000 clocks an edge and 1 GHz, that takes 0.13 s. */
enum { LAUNCH_EDGES = 1 << 17 };

_Static_assert((int)GFI_DEVICE_NEARLY_SATURATED == GFI_LDPC_NEARLY_SATURATED &&
                   (int)GFI_DEVICE_FIRST_RESET == GFI_LDPC_FIRST_RESET &&
                   (int)GFI_DEVICE_RESET_INTERVAL == GFI_LDPC_RESET_INTERVAL,
               "a GPU resets its messages as the CPU does");

static unsigned log_parts_of(uint32_t z) { return z % 4 == 0 ? 2 : z % 2 == 0; }

static size_t max_threads(const gfi_device *device) {
  return GFI_MIN(device->max_group_size, MAX_THREADS);
}

/* The edges that one thread updates in an iteration. */
static size_t serial_edges(size_t quads, size_t words, const gfi_device *device) {
  return 4 * quads * ((words + max_threads(device) - 1) / max_threads(device));
}

static size_t graph_quads(size_t layers, size_t quads) { return 2 * (layers + 1) + 6 * quads; }

bool gfi_ldpc_fits(const gfi_ldpc_code *code, const gfi_device *device) {
  const gfi_ldpc_graph *graph = &code->graph;
  const size_t words = graph->lifting_size >> log_parts_of(graph->lifting_size);
  const size_t quads = graph->entry_count / 4 + graph->rows; /* at most */
  const size_t pack_bytes = 4 * words * (graph->columns + code->max_degree);
  return serial_edges(quads, words, device) <= LAUNCH_EDGES &&
         QUAD_BYTES * graph_quads(graph->rows, quads) <=
             gfi_buffer_bytes(device, GFI_BUFFER_GRAPH) &&
         QUAD_BYTES * quads * words <= gfi_buffer_bytes(device, GFI_BUFFER_MESSAGES) &&
         pack_bytes + 64 <= gfi_buffer_bytes(device, GFI_BUFFER_LLR);
}

unsigned gfi_ldpc_launch_iterations(const gfi_ldpc_plan *plan, const gfi_device *device,
                                    size_t groups) {
  const size_t waves = (groups + device->compute_units - 1) / device->compute_units;
  const size_t edges = serial_edges(plan->params.quads, plan->params.words, device);
  return (unsigned)GFI_MAX(1, LAUNCH_EDGES / (waves * edges));
}

static gfi_ldpc_params describe_code(const gfi_ldpc_code *code, const gfi_settings *settings) {
  const gfi_ldpc_graph *graph = &code->graph;
  const unsigned z = graph->lifting_size, log_parts = log_parts_of(z), words = z >> log_parts;
  const unsigned stride = (unsigned)gfi_round_up((size_t)graph->columns * z, 64);
  static const unsigned frame_bytes[] = {0xFF, 0x00FF00FF, UINT32_MAX};
  const bool solo = gfi_ldpc_batch(code) == 1;
  return (gfi_ldpc_params){.llr_stride = stride,
                           .bits_stride = stride / 8,
                           .lifting_size = z,
                           .columns = graph->columns,
                           .layers = graph->rows,
                           .first_row_layer = code->first_row_layer,
                           .log_parts = log_parts,
                           .part_bits = 32 >> log_parts,
                           .words = words,
                           .frame_bytes = frame_bytes[log_parts],
                           .pack_words = graph->columns * words,
                           .pack_frames = solo ? 1 : 4 >> log_parts,
                           .words_reciprocal = UINT32_MAX / words,
                           .route_wrap = (32 >> log_parts) - (words << 8),
                           .open_member = UINT32_MAX,
                           .iterations = settings->iterations,
                           .best_rule = settings->rule == GFEC_RULE_BEST,
                           .early_stop = settings->early_stop,
                           .extrinsic = settings->extrinsic,
                           .test_interval = code->test_interval,
                           .solo = solo,
                           .max_input = GFI_LDPC_MAX_INPUT,
                           .max_zeros = GFI_LDPC_MAX_ZEROS};
}

/* ---- Tables ---- */

static void write_edges(gfi_ldpc_params *p, unsigned *graph, const gfi_device_layer *layer,
                        const gfi_ldpc_edge *listed) {
  gfi_device_edge *edges = (gfi_device_edge *)(graph + (size_t)4 * p->edges_at);
  const unsigned single = layer->degree - layer->spares;
  for (unsigned i = 0; i < layer->degree; i++) {
    const size_t e = (size_t)4 * layer->first_quad + i;
    const unsigned target = i < single ? listed[i].column : p->columns + i - single;
    edges[e] =
        (gfi_device_edge){listed[i].column * p->words, target * p->words,
                          listed[i].shift % p->words, listed[i].shift / p->words * p->part_bits};
    unsigned *route = graph + 4 * (p->routes_at + e / 4 * 2) + e % 4;
    route[0] = GFI_ROUTE(edges[e], p->words);
    route[4] = edges[e].target - edges[e].column;
  }
  p->pack_words = GFI_MAX(p->pack_words, (p->columns + layer->spares) * p->words);
}

static void mark_open_edge(gfi_ldpc_params *p, const unsigned *graph, unsigned e) {
  const gfi_device_edge edge = ((const gfi_device_edge *)(graph + (size_t)4 * p->edges_at))[e];
  p->open_member = 0;
  p->open_edge = e;
  p->open_word = edge.column + edge.step;
  p->open_byte = 0xFFU << edge.rotation;
}

static gfec_status make_tables(gfi_ldpc_plan *plan, gfi_arena *arena, gfi_arena *temporary,
                               const gfi_ldpc_code *code, gfec_rule rule, gfec_error *error) {
  gfi_ldpc_params *p = &plan->params;
  gfi_ldpc_layer *listed = GFI_NEW(temporary, gfi_ldpc_layer, p->layers);
  gfi_ldpc_edge *listed_edges = GFI_NEW(temporary, gfi_ldpc_edge, code->graph.entry_count);
  if (!listed || !listed_edges)
    return gfi_no_memory(error);
  gfi_ldpc_list_layers(code, rule, 1, listed, listed_edges);
  for (size_t i = 0; i < p->layers; i++)
    p->quads += (listed[i].degree + 3) / 4;
  p->routes_at = (unsigned)graph_quads(p->layers, 0);
  p->edges_at = p->routes_at + 2 * p->quads;
  plan->graph_bytes = QUAD_BYTES * graph_quads(p->layers, p->quads);
  void *graph = gfi_alloc(arena, plan->graph_bytes, 1);
  if (!graph)
    return gfi_no_memory(error);
  gfi_device_layer *layers = graph;
  for (unsigned i = 0, quad = 0; i < p->layers; quad = layers[i++].next_quad) {
    const gfi_ldpc_layer *layer = &listed[i];
    const bool last = i + 1 == p->layers;
    layers[i] = (gfi_device_layer){.first_quad = quad,
                                   .degree = layer->degree,
                                   .next_quad = last ? 0 : quad + (layer->degree + 3) / 4,
                                   .next_degree = listed[last ? 0 : i + 1].degree,
                                   .spares = layer->degree - layer->single_edges,
                                   .offset = layer->rule.offset * 0x00010001U,
                                   .cap = layer->rule.cap * 0x00010001U,
                                   .knee_lift = (128U - layer->rule.knee) * 0x01010101U};
    write_edges(p, graph, &layers[i], listed_edges + layer->first_edge);
  }
  layers[p->layers] = layers[0];
  if (code->graph.open_accumulator)
    mark_open_edge(p, graph, listed->single_edges - 1);
  plan->graph = graph;
  return GFEC_OK;
}

/* ---- The kernel and its work-groups ---- */

/* A lone layer would fetch its own messages before it has written them, and no body has 0 edges. */
static bool layers_suit_registers(const gfi_ldpc_code *code) {
  for (size_t row = 0; row < code->graph.rows; row++)
    if (code->row_start[row] == code->row_start[row + 1])
      return false;
  return code->graph.rows > 1 && code->max_degree <= GFI_DEVICE_MAX_DEGREE;
}

static gfi_kernel choose_kernel(const gfi_ldpc_params *p, const gfi_ldpc_code *code,
                                const gfi_device *device) {
  const uint32_t degree = code->max_degree;
  if (!layers_suit_registers(code) || p->words > p->pack_threads ||
      p->words > GFI_ROUTE_COLUMN_WORDS || p->pack_words > GFI_ROUTE_WORDS)
    return GFI_KERNEL_ldpc_streaming;
  const size_t room = GFI_MIN(device->local_bytes / 4, GFI_ROUTE_WORDS);
  if (GFI_REDUCTION_WORDS(1) + p->pack_words > room)
    return GFI_KERNEL_ldpc_global;
  return degree <= 8 ? GFI_KERNEL_ldpc_8 : degree <= 20 ? GFI_KERNEL_ldpc_20 : GFI_KERNEL_ldpc_32;
}

static void plan_launch(gfi_ldpc_plan *plan, const gfi_ldpc_code *code, const gfi_device *device) {
  gfi_ldpc_params *p = &plan->params;
  const size_t threads = max_threads(device);
  p->pack_threads = (unsigned)GFI_MIN(p->words, threads);
  p->threads_reciprocal = UINT32_MAX / p->pack_threads;
  const gfi_kernel kernel = choose_kernel(p, code, device);
  const bool is_local = kernel != GFI_KERNEL_ldpc_streaming && kernel != GFI_KERNEL_ldpc_global;
  const size_t group_words = GFI_REDUCTION_WORDS(0);
  const size_t pack_words = GFI_REDUCTION_WORDS(1) - group_words + (is_local ? p->pack_words : 0);
  const size_t room = GFI_MIN(device->local_bytes / 4, GFI_ROUTE_WORDS) - group_words;
  const size_t packs =
      GFI_MIN(GFI_MIN(GROUP_THREADS, threads) / p->pack_threads, room / pack_words);
  p->group_packs = p->solo || !packs ? 1 : (unsigned)packs;
  plan->launch = (gfi_launch){
      .kernel = kernel,
      .group_size = GFI_MIN(gfi_round_up((size_t)p->group_packs * p->pack_threads, WARP), threads),
      .local_bytes = 4 * (group_words + p->group_packs * pack_words),
      .buffers = {GFI_BUFFER_GRAPH, GFI_BUFFER_LDPC_TASKS, GFI_BUFFER_LLR, GFI_BUFFER_MESSAGES,
                  GFI_BUFFER_POSTERIORS, GFI_BUFFER_BITS, GFI_BUFFER_SOFT}};
}

static size_t slice_jobs(const gfi_ldpc_params *p, const gfi_device *device) {
  const size_t quads = GFI_MAX(p->quads, 1);
  const size_t waves = LAUNCH_EDGES / serial_edges(quads, p->words, device);
  size_t packs = waves * device->compute_units * p->group_packs;
  packs = GFI_MIN(packs,
                  gfi_buffer_bytes(device, GFI_BUFFER_MESSAGES) / (QUAD_BYTES * quads * p->words));
  packs = GFI_MIN(packs, gfi_buffer_bytes(device, GFI_BUFFER_POSTERIORS) / 4 / p->pack_words);
  const size_t frames = gfi_buffer_bytes(device, GFI_BUFFER_LLR) / p->llr_stride;
  return GFI_MIN(GFI_MIN(packs * p->pack_frames, frames), GFI_MAX_SLICE_JOBS);
}

gfec_status gfi_ldpc_plan_make(gfi_ldpc_plan *plan, gfi_arena *arena, const gfi_ldpc_code *code,
                               const gfi_settings *settings, gfec_error *error) {
  GFI_ASSERT(gfi_ldpc_fits(code, settings->device));
  plan->params = describe_code(code, settings);
  gfi_arena temporary = {0};
  const gfec_status status = make_tables(plan, arena, &temporary, code, settings->rule, error);
  gfi_arena_free(&temporary);
  GFI_TRY(status);
  plan_launch(plan, code, settings->device);
  plan->slice_jobs = slice_jobs(&plan->params, settings->device);
  return GFEC_OK;
}
