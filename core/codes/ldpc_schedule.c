#include "codes/ldpc_schedule.h"

static bool is_repeat(const gfi_ldpc_entry *entries, size_t e) {
  return e && entries[e - 1].row == entries[e].row && entries[e - 1].column == entries[e].column;
}

/* Load offsets that bring a column held at one rotation to another. */
static void aim(uint16_t *at, const gfi_ldpc_schedule *schedule, size_t held, size_t wanted) {
  const size_t lanes = schedule->layout.lanes, vectors = schedule->layout.vectors;
  for (size_t v = 0; v < vectors; v++)
    at[v] = (uint16_t)((wanted + lanes - held + v * (schedule->span / vectors)) % lanes);
}

static gfec_status plan_repeats(gfi_ldpc_schedule *schedule, gfi_arena *arena,
                                const gfi_ldpc_graph *graph, gfec_error *error) {
  const gfi_ldpc_entry *entries = graph->entries;
  const size_t frames = schedule->layout.frames, vectors = schedule->layout.vectors;
  size_t count = 0;
  for (size_t e = 0; e < graph->entry_count; e++)
    count += is_repeat(entries, e);
  gfi_ldpc_repeat *repeats = GFI_NEW(arena, gfi_ldpc_repeat, count);
  uint16_t *at = GFI_NEW(arena, uint16_t, count * vectors);
  schedule->before = gfi_alloc(arena, count, schedule->span);
  if (!repeats || !at || !schedule->before)
    return gfi_no_memory(error);
  schedule->repeats = repeats;
  for (size_t e = 0; e < graph->entry_count; e++) {
    if (!is_repeat(entries, e))
      continue;
    aim(at, schedule, entries[e - 1].shift * frames, entries[e].shift * frames);
    repeats[schedule->repeat_count++] = (gfi_ldpc_repeat){entries[e].row, (uint32_t)e, at};
    at += vectors;
  }
  return GFEC_OK;
}

static gfec_status plan_edges(gfi_ldpc_schedule *schedule, gfi_arena *arena,
                              const gfi_ldpc_code *code, gfec_error *error) {
  const gfi_ldpc_graph *graph = &code->graph;
  const gfi_ldpc_entry *entries = graph->entries;
  gfi_ldpc_layout *layout = &schedule->layout;
  gfi_ldpc_edge *edges = GFI_NEW(arena, gfi_ldpc_edge, graph->entry_count);
  uint16_t *load_at = GFI_NEW(arena, uint16_t, graph->entry_count * layout->vectors);
  uint16_t *check_at = GFI_NEW(arena, uint16_t, graph->entry_count * layout->vectors);
  uint32_t *held = GFI_NEW(arena, uint32_t, graph->columns);
  if (!edges || !load_at || !check_at || !held)
    return gfi_no_memory(error);
  for (size_t e = 0; e < graph->entry_count; e++)
    held[entries[e].column] = (uint32_t)(entries[e].shift * layout->frames);
  for (size_t e = 0; e < graph->entry_count; e++) {
    const size_t column = entries[e].column;
    const size_t target = is_repeat(entries, e) ? graph->columns : column;
    edges[e] = (gfi_ldpc_edge){(uint32_t)(column * schedule->stride),
                               (uint32_t)(target * schedule->stride)};
    aim(check_at + e * layout->vectors, schedule, held[column], entries[e].shift * layout->frames);
  }
  /* One iteration, after which every column is held as it was at the start. */
  for (size_t row = 0; row < graph->rows; row++) {
    for (size_t e = code->row_start[row]; e < code->row_start[row + 1]; e++)
      aim(load_at + e * layout->vectors, schedule, held[entries[e].column],
          entries[e].shift * layout->frames);
    for (size_t e = code->row_start[row]; e < code->row_start[row + 1]; e++)
      held[entries[e].column] = (uint32_t)(entries[e].shift * layout->frames);
  }
  layout->edges = edges;
  layout->load_at = load_at;
  layout->check_at = check_at;
  schedule->rest = held;
  return GFEC_OK;
}

gfec_status gfi_ldpc_schedule_build(gfi_ldpc_schedule *schedule, gfi_arena *arena,
                                    const gfi_ldpc_code *code, size_t vector_bytes, size_t frames,
                                    gfec_error *error) {
  const gfi_ldpc_graph *graph = &code->graph;
  const size_t lanes = graph->lifting_size * frames, span = gfi_round_up(lanes, vector_bytes);
  *schedule = (gfi_ldpc_schedule){
      .span = span,
      .stride = span + vector_bytes,
      .layout = {.frames = frames,
                 .lanes = lanes,
                 .vectors = span / vector_bytes,
                 .layers = graph->rows,
                 .layer_start = code->row_start,
                 .posteriors = gfi_alloc(arena, graph->columns + 1, span + vector_bytes),
                 .messages = gfi_alloc(arena, graph->entry_count + 1, span),
                 .minima = gfi_alloc(arena, 3, span),
                 .zeros = gfi_alloc(arena, 1, span)}};
  const gfi_ldpc_layout *layout = &schedule->layout;
  if (!layout->posteriors || !layout->messages || !layout->minima || !layout->zeros)
    return gfi_no_memory(error);
  GFI_TRY(plan_edges(schedule, arena, code, error));
  return plan_repeats(schedule, arena, graph, error);
}
