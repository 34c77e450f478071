#include "codes/ldpc/solver.h"

#include <string.h>

enum { MAX_GAP_BITS = 8192, NONE = -1 };

typedef struct builder {
  gfi_ldpc_solver *solver;
  const gfi_ldpc_code *code;
  gfi_arena *arena, scratch;
  gfec_error *error;
  uint32_t *column_start, *column_rows; /* the rows of each column's entries */
  uint32_t *unknowns;                   /* of each row: entries in unknown columns */
  uint32_t *ready, ready_count;         /* rows that came down to one unknown */
  bool *known, *used;                   /* of each column; of each row */
  uint32_t *gap, gap_count;
  uint32_t *terms; /* room for the terms of every row */
} builder;

static gfec_status singular(const builder *b) {
  return gfi_fail(b->error, GFEC_ERROR_UNSUPPORTED,
                  "the parity columns of the check matrix are not invertible");
}

static uint32_t term(const gfi_ldpc_solver *solver, size_t slot, size_t shift) {
  return (uint32_t)(slot * solver->slot_words * 64 + shift % solver->graph->lifting_size);
}

/* A step that sums a row into `slot`; with a `pivot` entry, one that solves the row for it. */
static gfi_ldpc_step row_step(const builder *b, size_t row, size_t slot, long pivot) {
  const gfi_ldpc_graph *graph = &b->code->graph;
  const size_t back = pivot == NONE ? 0 : graph->lifting_size - graph->entries[pivot].shift;
  uint32_t *terms = b->terms + b->code->row_start[row], count = 0;
  for (long e = b->code->row_start[row]; e < (long)b->code->row_start[row + 1]; e++)
    if (e != pivot)
      terms[count++] = term(b->solver, graph->entries[e].column, graph->entries[e].shift + back);
  return (gfi_ldpc_step){(uint32_t)slot, count, terms};
}

static void learn(builder *b, size_t column) {
  b->known[column] = true;
  for (size_t i = b->column_start[column]; i < b->column_start[column + 1]; i++)
    if (--b->unknowns[b->column_rows[i]] == 1)
      b->ready[b->ready_count++] = b->column_rows[i];
}

/* The row's unknown entry in the heaviest column. */
static long heaviest_unknown(const builder *b, size_t row) {
  long best = NONE;
  size_t most = 0;
  for (long e = b->code->row_start[row]; e < (long)b->code->row_start[row + 1]; e++) {
    const size_t column = b->code->graph.entries[e].column;
    const size_t weight = b->column_start[column + 1] - b->column_start[column];
    if (!b->known[column] && weight > most) {
      best = e;
      most = weight;
    }
  }
  return best;
}

static long nearest_row(const builder *b) {
  long best = NONE;
  for (long row = 0; row < (long)b->code->graph.rows; row++)
    if (b->unknowns[row] && (best == NONE || b->unknowns[row] < b->unknowns[best]))
      best = row;
  return best;
}

static void put_aside(builder *b, uint32_t column) {
  b->gap[b->gap_count++] = column;
  learn(b, column);
}

static gfec_status triangulate(builder *b) {
  const gfi_ldpc_graph *graph = &b->code->graph;
  gfi_ldpc_steps *rest = &b->solver->rest;
  for (size_t column = 0; column < graph->columns - graph->rows; column++)
    learn(b, column);
  if (graph->open_accumulator)
    put_aside(b, graph->columns - 1);
  for (size_t next = 0; rest->count + b->gap_count < graph->rows;) {
    if (next == b->ready_count) {
      const long row = nearest_row(b);
      if (row == NONE)
        return singular(b);
      if ((size_t)(b->gap_count + 1) * graph->lifting_size > MAX_GAP_BITS)
        return gfi_fail(b->error, GFEC_ERROR_UNSUPPORTED,
                        "the encoder would need a dense part of more than %d bits", MAX_GAP_BITS);
      put_aside(b, graph->entries[heaviest_unknown(b, (size_t)row)].column);
      continue;
    }
    /* An open accumulator is solved forwards, so that its last row is the one left over. */
    const size_t row = graph->open_accumulator ? rest->count : b->ready[next++];
    if (b->unknowns[row] != 1 && graph->open_accumulator)
      return singular(b);
    if (b->unknowns[row] != 1)
      continue;
    const long pivot = heaviest_unknown(b, row);
    b->used[row] = true;
    rest->steps[rest->count++] = row_step(b, row, graph->entries[pivot].column, pivot);
    learn(b, graph->entries[pivot].column);
  }
  return GFEC_OK;
}

