#include "codes/ldpc/schedule.h"

#include "base/pool.h"

/* Prefetching pays where the decoder's state overflows the first-level cache, and two layers' does
 * not. This much of that cache is counted on. */
enum { CACHE_BYTES = 24 << 10 };

static void apply_shifts(const gfi_ldpc_layout *layout, gfi_ldpc_layer layer, uint32_t *shifts) {
  const gfi_ldpc_edge *edges = layout->edges + layer.first_edge;
  for (size_t e = 0; e < layer.single_edges; e++)
    shifts[edges[e].column] = edges[e].shift;
}

/* Follows the columns' shifts through one iteration. They are loaded as an iteration leaves them,
 * so that every iteration makes the same accesses. */
static void locate_columns(const gfi_ldpc_schedule *schedule, size_t interval, uint32_t *shifts,
                           gfi_ldpc_access *accesses) {
  const gfi_ldpc_layout layout = schedule->layout;
  const size_t vector_bytes = schedule->kernels.vector_bytes;
  for (size_t i = 0; i < schedule->layers; i++)
    apply_shifts(&layout, layout.layers[i], shifts);
  for (size_t i = 0, next_test = 0; i < schedule->layers; i++) {
    if (i == next_test) {
      shifts = memcpy(shifts + layout.columns, shifts, layout.columns * sizeof *shifts);
      next_test += interval;
    }
    const gfi_ldpc_layer layer = layout.layers[i];
    for (size_t e = 0; e < layer.degree; e++) {
      const gfi_ldpc_edge edge = layout.edges[layer.first_edge + e];
      const size_t target =
          e < layer.single_edges ? edge.column : layout.columns + e - layer.single_edges;
      *accesses++ = (gfi_ldpc_access){
          gfi_ldpc_view_of(&layout, edge.column, shifts[edge.column], edge.shift, vector_bytes),
          (uint32_t)(target * layout.stride)};
    }
    apply_shifts(&layout, layer, shifts);
  }
}

static gfec_status plan_layers(gfi_ldpc_schedule *schedule, gfi_arena *arena,
                               const gfi_ldpc_code *code, gfec_error *error) {
  const gfi_ldpc_graph *graph = &code->graph;
  gfi_ldpc_layout *layout = &schedule->layout;
  const size_t tests = (graph->rows + code->test_interval - 1) / code->test_interval;
  gfi_ldpc_layer *layers = gfi_alloc_unset(arena, graph->rows, sizeof *layers);
  gfi_ldpc_edge *edges = gfi_alloc_unset(arena, graph->entry_count, sizeof *edges);
  gfi_ldpc_access *accesses =
      gfi_alloc_unset(arena, graph->entry_count + code->max_degree, sizeof *accesses);
  uint32_t *shifts = GFI_NEW(arena, uint32_t, (tests + 1) * graph->columns);
  if (!layers || !edges || !accesses || !shifts)
    return gfi_no_memory(error);
  gfi_ldpc_list_layers(code, layout->rule, layout->frames, layers, edges);
  layout->layers = layers;
  layout->edges = edges;
  layout->accesses = accesses;
  schedule->shifts = shifts;
  locate_columns(schedule, code->test_interval, shifts, accesses);
  memcpy(accesses + graph->entry_count, accesses, code->max_degree * sizeof *accesses);
  return GFEC_OK;
}

static gfec_status make_tables(gfi_ldpc_layout *layout, gfi_arena *arena, size_t vector_bytes,
                               gfec_error *error) {
  int32_t *wraps = GFI_NEW(arena, int32_t, 2 * layout->vectors);
  uint8_t *phases = GFI_NEW(arena, uint8_t, layout->vectors);
  layout->wraps = wraps;
  layout->phases = phases;
  layout->scratch = gfi_alloc_unset(arena, 3 * layout->vectors, vector_bytes);
  if (!wraps || !phases || !layout->scratch)
    return gfi_no_memory(error);
  for (size_t v = 0; v < layout->vectors; v++) {
    wraps[layout->vectors + v] = -(int32_t)layout->lanes;
    phases[v] = (uint8_t)(v * vector_bytes % layout->period);
  }
  return GFEC_OK;
}

