#include "codes/ldpc/structure.h"

#include <stdlib.h>

/* An open accumulator is decoded one frame at a time, which pays only with long blocks. */
enum { MAX_LIFTING = 32768, MIN_ACCUMULATOR_LIFTING = 32 };

gfec_status gfi_ldpc_expand(gfi_ldpc_graph *plain, gfi_arena *arena, const gfi_ldpc_graph *graph,
                            gfec_error *error) {
  const uint32_t z = graph->lifting_size;
  gfi_ldpc_entry *entries = GFI_NEW(arena, gfi_ldpc_entry, graph->entry_count * z);
  if (!entries)
    return gfi_no_memory(error);
  for (size_t e = 0; e < graph->entry_count; e++) {
    const gfi_ldpc_entry block = graph->entries[e];
    for (uint32_t i = 0; i < z; i++)
      entries[e * z + i] =
          (gfi_ldpc_entry){block.row * z + i, block.column * z + (i + block.shift) % z, 0};
  }
  *plain = (gfi_ldpc_graph){
      1, graph->rows * z, graph->columns * z, graph->entry_count * z, entries, false, 0};
  return GFEC_OK;
}

/* A guess at the structure. With `accumulator`, rows and parity bits are dealt to their blocks in
 * turn, and the one that the accumulator lacks in its corner counts as there. */
typedef struct guess {
  const gfi_ldpc_graph *plain;
  uint32_t z;
  bool accumulator;
} guess;

static int compare_places(const void *left, const void *right) {
  const gfi_ldpc_entry *a = left, *b = right;
  if (a->row != b->row)
    return a->row < b->row ? -1 : 1;
  return (a->column > b->column) - (a->column < b->column);
}

static bool has_one(const gfi_ldpc_graph *plain, uint32_t row, uint32_t column) {
  const gfi_ldpc_entry key = {row, column, 0};
  return bsearch(&key, plain->entries, plain->entry_count, sizeof key, compare_places) != NULL;
}

static bool ends_in_accumulator(const gfi_ldpc_graph *plain) {
  if (plain->rows >= plain->columns)
    return false;
  const uint32_t k = plain->columns - plain->rows;
  size_t steps = 0;
  for (const gfi_ldpc_entry *one = plain->entries; one < plain->entries + plain->entry_count;
       one++) {
    if (one->column >= k && one->column != k + one->row && one->column + 1 != k + one->row)
      return false;
    steps += one->column >= k;
  }
  return steps + 1 == 2 * (size_t)plain->rows;
}

static uint32_t row_position(const guess *g, uint32_t row) {
  const uint32_t blocks = g->plain->rows / g->z;
  return g->accumulator ? row % blocks * g->z + row / blocks : row;
}

static uint32_t column_position(const guess *g, uint32_t column) {
  const uint32_t k = g->plain->columns - g->plain->rows;
  return g->accumulator && column >= k ? k + row_position(g, column - k) : column;
}

static uint32_t next_in_block(uint32_t index, uint32_t z) {
  return index - index % z + (index + 1) % z;
}

/* Every one must have another after it on its block's diagonal. An accumulator's own ones do. */
static bool fits(const guess *g) {
  const gfi_ldpc_graph *plain = g->plain;
  if (plain->rows % g->z || plain->columns % g->z || (g->accumulator && plain->rows == g->z))
    return false;
  for (const gfi_ldpc_entry *one = plain->entries; one < plain->entries + plain->entry_count;
       one++) {
    if (g->accumulator && one->column >= plain->columns - plain->rows)
      continue;
    const uint32_t row = g->accumulator ? (one->row + plain->rows / g->z) % plain->rows
                                        : next_in_block(one->row, g->z);
    if (!has_one(plain, row, next_in_block(one->column, g->z)))
      return false;
  }
  return true;
}

/* The first row of each block row says it all. Returns how many blocks repeat the one before. */
static size_t list_blocks(const guess *g, gfi_ldpc_graph *lifted, gfi_ldpc_entry *blocks) {
  const gfi_ldpc_graph *plain = g->plain;
  const uint32_t z = g->z;
  size_t count = 0, repeats = 0;
  for (const gfi_ldpc_entry *one = plain->entries; one < plain->entries + plain->entry_count;
       one++) {
    const uint32_t row = row_position(g, one->row), column = column_position(g, one->column);
    if (row % z)
      continue;
    repeats += count && blocks[count - 1].row == row / z && blocks[count - 1].column == column / z;
    blocks[count++] = (gfi_ldpc_entry){row / z, column / z, column % z};
  }
  if (g->accumulator)
    blocks[count++] = (gfi_ldpc_entry){0, plain->columns / z - 1, z - 1};
  *lifted =
      (gfi_ldpc_graph){z, plain->rows / z, plain->columns / z, count, blocks, g->accumulator, 0};
  return repeats;
}

gfec_status gfi_ldpc_lift(gfi_ldpc_graph *graph, gfi_arena *arena, int32_t *position,
                          gfec_error *error) {
  gfi_ldpc_entry *blocks = GFI_NEW(arena, gfi_ldpc_entry, graph->entry_count + 1);
  if (!blocks)
    return gfi_no_memory(error);
  const bool accumulator = ends_in_accumulator(graph);
  guess g = {.plain = graph};
  gfi_ldpc_graph lifted = *graph;
  /* Diagonals of one block cannot be layers of their own. Where most blocks have several, as in a
   * cyclic code, the plain matrix converges in fewer iterations. */
  for (g.z = GFI_MIN(graph->rows, (uint32_t)MAX_LIFTING); g.z; g.z--) {
    g.accumulator = accumulator && g.z >= MIN_ACCUMULATOR_LIFTING;
    if (!fits(&g))
      continue;
    const size_t repeats = list_blocks(&g, &lifted, blocks);
    if (2 * repeats <= lifted.entry_count)
      break;
  }
  for (uint32_t column = 0; column < graph->columns; column++)
    position[column] = (int32_t)column_position(&g, column);
  *graph = lifted;
  return GFEC_OK;
}
