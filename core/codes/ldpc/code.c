/* An LDPC graph, checked and sorted. */
#include "codes/ldpc/code.h"

#include <stdlib.h>
#include <string.h>

enum { MAX_LIFTING_SIZE = 32768, MAX_EDGES = 1 << 26 };

/* Below MIN_SOLO_LIFTING_SIZE frames are interleaved, up to FULL_LANES lanes or to a budget for the
 * memory of their messages. */
enum { MIN_SOLO_LIFTING_SIZE = 192, FULL_LANES = 448, MAX_MESSAGE_BYTES = 48 << 20 };
enum { WIDEST_VECTOR = 64 };

static int compare_entries(const void *left, const void *right) {
  const gfi_ldpc_entry *a = left, *b = right;
  if (a->row != b->row)
    return a->row < b->row ? -1 : 1;
  if (a->column != b->column)
    return a->column < b->column ? -1 : 1;
  return (a->shift > b->shift) - (a->shift < b->shift);
}

static gfec_status check_graph(const gfi_ldpc_graph *graph, gfec_error *error) {
  const size_t z = graph->lifting_size;
  if (!z || z > MAX_LIFTING_SIZE)
    return gfi_fail(error, GFEC_ERROR_MODE, "the lifting size is %zu; it must be from 1 to %d", z,
                    MAX_LIFTING_SIZE);
  if (!graph->rows || !graph->columns || !graph->entry_count)
    return gfi_fail(error, GFEC_ERROR_MODE, "the check matrix is empty");
  if (GFI_MAX(graph->entry_count, GFI_MAX(graph->rows, graph->columns)) > MAX_EDGES / (z + 16))
    return gfi_fail(error, GFEC_ERROR_MODE,
                    "the check matrix is too large: at lifting size %zu the limit is %zu entries",
                    z, MAX_EDGES / (z + 16));
  for (size_t i = 0; i < graph->entry_count; i++) {
    const gfi_ldpc_entry entry = graph->entries[i];
    if (entry.row >= graph->rows || entry.column >= graph->columns || entry.shift >= z)
      return gfi_fail(error, GFEC_ERROR_MODE,
                      "the entry at row %u, column %u with shift %u lies outside the matrix",
                      entry.row, entry.column, entry.shift);
  }
  return GFEC_OK;
}

typedef struct ranked_row {
  uint64_t rank;
  uint32_t row;
} ranked_row;

static bool ranks_before(ranked_row a, ranked_row b) {
  return a.rank != b.rank ? a.rank < b.rank : a.row < b.row;
}

/* Shell sort. qsort may allocate, and the NR workspace builds codes while it decodes. */
static void sort_rows(ranked_row *rows, size_t count) {
  for (size_t gap = count; gap > 1;) {
    gap = gap < 64 ? 1 : gap / 3 | 1;
    for (size_t i = gap; i < count; i++) {
      const ranked_row moving = rows[i];
      size_t at = i;
      for (; at >= gap && ranks_before(moving, rows[at - gap]); at -= gap)
        rows[at] = rows[at - gap];
      rows[at] = moving;
    }
  }
}

/* Layers are updated in ascending rank. Along an accumulator (DVB), each odd row follows both its
 * neighbours: 0, 2, 1, 4, 3, ... So messages travel both ways equally fast, and the parity columns
 * are still in the cache for their second row. With punctured columns (NR), the small checks with
 * the fewest punctured bits go first, because they recover those bits soonest. */
static uint64_t rank_of(const gfi_ldpc_code *code, uint32_t row) {
  if (!code->graph.unsent_columns)
    return code->graph.open_accumulator ? row + row % 2 * 2 : 0;
  uint64_t rank = 0;
  for (size_t e = code->row_start[row]; e < code->row_start[row + 1]; e++)
    rank += code->graph.entries[e].column < code->graph.unsent_columns ? MAX_EDGES : 1;
  return rank;
}

static gfec_status order_layers(gfi_ldpc_code *code, uint32_t *layer_row, gfi_arena *arena,
                                gfec_error *error) {
  ranked_row *rows = GFI_NEW(arena, ranked_row, code->graph.rows);
  if (!rows)
    return gfi_no_memory(error);
  for (uint32_t row = 0; row < code->graph.rows; row++)
    rows[row] = (ranked_row){rank_of(code, row), row};
  sort_rows(rows, code->graph.rows);
  /* Measured on NR: after that many layers the punctured bits are known well enough that only a
   * check's size matters. */
  enum { RECOVERY_LAYERS = 8 };
  if (code->graph.unsent_columns && code->graph.rows > RECOVERY_LAYERS) {
    for (size_t i = RECOVERY_LAYERS; i < code->graph.rows; i++)
      rows[i].rank = code->row_start[rows[i].row + 1] - code->row_start[rows[i].row];
    sort_rows(rows + RECOVERY_LAYERS, code->graph.rows - RECOVERY_LAYERS);
  }
  for (uint32_t layer = 0; layer < code->graph.rows; layer++) {
    layer_row[layer] = rows[layer].row;
    if (!rows[layer].row)
      code->first_row_layer = layer;
  }
  return GFEC_OK;
}

