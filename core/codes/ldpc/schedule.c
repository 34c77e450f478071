#include "codes/ldpc/schedule.h"

#include "base/pool.h"

/* Prefetching pays where the decoder's state overflows the first-level cache, and two layers' does
 * not. This much of that cache is counted on. */
enum { CACHE_BYTES = 24 << 10 };

static size_t span_of(const gfi_ldpc_schedule *schedule) {
  return schedule->layout.vectors * schedule->kernels.vector_bytes;
}

static gfec_status plan_layers(gfi_ldpc_schedule *schedule, gfi_arena *arena,
                               const gfi_ldpc_code *code, gfec_error *error) {
  const gfi_ldpc_graph *graph = &code->graph;
  gfi_ldpc_layout *layout = &schedule->layout;
  const size_t span = span_of(schedule);
  const bool overflows = (graph->entry_count + graph->columns) * span > (size_t)2 * CACHE_BYTES;
  gfi_ldpc_edge *edges = GFI_NEW(arena, gfi_ldpc_edge, 2 * graph->entry_count);
  int8_t *messages = gfi_alloc_unset(arena, graph->entry_count + 1 + CACHE_BYTES / span, span);
  layout->layers = GFI_NEW(arena, gfi_ldpc_layer, graph->rows);
  if (!edges || !messages || !layout->layers)
    return gfi_no_memory(error);
  size_t spares = 0;
  for (size_t i = 0; i < graph->rows; i++) {
    gfi_ldpc_layer *layer = &layout->layers[i];
    *layer = gfi_ldpc_list_layer(code, i, layout->frames, edges);
    const size_t degree = layer->degree;
    layer->messages = messages;
    layer->prefetch = overflows && 4 * span * degree <= CACHE_BYTES;
    spares = GFI_MAX(spares, degree - layer->plain);
    edges += degree;
    messages += degree * span;
  }
  if (graph->open_accumulator)
    schedule->open_edge = &layout->layers->edges[layout->layers->plain - 1];
  layout->posteriors = gfi_alloc_unset(arena, graph->columns + spares, layout->stride);
  layout->held = GFI_NEW(arena, uint32_t, graph->columns + spares);
  return layout->posteriors && layout->held ? GFEC_OK : gfi_no_memory(error);
}

static gfec_status plan_views(gfi_ldpc_schedule *schedule, gfi_arena *arena, size_t edge_count,
                              gfec_error *error) {
  gfi_ldpc_view *views = gfi_alloc_unset(arena, 3 * edge_count, sizeof *views);
  if (!views)
    return gfi_no_memory(error);
  schedule->first_views = views;
  schedule->later_views = views + edge_count;
  schedule->layer_views = views + 2 * edge_count;
  for (size_t step = 0; step < 2 * schedule->layers; step++) {
    const gfi_ldpc_layer *layer = &schedule->layout.layers[step % schedule->layers];
    schedule->kernels.aim(&schedule->layout, step % schedule->layers, views);
    views += layer->degree;
    for (size_t e = 0; e < layer->degree; e++)
      schedule->layout.held[layer->edges[e].target] = layer->edges[e].shift;
  }
  return GFEC_OK;
}