/* The trial clears the gap, takes the steps that the unused rows depend on, and sums those rows. */
static gfec_status plan_trial(builder *b) {
  gfi_ldpc_solver *solver = b->solver;
  const gfi_ldpc_graph *graph = solver->graph;
  const size_t capacity = (size_t)graph->rows + b->gap_count;
  gfi_ldpc_step *steps = GFI_NEW(b->arena, gfi_ldpc_step, capacity);
  bool *needed = GFI_NEW(&b->scratch, bool, graph->columns);
  if (!steps || !needed)
    return gfi_no_memory(b->error);
  size_t first = capacity;
  solver->slots = graph->columns;
  for (size_t row = 0; row < graph->rows; row++)
    if (!b->used[row])
      steps[--first] = row_step(b, row, solver->slots++, NONE);
  for (size_t i = solver->rest.count, marked = capacity; i--;) {
    for (; marked > first; marked--)
      for (size_t t = 0; t < steps[marked - 1].term_count; t++)
        needed[steps[marked - 1].terms[t] / (solver->slot_words * 64)] = true;
    if (needed[solver->rest.steps[i].slot])
      steps[--first] = solver->rest.steps[i];
  }
  for (size_t g = 0; g < b->gap_count; g++)
    steps[--first] = (gfi_ldpc_step){.slot = b->gap[g]};
  solver->trial = (gfi_ldpc_steps){steps + first, capacity - first};
  return GFEC_OK;
}

/* With one bit a column, a run tries 64 columns of the gap at once. */
static void measure_bits(const builder *b, const gfi_circulants *c, gfi_ldpc_steps spread,
                         uint64_t *matrix, size_t half) {
  for (size_t w = 0; w < half; w++) {
    for (size_t g = 0; g < b->gap_count; g++)
      c->store[b->gap[g]] = (uint64_t)(g / 64 == w) << g % 64;
    gfi_circulant_single.run(c, spread);
    for (size_t r = 0; r < b->gap_count; r++)
      matrix[r * 2 * half + w] = c->store[b->solver->graph->columns + r];
  }
}

/* Rows of 2 * `half` words: how the syndrome depends on the gap, and beside it the identity. */
static gfec_status measure_gap(builder *b, uint64_t *matrix, size_t half) {
  const gfi_ldpc_solver *solver = b->solver;
  const size_t z = solver->graph->lifting_size, gaps = b->gap_count;
  gfi_circulants c;
  GFI_TRY(gfi_ldpc_store_create(&c, &b->scratch, solver, b->error));
  const gfi_ldpc_steps clear = {solver->trial.steps, gaps};
  const gfi_ldpc_steps spread = {solver->trial.steps + gaps, solver->trial.count - gaps};
  if (z == 1)
    measure_bits(b, &c, spread, matrix, half);
  for (size_t g = 0; z > 1 && g < gaps; g++) {
    gfi_circulant_generic.run(&c, clear);
    c.column[0] = (uint64_t)1 << 63;
    gfi_circulant_generic.set(&c, b->gap[g]);
    gfi_circulant_generic.run(&c, spread);
    for (size_t r = 0; r < gaps; r++) {
      const uint64_t *response = c.store + (solver->graph->columns + r) * solver->slot_words;
      for (size_t i = 0; i < z; i++)
        for (size_t j = 0; j < z && response[i / 64] >> (63 - i % 64) & 1; j++) {
          const size_t bit = g * z + j;
          matrix[(r * z + (i + j) % z) * 2 * half + bit / 64] |= (uint64_t)1 << bit % 64;
        }
    }
  }
  for (size_t i = 0; i < gaps * z; i++)
    matrix[(2 * i + 1) * half + i / 64] |= (uint64_t)1 << i % 64;
  return GFEC_OK;
}

static void add_row(uint64_t *restrict to, const uint64_t *restrict from, size_t words) {
  for (size_t w = 0; w < words; w++)
    to[w] ^= from[w];
}