static bool strictly_ascending(const gfi_ldpc_entry *entries, size_t count) {
  for (size_t i = 1; i < count; i++)
    if (compare_entries(&entries[i - 1], &entries[i]) >= 0)
      return false;
  return true;
}

gfec_status gfi_ldpc_code_create(const gfi_ldpc_code **code, gfi_arena *arena,
                                 const gfi_ldpc_graph *graph, gfec_error *error) {
  GFI_TRY(check_graph(graph, error));
  gfi_ldpc_code *made = GFI_NEW(arena, gfi_ldpc_code, 1);
  gfi_ldpc_entry *entries = GFI_NEW(arena, gfi_ldpc_entry, graph->entry_count);
  uint32_t *row_start = GFI_NEW(arena, uint32_t, graph->rows + 1);
  uint32_t *layer_row = GFI_NEW(arena, uint32_t, graph->rows);
  if (!made || !entries || !row_start || !layer_row)
    return gfi_no_memory(error);
  memcpy(entries, graph->entries, graph->entry_count * sizeof *entries);
  const bool sorted = strictly_ascending(entries, graph->entry_count);
  if (!sorted)
    qsort(entries, graph->entry_count, sizeof *entries, compare_entries);
  for (size_t i = 0; i < graph->entry_count; i++) {
    if (!sorted && i && !compare_entries(&entries[i - 1], &entries[i]))
      return gfi_fail(error, GFEC_ERROR_MODE, "the entry at row %u, column %u is given twice",
                      entries[i].row, entries[i].column);
    row_start[entries[i].row + 1]++;
  }
  *made = (gfi_ldpc_code){.graph = *graph, .row_start = row_start, .layer_row = layer_row};
  for (size_t row = 0; row < graph->rows; row++) {
    made->max_degree = GFI_MAX(made->max_degree, row_start[row + 1]);
    row_start[row + 1] += row_start[row];
  }
  made->graph.entries = entries;
  made->test_interval = gfi_ldpc_batch(made) == 1 ? (graph->rows + 3) / 4 : graph->rows;
  *code = made;
  return order_layers(made, layer_row, arena, error);
}

const gfi_ldpc_graph *gfi_ldpc_code_graph(const gfi_ldpc_code *code) { return &code->graph; }

static size_t percent_filled(size_t lanes) {
  return 100 * lanes / gfi_round_up(lanes, WIDEST_VECTOR);
}

/* A batch runs until its slowest frame ends, so it is no larger than full vectors need. Powers of
 * two, and three, are quick to interleave. */
size_t gfi_ldpc_batch(const gfi_ldpc_code *code) {
  const size_t z = code->graph.lifting_size;
  const size_t lanes = GFI_MIN((size_t)FULL_LANES, MAX_MESSAGE_BYTES / code->graph.entry_count);
  size_t frames = 1;
  if (!code->graph.open_accumulator && z < MIN_SOLO_LIFTING_SIZE)
    while (frames < GFI_LDPC_MAX_BATCH && 2 * frames * z <= lanes)
      frames *= 2;
  const bool three = frames == 4 && percent_filled(3 * z) > percent_filled(4 * z) + 5;
  return three ? 3 : frames;
}

bool gfi_ldpc_needs_narrow_vectors(const gfi_ldpc_code *code) {
  return code->graph.entry_count > MAX_MESSAGE_BYTES / WIDEST_VECTOR;
}

static bool shares_column(const gfi_ldpc_entry *row, size_t degree, size_t e) {
  return (e && row[e - 1].column == row[e].column) ||
         (e + 1 < degree && row[e + 1].column == row[e].column);
}

void gfi_ldpc_list_layers(const gfi_ldpc_code *code, gfec_rule rule, size_t frames,
                          gfi_ldpc_layer *layers, gfi_ldpc_edge *edges) {
  const gfi_ldpc_graph *graph = &code->graph;
  for (uint32_t i = 0, count = 0; i < graph->rows; i++) {
    const uint32_t *start = code->row_start + code->layer_row[i], degree = start[1] - start[0];
    const gfi_ldpc_entry *row = graph->entries + *start;
    layers[i].first_edge = count;
    layers[i].degree = degree;
    layers[i].rule = gfi_ldpc_rule_for(rule, degree, graph->entry_count, graph->columns,
                                       graph->open_accumulator);
    for (size_t e = 0; e < degree; e++)
      if (!shares_column(row, degree, e))
        edges[count++] = (gfi_ldpc_edge){row[e].column, (uint32_t)(row[e].shift * frames)};
    layers[i].single_edges = count - layers[i].first_edge;
    for (size_t e = 0; count - layers[i].first_edge < degree; e++)
      if (shares_column(row, degree, e))
        edges[count++] = (gfi_ldpc_edge){row[e].column, (uint32_t)(row[e].shift * frames)};
  }
}
