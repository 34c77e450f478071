#include "schemes/nr/code.h"

/* Table 5.3.2-1: set i holds the sizes whose odd part is 2i + 1. */
static size_t lifting_set(size_t lifting_size) {
  return (lifting_size >> __builtin_ctzll(lifting_size)) / 2;
}

size_t gfi_nr_lifting_size(size_t least) {
  for (size_t z = GFI_MAX(least, 2); z <= GFI_NR_MAX_LIFTING_SIZE; z++)
    if (lifting_set(z) < GFI_NR_SETS)
      return z;
  return 0;
}

static uint32_t rows_before(uint64_t rows, size_t row) {
  return (uint32_t)__builtin_popcountll(rows & gfi_nr_first_rows(row));
}

long gfi_nr_column_in(const gfi_nr_graph *base, uint64_t rows, size_t column) {
  if (column < base->information_columns)
    return (long)column;
  const size_t row = column - base->information_columns;
  return rows >> row & 1 ? (long)(base->information_columns + rows_before(rows, row)) : -1;
}

gfec_status gfi_nr_code_create(const gfi_ldpc_code **code, gfi_arena *arena,
                               const gfi_nr_graph *base, size_t lifting_size, uint64_t rows,
                               gfec_error *error) {
  gfi_ldpc_entry entries[GFI_NR_MAX_ENTRIES];
  const uint32_t count = rows_before(rows, base->rows);
  gfi_ldpc_graph graph = {.lifting_size = (uint32_t)lifting_size,
                          .rows = count,
                          .columns = base->information_columns + count,
                          .entries = entries,
                          .unsent_columns = GFI_NR_UNSENT_COLUMNS};
  const size_t set = lifting_set(lifting_size);
  for (const gfi_nr_entry *e = base->entries; e < base->entries + base->entry_count; e++)
    if (rows >> e->row & 1)
      entries[graph.entry_count++] = (gfi_ldpc_entry){
          rows_before(rows, e->row), (uint32_t)gfi_nr_column_in(base, rows, e->column),
          e->shifts[set] % graph.lifting_size};
  return gfi_ldpc_code_create(code, arena, &graph, error);
}
