/* Gaussian elimination in two steps. Peeling takes as a pivot every candidate column that is the
 * last one open in some row, and fills nothing in. The few rows that are left over, cleared of
 * those pivots, are eliminated densely, by columns from the right. */
#include "codes/ldpc/systematic.h"

enum { MAX_LEFT_OVER = 8192, QUEUES = 64 };

/* For each row its columns, or for each column its rows. */
typedef struct lists {
  uint32_t *start, *items;
} lists;

typedef struct pivot {
  uint32_t row, column;
} pivot;

typedef struct elimination {
  const gfi_ldpc_graph *plain;
  lists of_row, of_column;
  gfi_arena scratch;

  bool *row_taken, *column_taken, *open;
  uint32_t *open_count; /* of each row */
  /* Rows by their open count, as linked stacks. An entry goes stale when its row's count falls. */
  uint32_t heads[QUEUES], node_count;
  struct node {
    uint32_t row, next;
  } * nodes;
  pivot *pivots;
  size_t rank;
} elimination;

static bool make_lists(lists *made, elimination *e, bool by_row) {
  const gfi_ldpc_graph *plain = e->plain;
  const size_t count = by_row ? plain->rows : plain->columns;
  made->start = GFI_NEW(&e->scratch, uint32_t, count + 1);
  made->items = GFI_NEW(&e->scratch, uint32_t, plain->entry_count);
  if (!made->start || !made->items)
    return false;
  const gfi_ldpc_entry *ones = plain->entries;
  for (size_t i = 0; i < plain->entry_count; i++)
    made->start[by_row ? ones[i].row : ones[i].column]++;
  for (size_t i = 0; i < count; i++)
    made->start[i + 1] += made->start[i];
  for (size_t i = plain->entry_count; i--;)
    made->items[--made->start[by_row ? ones[i].row : ones[i].column]] =
        by_row ? ones[i].column : ones[i].row;
  return true;
}

static void enqueue(elimination *e, uint32_t row) {
  uint32_t *head = &e->heads[GFI_MIN(e->open_count[row], (uint32_t)QUEUES - 1)];
  e->nodes[++e->node_count] = (struct node){row, *head};
  *head = e->node_count;
}

/* A row with the fewest open columns, but not none; -1 if there is no such row. */
static long lightest_row(elimination *e) {
  for (size_t count = 1; count < QUEUES; count++)
    for (uint32_t *head = &e->heads[count]; *head; *head = e->nodes[*head].next)
      if (e->open_count[e->nodes[*head].row])
        return e->nodes[*head].row;
  return -1;
}

static uint32_t heaviest_open_column(const elimination *e, uint32_t row) {
  uint32_t best = 0, most = 0;
  for (size_t i = e->of_row.start[row]; i < e->of_row.start[row + 1]; i++) {
    const uint32_t column = e->of_row.items[i];
    const uint32_t weight = e->of_column.start[column + 1] - e->of_column.start[column];
    if (e->open[column] && weight > most) {
      best = column;
      most = weight;
    }
  }
  return best;
}

static void close_column(elimination *e, uint32_t column) {
  e->open[column] = false;
  for (size_t i = e->of_column.start[column]; i < e->of_column.start[column + 1]; i++) {
    e->open_count[e->of_column.items[i]]--;
    enqueue(e, e->of_column.items[i]);
  }
}

static void take(elimination *e, uint32_t row, uint32_t column) {
  e->row_taken[row] = e->column_taken[column] = true;
  e->pivots[e->rank++] = (pivot){row, column};
}

/* Starts afresh, with the last `candidates` columns open. */
static void peel(elimination *e, size_t candidates) {
  const gfi_ldpc_graph *plain = e->plain;
  memset(e->heads, 0, sizeof e->heads);
  e->rank = e->node_count = 0;
  for (size_t column = 0; column < plain->columns; column++) {
    e->open[column] = column + candidates >= plain->columns;
    e->column_taken[column] = false;
  }
  for (uint32_t row = 0; row < plain->rows; row++) {
    e->row_taken[row] = false;
    e->open_count[row] = 0;
    for (size_t i = e->of_row.start[row]; i < e->of_row.start[row + 1]; i++)
      e->open_count[row] += e->open[e->of_row.items[i]];
    enqueue(e, row);
  }
  for (long row; (row = lightest_row(e)) >= 0;) {
    const uint32_t column = heaviest_open_column(e, (uint32_t)row);
    if (e->open_count[row] == 1)
      take(e, (uint32_t)row, column);
    close_column(e, column);
  }
}

/* The rows left over, as bit vectors of `words` words with one bit for each of them. */
typedef struct dense {
  size_t count, words;
  uint32_t *rows;
  uint64_t *uses;   /* of each row of the matrix: the left-over rows that it is added to */
  uint64_t *sums;   /* of each left-over row still in play: those that make it up now */
  uint64_t *column; /* the column in hand */
} dense;

static void add_words(uint64_t *restrict to, const uint64_t *restrict from, size_t words) {
  gfi_xor_bytes((uint8_t *)to, (const uint8_t *)from, words * sizeof *to);
}

/* A column in the left-over rows, once the pivots' rows have been added to them. */
static void load_column(const elimination *e, const dense *d, uint32_t column) {
  memset(d->column, 0, d->words * sizeof *d->column);
  for (size_t i = e->of_column.start[column]; i < e->of_column.start[column + 1]; i++)
    add_words(d->column, d->uses + e->of_column.items[i] * d->words, d->words);
}