gfec_status gfi_ldpc_schedule_build(gfi_ldpc_schedule *schedule, gfi_arena *arena,
                                    const gfi_ldpc_code *code, const gfi_settings *settings,
                                    size_t frames, gfec_error *error) {
  const gfi_ldpc_kernels kernels = GFI_KERNELS(ldpc, settings->isa);
  const size_t width = kernels.vector_bytes, lanes = code->graph.lifting_size * frames;
  const size_t span = gfi_round_up(lanes, width), vectors = span / width;
  int32_t *wrap = GFI_NEW(arena, int32_t, 2 * vectors);
  uint8_t *phases = GFI_NEW(arena, uint8_t, vectors);
  *schedule = (gfi_ldpc_schedule){.kernels = kernels,
                                  .rule = settings->rule,
                                  .layers = code->graph.rows,
                                  .layout = {.frames = frames,
                                             .lanes = lanes,
                                             .vectors = vectors,
                                             .period = 64 - 64 % frames,
                                             .phases = phases,
                                             .columns = code->graph.columns,
                                             .stride = span + width,
                                             .wrap = wrap,
                                             .minima = gfi_alloc(arena, 3, span),
                                             .zeros = gfi_alloc(arena, 1, span)}};
  if (!wrap || !phases || !schedule->layout.minima || !schedule->layout.zeros)
    return gfi_no_memory(error);
  for (size_t v = 0; v < vectors; v++) {
    wrap[vectors + v] = -(int32_t)lanes;
    phases[v] = (uint8_t)(v * width % schedule->layout.period);
  }
  GFI_TRY(plan_layers(schedule, arena, code, error));
  return plan_views(schedule, arena, code->graph.entry_count, error);
}

void gfi_ldpc_schedule_load(gfi_ldpc_schedule *schedule, const int8_t *llr) {
  schedule->kernels.load(&schedule->layout, llr);
  for (size_t i = 0; i < schedule->layers; i++)
    schedule->layout.layers[i].has_messages = false;
  schedule->next_layer = schedule->rounds = schedule->unsettled = 0;
}

static int8_t *absent_posterior(const gfi_ldpc_schedule *schedule) {
  const gfi_ldpc_edge *edge = schedule->open_edge;
  const size_t width = schedule->kernels.vector_bytes;
  return gfi_ldpc_rotate(&schedule->layout, edge->column, edge->shift, width).start;
}

static void update_layers(const gfi_ldpc_schedule *schedule, size_t begin, size_t end,
                          const gfi_ldpc_view *views) {
  const gfi_ldpc_layout *layout = &schedule->layout;
  if (!begin && schedule->open_edge) {
    /* A certain zero in the absent bit's place changes no other message. */
    const size_t edge = (size_t)(schedule->open_edge - layout->layers->edges);
    const int8_t kept = *absent_posterior(schedule);
    *absent_posterior(schedule) = INT8_MAX;
    layout->layers->messages[edge * span_of(schedule)] = 0;
    schedule->kernels.update(layout, 0, ++begin, views, schedule->rule);
    int8_t *column = absent_posterior(schedule);
    column[0] = column[layout->lanes] = kept;
    views += layout->layers->degree;
  }
  schedule->kernels.update(layout, begin, end, views, schedule->rule);
}

void gfi_ldpc_schedule_update(gfi_ldpc_schedule *schedule, size_t begin, size_t end) {
  const gfi_ldpc_layer *layers = schedule->layout.layers;
  if (begin != schedule->next_layer)
    schedule->unsettled = schedule->layers;
  for (; begin < end && schedule->unsettled; begin++, schedule->unsettled--) {
    schedule->kernels.aim(&schedule->layout, begin, schedule->layer_views);
    update_layers(schedule, begin, begin + 1, schedule->layer_views);
  }
  if (begin < end)
    update_layers(schedule, begin, end,
                  (schedule->rounds ? schedule->later_views : schedule->first_views) +
                      (layers[begin].edges - layers->edges));
  schedule->rounds += end == schedule->layers;
  schedule->next_layer = end == schedule->layers ? 0 : end;
}

gfi_ldpc_syndrome gfi_ldpc_schedule_check(const gfi_ldpc_schedule *schedule, size_t layer) {
  if (layer || !schedule->open_edge)
    return schedule->kernels.check(&schedule->layout, layer);
  int8_t *absent = absent_posterior(schedule);
  const int8_t kept = *absent;
  *absent = 0;
  const gfi_ldpc_syndrome syndrome = schedule->kernels.check(&schedule->layout, 0);
  *absent = kept;
  return syndrome;
}
