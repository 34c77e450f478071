/* The LDPC base graphs of 5G NR: TS 38.212 clause 5.3.2. */
#ifndef GFI_NR_CODE_H
#define GFI_NR_CODE_H

#include "codes/ldpc/ldpc.h"

enum {
  GFI_NR_SETS = 8,
  GFI_NR_MAX_LIFTING_SIZE = 384,
  GFI_NR_UNSENT_COLUMNS = 2,
  GFI_NR_CORE_ROWS = 4, /* each later row has a parity column of its own */
  GFI_NR_MAX_ENTRIES = 316
};

typedef struct gfi_nr_entry {
  uint8_t row, column;
  uint16_t shifts[GFI_NR_SETS];
} gfi_nr_entry;

typedef struct gfi_nr_graph {
  unsigned number, rows, information_columns;
  size_t entry_count;
  const gfi_nr_entry *entries;
} gfi_nr_graph;

extern const gfi_nr_graph gfi_nr_graph_1, gfi_nr_graph_2;

/* The smallest lifting size that is at least `least`, or 0. */
size_t gfi_nr_lifting_size(size_t least);

/* A set of rows has bit r for row r, and always holds the core rows. */
static inline uint64_t gfi_nr_first_rows(size_t count) { return ((uint64_t)1 << count) - 1; }

/* The code of a set of rows leaves out the other rows' parity columns. This says where a column of
 * the base graph is in that code, or -1. */
long gfi_nr_column_in(const gfi_nr_graph *base, uint64_t rows, size_t column);

gfec_status gfi_nr_code_create(const gfi_ldpc_code **code, gfi_arena *arena,
                               const gfi_nr_graph *base, size_t lifting_size, uint64_t rows,
                               gfec_error *error);

#endif