static void clear_pivots(const elimination *e, dense *d) {
  for (uint32_t row = 0; row < e->plain->rows; row++) {
    if (e->row_taken[row])
      continue;
    d->uses[row * d->words + d->count / 64] = d->sums[d->count * d->words + d->count / 64] =
        (uint64_t)1 << d->count % 64;
    d->rows[d->count++] = row;
  }
  for (size_t i = e->rank; i--;) {
    load_column(e, d, e->pivots[i].column);
    add_words(d->uses + e->pivots[i].row * d->words, d->column, d->words);
  }
}

/* If a row in play has the column in hand, clears it from the others and retires that row. */
static void eliminate_column(elimination *e, dense *d, uint32_t column) {
  size_t chosen = d->count;
  for (size_t i = 0; i < d->count; i++) {
    uint64_t *sum = d->sums + i * d->words, product = 0;
    for (size_t w = 0; w < d->words; w++)
      product ^= sum[w] & d->column[w];
    if (__builtin_parityll(product) && chosen == d->count)
      chosen = i;
    else if (__builtin_parityll(product))
      add_words(sum, d->sums + chosen * d->words, d->words);
  }
  if (chosen == d->count)
    return;
  take(e, d->rows[chosen], column);
  d->rows[chosen] = d->rows[--d->count];
  memmove(d->sums + chosen * d->words, d->sums + d->count * d->words, d->words * sizeof *d->sums);
}

static gfec_status eliminate(elimination *e, size_t candidates, gfec_error *error) {
  const gfi_ldpc_graph *plain = e->plain;
  peel(e, candidates);
  if (plain->rows - e->rank > MAX_LEFT_OVER)
    peel(e, plain->columns);
  const size_t count = plain->rows - e->rank, words = (count + 63) / 64;
  if (count > MAX_LEFT_OVER)
    return gfi_fail(error, GFEC_ERROR_UNSUPPORTED,
                    "%zu rows of the check matrix cannot be made triangular; the limit is %d",
                    count, MAX_LEFT_OVER);
  dense d = {.words = words,
             .rows = GFI_NEW(&e->scratch, uint32_t, count),
             .uses = GFI_NEW(&e->scratch, uint64_t, plain->rows * words),
             .sums = GFI_NEW(&e->scratch, uint64_t, count * words),
             .column = GFI_NEW(&e->scratch, uint64_t, words)};
  if (!d.rows || !d.uses || !d.sums || !d.column)
    return gfi_no_memory(error);
  clear_pivots(e, &d);
  for (uint32_t column = plain->columns; d.count && column--;)
    if (!e->column_taken[column]) {
      load_column(e, &d, column);
      eliminate_column(e, &d, column);
    }
  return GFEC_OK;
}

static gfec_status choose_pivots(elimination *e, gfec_error *error) {
  const gfi_ldpc_graph *plain = e->plain;
  e->row_taken = GFI_NEW(&e->scratch, bool, plain->rows);
  e->column_taken = GFI_NEW(&e->scratch, bool, plain->columns);
  e->open = GFI_NEW(&e->scratch, bool, plain->columns);
  e->open_count = GFI_NEW(&e->scratch, uint32_t, plain->rows);
  e->nodes = GFI_NEW(&e->scratch, struct node, 1 + plain->rows + plain->entry_count);
  e->pivots = GFI_NEW(&e->scratch, pivot, plain->rows);
  if (!e->row_taken || !e->column_taken || !e->open || !e->open_count || !e->nodes || !e->pivots ||
      !make_lists(&e->of_row, e, true) || !make_lists(&e->of_column, e, false))
    return gfi_no_memory(error);
  GFI_TRY(eliminate(e, plain->rows, error));
  /* Only now is it known how many of the last columns to prefer. */
  return e->rank < plain->rows ? eliminate(e, e->rank, error) : GFEC_OK;
}

static void reorder(const elimination *e, gfi_ldpc_graph *form, int32_t *position,
                    gfi_ldpc_entry *entries) {
  const gfi_ldpc_graph *plain = e->plain;
  int32_t information = 0, parity = (int32_t)(plain->columns - e->rank);
  for (size_t column = 0; column < plain->columns; column++)
    position[column] = e->column_taken[column] ? parity++ : information++;
  *form = (gfi_ldpc_graph){.lifting_size = 1, .columns = plain->columns, .entries = entries};
  for (size_t row = 0; row < plain->rows; form->rows += e->row_taken[row++])
    for (size_t i = e->of_row.start[row]; e->row_taken[row] && i < e->of_row.start[row + 1]; i++)
      entries[form->entry_count++] =
          (gfi_ldpc_entry){form->rows, (uint32_t)position[e->of_row.items[i]], 0};
}

gfec_status gfi_ldpc_systematic(gfi_ldpc_graph *form, int32_t *position, gfi_arena *arena,
                                const gfi_ldpc_graph *plain, gfec_error *error) {
  gfi_ldpc_entry *entries = GFI_NEW(arena, gfi_ldpc_entry, plain->entry_count);
  if (!entries)
    return gfi_no_memory(error);
  elimination e = {.plain = plain};
  const gfec_status status = choose_pivots(&e, error);
  if (status == GFEC_OK)
    reorder(&e, form, position, entries);
  gfi_arena_free(&e.scratch);
  return status;
}