gfec_status gfi_ldpc_schedule_build(gfi_ldpc_schedule *schedule, gfi_arena *arena,
                                    const gfi_ldpc_code *code, const gfi_settings *settings,
                                    size_t frames, const gfi_ldpc_schedule *larger,
                                    gfec_error *error) {
  const gfi_ldpc_graph *graph = &code->graph;
  GFI_ASSERT(frames == 1 || !graph->open_accumulator);
  GFI_ASSERT(!larger || larger->layout.frames >= frames);
  const gfi_ldpc_kernels kernels =
      gfi_ldpc_needs_narrow_vectors(code) ? gfi_ldpc_narrow : GFI_KERNELS(ldpc, settings->isa);
  const size_t width = kernels.vector_bytes, lanes = graph->lifting_size * frames;
  const size_t span = gfi_round_up(lanes, width);
  const bool shifts = graph->lifting_size > 1;
  const bool overflows = (graph->entry_count + graph->columns) * span > (size_t)2 * CACHE_BYTES;
  *schedule = (gfi_ldpc_schedule){
      .kernels = kernels,
      .layers = graph->rows,
      .open_accumulator = graph->open_accumulator,
      .layout = {.rule = settings->rule,
                 .frames = frames,
                 .lanes = lanes,
                 .vectors = span / width,
                 .columns = graph->columns,
                 .stride = shifts ? span + width : span,
                 .repeat = shifts ? lanes : 0,
                 .period = 64 - 64 % frames,
                 .prefetch =
                     overflows && 4 * span * graph->entry_count / graph->rows <= CACHE_BYTES}};
  gfi_ldpc_layout *layout = &schedule->layout;
  layout->posteriors =
      larger ? larger->layout.posteriors
             : gfi_alloc_unset(arena, graph->columns + code->max_degree, layout->stride);
  layout->messages =
      larger ? larger->layout.messages : gfi_alloc_unset(arena, graph->entry_count, span);
  if (!layout->posteriors || !layout->messages)
    return gfi_no_memory(error);
  GFI_TRY(make_tables(layout, arena, width, error));
  return plan_layers(schedule, arena, code, error);
}

/* In an open accumulator, check 0 of layer 0 lacks this edge. */
static size_t open_edge(const gfi_ldpc_layout *layout) { return layout->layers->single_edges - 1; }

void gfi_ldpc_schedule_update(const gfi_ldpc_schedule *schedule, size_t begin, size_t end,
                              bool first_iteration) {
  const gfi_ldpc_layout *layout = &schedule->layout;
  if (!begin && schedule->open_accumulator) {
    /* For this layer the bit is made a certain zero, which changes no other edge's message. */
    const gfi_ldpc_access access = layout->accesses[open_edge(layout)];
    const int8_t kept = layout->posteriors[access.source.start];
    layout->posteriors[access.source.start] = INT8_MAX;
    layout->messages[open_edge(layout) * layout->vectors * schedule->kernels.vector_bytes] = 0;
    schedule->kernels.update(layout, 0, ++begin, first_iteration);
    layout->posteriors[access.target] = layout->posteriors[access.target + layout->repeat] = kept;
  }
  schedule->kernels.update(layout, begin, end, first_iteration);
}

gfi_ldpc_syndrome gfi_ldpc_schedule_check(const gfi_ldpc_schedule *schedule, const uint32_t *shifts,
                                          size_t layer) {
  const gfi_ldpc_layout *layout = &schedule->layout;
  if (layer || !schedule->open_accumulator)
    return schedule->kernels.check(layout, shifts, layer);
  const gfi_ldpc_edge edge = layout->edges[open_edge(layout)];
  const gfi_ldpc_view view = gfi_ldpc_view_of(layout, edge.column, shifts[edge.column], edge.shift,
                                              schedule->kernels.vector_bytes);
  const int8_t kept = layout->posteriors[view.start];
  layout->posteriors[view.start] = 0;
  const gfi_ldpc_syndrome syndrome = schedule->kernels.check(layout, shifts, 0);
  layout->posteriors[view.start] = kept;
  return syndrome;
}