static bool eliminate(uint64_t *matrix, size_t size, size_t width) {
  for (size_t i = 0; i < size; i++) {
    uint64_t *column = matrix + i / 64;
    const size_t left = width - i / 64;
    size_t pivot = i;
    while (pivot < size && !(column[pivot * width] >> i % 64 & 1))
      pivot++;
    if (pivot == size)
      return false;
    if (pivot != i)
      add_row(column + i * width, column + pivot * width, left);
    for (size_t row = 0; row < size; row++)
      if (row != i && column[row * width] >> i % 64 & 1)
        add_row(column + row * width, column + i * width, left);
  }
  return true;
}

/* The inverse is made of circulants too, so the first row of each block row says it all. */
static gfec_status plan_gap(builder *b) {
  gfi_ldpc_solver *solver = b->solver;
  const size_t z = solver->graph->lifting_size, size = b->gap_count * z, half = (size + 63) / 64;
  uint64_t *matrix = GFI_NEW(&b->scratch, uint64_t, size * 2 * half);
  solver->gap.steps = GFI_NEW(b->arena, gfi_ldpc_step, b->gap_count);
  if (!matrix || !solver->gap.steps)
    return gfi_no_memory(b->error);
  GFI_TRY(measure_gap(b, matrix, half));
  if (!eliminate(matrix, size, 2 * half))
    return singular(b);
  for (size_t g = 0; g < b->gap_count; g++) {
    const uint64_t *inverse = matrix + (2 * g * z + 1) * half;
    uint32_t count = 0;
    for (size_t w = 0; w < half; w++)
      count += (uint32_t)__builtin_popcountll(inverse[w]);
    uint32_t *terms = GFI_NEW(b->arena, uint32_t, count);
    if (!terms)
      return gfi_no_memory(b->error);
    solver->gap.steps[solver->gap.count++] = (gfi_ldpc_step){b->gap[g], count, terms};
    for (size_t i = 0; i < size; i++)
      if (inverse[i / 64] >> i % 64 & 1)
        *terms++ = term(solver, solver->graph->columns + i / z, i);
  }
  return GFEC_OK;
}

static gfec_status build(builder *b) {
  const gfi_ldpc_graph *graph = &b->code->graph;
  b->column_start = GFI_NEW(&b->scratch, uint32_t, graph->columns + 1);
  b->column_rows = GFI_NEW(&b->scratch, uint32_t, graph->entry_count);
  b->unknowns = GFI_NEW(&b->scratch, uint32_t, graph->rows);
  b->ready = GFI_NEW(&b->scratch, uint32_t, graph->rows);
  b->gap = GFI_NEW(&b->scratch, uint32_t, graph->rows);
  b->known = GFI_NEW(&b->scratch, bool, graph->columns);
  b->used = GFI_NEW(&b->scratch, bool, graph->rows);
  b->terms = GFI_NEW(b->arena, uint32_t, graph->entry_count);
  b->solver->rest.steps = GFI_NEW(b->arena, gfi_ldpc_step, graph->rows);
  if (!b->column_start || !b->column_rows || !b->unknowns || !b->ready || !b->gap || !b->known ||
      !b->used || !b->terms || !b->solver->rest.steps)
    return gfi_no_memory(b->error);
  for (size_t e = 0; e < graph->entry_count; e++)
    b->column_start[graph->entries[e].column]++;
  for (size_t column = 0; column < graph->columns; column++)
    b->column_start[column + 1] += b->column_start[column];
  for (size_t e = graph->entry_count; e--;) {
    b->column_rows[--b->column_start[graph->entries[e].column]] = graph->entries[e].row;
    b->unknowns[graph->entries[e].row]++;
  }
  for (uint32_t row = 0; row < graph->rows; row++)
    if (b->unknowns[row] == 1)
      b->ready[b->ready_count++] = row;
  GFI_TRY(triangulate(b));
  GFI_TRY(plan_trial(b));
  return graph->open_accumulator ? GFEC_OK : plan_gap(b);
}

gfec_status gfi_ldpc_solver_create(const gfi_ldpc_solver **solver, gfi_arena *arena,
                                   const gfi_ldpc_code *code, gfec_error *error) {
  builder b = {
      .solver = GFI_NEW(arena, gfi_ldpc_solver, 1), .code = code, .arena = arena, .error = error};
  if (!b.solver)
    return gfi_no_memory(error);
  if (code->graph.rows > code->graph.columns)
    return singular(&b);
  b.solver->graph = &code->graph;
  b.solver->slot_words = gfi_slot_words(code->graph.lifting_size);
  const gfec_status status = build(&b);
  gfi_arena_free(&b.scratch);
  *solver = b.solver;
  return status;
}
