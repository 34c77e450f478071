#include "schemes/nr/code.h"

const gfi_nr_graph *gfi_nr_graph_numbered(unsigned number) {
  return number == 1 ? &gfi_nr_graph_1 : number == 2 ? &gfi_nr_graph_2 : NULL;
}

size_t gfi_nr_lifting_size(size_t minimum) {
  for (size_t z = GFI_MAX(minimum, 2); z <= GFI_NR_MAX_LIFTING_SIZE; z++)
    if (z >> __builtin_ctzll(z) < 2 * GFI_NR_SETS)
      return z;
  return 0;
}

gfec_status gfi_nr_code_create(const gfi_ldpc_code **code, gfi_arena *arena,
                               const gfi_nr_graph *base, size_t lifting_size, uint64_t rows,
                               gfec_error *error) {
  gfi_ldpc_entry entries[GFI_NR_MAX_ENTRIES];
  gfi_ldpc_graph graph = {.lifting_size = (uint32_t)lifting_size,
                          .columns = base->information_columns,
                          .entries = entries,
                          .unsent_columns = GFI_NR_UNSENT_COLUMNS};
  const gfi_nr_entry *e = base->entries, *end = e + base->entry_count;
  for (size_t row = 0; rows >> row; row++) {
    const bool kept = rows >> row & 1;
    for (; e < end && e->row == row; e++) {
      /* Only its own row names a parity column after the core's. */
      const bool own = e->column >= base->information_columns + GFI_NR_CORE_ROWS;
      if (kept)
        entries[graph.entry_count++] = (gfi_ldpc_entry){graph.rows, own ? graph.columns : e->column,
                                                        gfi_nr_shift(e, graph.lifting_size)};
    }
    graph.rows += kept;
    graph.columns += kept;
  }
  return gfi_ldpc_code_create(code, arena, &graph, error);
}
