/* The LDPC base graphs of 5G NR: TS 38.212 clause 5.3.2. */
#ifndef GFI_NR_CODE_H
#define GFI_NR_CODE_H

#include "codes/ldpc/ldpc.h"

enum {
  GFI_NR_SETS = 8,
  GFI_NR_MAX_LIFTING_SIZE = 384,
  GFI_NR_UNSENT_COLUMNS = 2,
  GFI_NR_CORE_ROWS = 4, /* each later row has a parity column of its own */
  GFI_NR_MAX_COLUMNS = 68,
  GFI_NR_MAX_ENTRIES = 316
};

typedef struct gfi_nr_entry {
  uint8_t row, column;
  uint16_t shifts[GFI_NR_SETS];
} gfi_nr_entry;

typedef struct gfi_nr_graph {
  unsigned number, rows, information_columns;
  size_t entry_count;
  const gfi_nr_entry *entries; /* sorted by row and then column */
} gfi_nr_graph;

extern const gfi_nr_graph gfi_nr_graph_1, gfi_nr_graph_2;

/* Base graph 1 or 2; NULL for any other number. */
const gfi_nr_graph *gfi_nr_graph_numbered(unsigned number);

/* The smallest lifting size that is at least `minimum`, or 0. */
size_t gfi_nr_lifting_size(size_t minimum);

/* The shift of a base-graph entry at a lifting size. */
static inline uint32_t gfi_nr_shift(const gfi_nr_entry *entry, uint32_t lifting_size) {
  /* Table 5.3.2-1: set i holds the sizes whose odd part is 2i + 1. */
  return entry->shifts[(lifting_size >> __builtin_ctz(lifting_size)) / 2] % lifting_size;
}

/* A row set has bit r for row r, and always holds the core rows. A decoder runs only the rows whose
 * parity was received; the code of a row set leaves out the other rows and their parity columns. */
static inline uint64_t gfi_nr_first_rows(size_t count) { return ((uint64_t)1 << count) - 1; }

/* One more than the highest row of a set. */
static inline size_t gfi_nr_rows_end(uint64_t rows) { return 64 - (size_t)__builtin_clzll(rows); }

gfec_status gfi_nr_code_create(const gfi_ldpc_code **code, gfi_arena *arena,
                               const gfi_nr_graph *base, size_t lifting_size, uint64_t rows,
                               gfec_error *error);

#endif
