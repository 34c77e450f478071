#include "codes/ldpc_schedule.h"

#include <string.h>

/* Prefetching pays where the decoder's state overflows the first-level cache, and two layers' does
 * not. This much of that cache is counted on. */
enum { CACHE_BYTES = 24 << 10 };

static size_t span_of(const gfi_ldpc_schedule *schedule) {
  return schedule->layout.vectors * schedule->kernels->vector_bytes;
}

static gfec_status plan_layers(gfi_ldpc_schedule *schedule, gfi_arena *arena,
                               const gfi_ldpc_code *code, gfec_error *error) {
  const size_t layers = schedule->layers;
  gfi_ldpc_edge *edges = GFI_NEW(arena, gfi_ldpc_edge, 2 * code->graph.entry_count);
  uint32_t *layer_start = GFI_NEW(arena, uint32_t, layers + 1);
  uint32_t *plain_until = GFI_NEW(arena, uint32_t, layers);
  if (!edges || !layer_start || !plain_until)
    return gfi_no_memory(error);
  size_t most_repeats = 0;
  for (uint32_t layer = 0, count = 0, plain = 0; layer < layers; layer++) {
    const gfi_ldpc_entry *entries = code->graph.entries;
    const uint32_t *row_start = code->row_start + code->layer_row[layer];
    size_t repeats = 0;
    for (size_t e = row_start[0]; e < row_start[1]; e++) {
      const bool repeat = e > row_start[0] && entries[e - 1].column == entries[e].column;
      edges[count++] = (gfi_ldpc_edge){
          entries[e].column, (uint16_t)(entries[e].shift * schedule->layout.frames), repeat};
      repeats += repeat;
    }
    layer_start[layer + 1] = count;
    most_repeats = GFI_MAX(most_repeats, repeats);
    plain_until[layer] = (uint32_t)layers;
    while ((repeats || (!layer && schedule->open_accumulator)) && plain <= layer)
      plain_until[plain++] = layer;
  }
  schedule->layout.edges = edges;
  schedule->layout.layer_start = layer_start;
  schedule->plain_until = plain_until;
  schedule->before = gfi_alloc(arena, most_repeats, span_of(schedule));
  return schedule->before ? GFEC_OK : gfi_no_memory(error);
}

gfec_status gfi_ldpc_schedule_build(gfi_ldpc_schedule *schedule, gfi_arena *arena,
                                    const gfi_ldpc_code *code, const gfi_settings *settings,
                                    size_t frames, gfec_error *error) {
  const gfi_ldpc_graph *graph = &code->graph;
  const gfi_ldpc_kernels *kernels = GFI_KERNELS(ldpc, settings->isa);
  const size_t width = kernels->vector_bytes;
  const size_t lanes = graph->lifting_size * frames, span = gfi_round_up(lanes, width);
  const bool overflows = (graph->entry_count + graph->columns) * span > 2 * CACHE_BYTES;
  uint16_t *wrap = GFI_NEW(arena, uint16_t, 2 * lanes + span);
  *schedule = (gfi_ldpc_schedule){
      .kernels = kernels,
      .rule = settings->rule,
      .layers = graph->rows,
      .open_accumulator = graph->open_accumulator,
      .layout = {.frames = frames,
                 .lanes = lanes,
                 .vectors = span / width,
                 .columns = graph->columns,
                 .stride = span + width,
                 .wrap = wrap,
                 .prefetch_degree = overflows ? CACHE_BYTES / (4 * span) : 0,
                 .posteriors = gfi_alloc(arena, graph->columns + 1, span + width),
                 .held = GFI_NEW(arena, uint16_t, graph->columns + 1),
                 .messages = gfi_alloc(arena, graph->entry_count + 1 + CACHE_BYTES / span, span),
                 .has_messages = GFI_NEW(arena, bool, graph->rows),
                 .minima = gfi_alloc(arena, 3, span),
                 .zeros = gfi_alloc(arena, 1, span)}};
  const gfi_ldpc_layout *layout = &schedule->layout;
  if (!wrap || !layout->posteriors || !layout->held || !layout->messages || !layout->has_messages ||
      !layout->minima || !layout->zeros)
    return gfi_no_memory(error);
  for (size_t i = 0; i < 2 * lanes + span; i++)
    wrap[i] = (uint16_t)(i % lanes);
  return plan_layers(schedule, arena, code, error);
}

void gfi_ldpc_schedule_load(const gfi_ldpc_schedule *schedule, const int8_t *llr) {
  schedule->kernels->load(&schedule->layout, llr);
  memset(schedule->layout.has_messages, 0, schedule->layers * sizeof(bool));
}

/* A layer's further edges to one column add their change after the others are done. */
static void update_with_repeats(const gfi_ldpc_schedule *schedule, size_t layer) {
  const gfi_ldpc_layout *layout = &schedule->layout;
  const size_t span = span_of(schedule);
  const size_t begin = layout->layer_start[layer], end = layout->layer_start[layer + 1];
  for (size_t e = begin, kept = 0; e < end; e++)
    if (layout->edges[e].repeat)
      memcpy(schedule->before + span * kept++,
             layout->has_messages[layer] ? layout->messages + e * span : layout->zeros, span);
  schedule->kernels->update(layout, layer, layer + 1, schedule->rule);
  for (size_t e = begin, kept = 0; e < end; e++)
    if (layout->edges[e].repeat)
      schedule->kernels->add_change(layout, e, schedule->before + span * kept++);
}

/* The posterior that an open accumulator's first check lacks: lane 0 of the layer's last edge. */
static int8_t *absent_posterior(const gfi_ldpc_layout *layout) {
  const gfi_ldpc_edge edge = layout->edges[layout->layer_start[1] - 1];
  return gfi_ldpc_column(layout, edge.column) + *gfi_ldpc_places(layout, edge.column, edge.shift);
}

/* A certain zero in the absent bit's place changes no other message. */
static void update_open_layer(const gfi_ldpc_schedule *schedule) {
  const gfi_ldpc_layout *layout = &schedule->layout;
  const int8_t kept = *absent_posterior(layout);
  *absent_posterior(layout) = INT8_MAX;
  layout->messages[(layout->layer_start[1] - 1) * span_of(schedule)] = 0;
  update_with_repeats(schedule, 0);
  int8_t *column = absent_posterior(layout);
  column[0] = column[layout->lanes] = kept;
}

void gfi_ldpc_schedule_update(const gfi_ldpc_schedule *schedule, size_t begin, size_t end) {
  while (begin < end) {
    const size_t plain_end = GFI_MIN(schedule->plain_until[begin], end);
    if (begin < plain_end)
      schedule->kernels->update(&schedule->layout, begin, plain_end, schedule->rule);
    else if (!begin && schedule->open_accumulator)
      update_open_layer(schedule);
    else
      update_with_repeats(schedule, begin);
    begin = GFI_MAX(plain_end, begin + 1);
  }
}

gfi_ldpc_syndrome gfi_ldpc_schedule_check(const gfi_ldpc_schedule *schedule, size_t layer) {
  if (layer || !schedule->open_accumulator)
    return schedule->kernels->check(&schedule->layout, layer);
  int8_t *absent = absent_posterior(&schedule->layout);
  const int8_t kept = *absent;
  *absent = 0;
  const gfi_ldpc_syndrome syndrome = schedule->kernels->check(&schedule->layout, 0);
  *absent = kept;
  return syndrome;
}
