#include "codes/ldpc/matrix_file.h"

#include <stdlib.h>

static gfec_status too_many_ones(const gfi_text *text, gfec_error *error) {
  return gfi_text_fail(text, error, "the matrix has more than %d ones, which is the limit",
                       GFI_MATRIX_MAX_ONES);
}

static gfec_status check_side(const gfi_text *text, const char *what, long long count,
                              gfec_error *error) {
  if (count <= GFI_MATRIX_MAX_SIDE)
    return GFEC_OK;
  return gfi_text_fail(text, error, "the matrix has %lld %s; the limit is %d", count, what,
                       GFI_MATRIX_MAX_SIDE);
}

/* ---- alist ---- */

/* The columns or the rows. */
typedef struct side {
  const char *name, *index_name, *weight_name;
  long count, heaviest;
  uint32_t *start;   /* of each list in `indices`, and then their end */
  uint32_t *indices; /* from 0; each list is sorted */
} side;

typedef struct alist {
  gfi_text text;
  bool by_lines; /* each item has a line of its own, so an error shows on the line that has it */
  gfi_arena *arena;
  gfec_error *error;
  side columns, rows;
  size_t *column_lines;
} alist;

static gfec_status take(alist *file, bool begins_item, const char *what, long least, long most,
                        long *value) {
  if ((begins_item || !file->by_lines) && !gfi_text_has_word(&file->text) &&
      !gfi_text_next_line(&file->text))
    return gfi_text_fail(&file->text, file->error, "the file ends where %s should follow", what);
  return gfi_text_integer(&file->text, what, least, most, value, file->error);
}

static gfec_status end_item(const alist *file, long count) {
  if (!file->by_lines || !gfi_text_has_word(&file->text))
    return GFEC_OK;
  return gfi_text_fail(&file->text, file->error, "expected %ld numbers, but found %zu", count,
                       (size_t)count + gfi_text_words(&file->text));
}

static gfec_status read_header(alist *file) {
  side *columns = &file->columns, *rows = &file->rows;
  GFI_TRY(take(file, true, "the number of columns", 1, INT32_MAX, &columns->count));
  GFI_TRY(take(file, false, "the number of rows", 1, INT32_MAX, &rows->count));
  GFI_TRY(end_item(file, 2));
  GFI_TRY(check_side(&file->text, "columns", columns->count, file->error));
  GFI_TRY(check_side(&file->text, "rows", rows->count, file->error));
  GFI_TRY(take(file, true, "the largest column weight", 1, rows->count, &columns->heaviest));
  GFI_TRY(take(file, false, "the largest row weight", 1, columns->count, &rows->heaviest));
  return end_item(file, 2);
}

static gfec_status read_weights(alist *file, side *lists) {
  lists->start = GFI_NEW(file->arena, uint32_t, (size_t)lists->count + 1);
  if (!lists->start)
    return gfi_no_memory(file->error);
  for (long i = 0; i < lists->count; i++) {
    long weight;
    if (i && file->by_lines && !gfi_text_has_word(&file->text))
      return gfi_text_fail(&file->text, file->error, "expected %ld %s weights, but found %ld",
                           lists->count, lists->name, i);
    GFI_TRY(take(file, i == 0, lists->weight_name, 0, lists->heaviest, &weight));
    lists->start[i + 1] = lists->start[i] + (uint32_t)weight;
    if (lists->start[i + 1] > GFI_MATRIX_MAX_ONES)
      return too_many_ones(&file->text, file->error);
  }
  lists->indices = GFI_NEW(file->arena, uint32_t, lists->start[lists->count]);
  return lists->indices ? end_item(file, lists->count) : gfi_no_memory(file->error);
}

static int compare_indices(const void *left, const void *right) {
  const uint32_t a = *(const uint32_t *)left, b = *(const uint32_t *)right;
  return (a > b) - (a < b);
}

static void skip_padding_line(gfi_text *text) {
  gfi_text ahead = *text;
  long zero;
  if (!gfi_text_next_line(&ahead))
    return;
  while (gfi_text_has_word(&ahead))
    if (gfi_text_integer(&ahead, "padding", 0, 0, &zero, NULL) != GFEC_OK)
      return;
  *text = ahead;
}

/* Zeros are padding, wherever they stand. An empty list is a line of zeros, or no line at all. */
static gfec_status read_list(alist *file, side *lists, const side *other, long number) {
  uint32_t *list = lists->indices + lists->start[number];
  const size_t weight = lists->start[number + 1] - lists->start[number];
  size_t count = 0;
  if (!weight && file->by_lines)
    skip_padding_line(&file->text);
  for (bool begun = false; count < weight || (file->by_lines && gfi_text_has_word(&file->text));
       begun = true) {
    long index;
    if (begun && file->by_lines && !gfi_text_has_word(&file->text))
      return gfi_text_fail(&file->text, file->error,
                           "%s %ld has weight %zu but lists %zu (indices count from 1)",
                           lists->name, number + 1, weight, count);
    GFI_TRY(take(file, !begun, other->index_name, 0, other->count, &index));
    if (index && count == weight)
      return gfi_text_fail(&file->text, file->error, "%s %ld has weight %zu but lists more",
                           lists->name, number + 1, weight);
    if (index)
      list[count++] = (uint32_t)index - 1;
  }
  qsort(list, weight, sizeof *list, compare_indices);
  for (size_t i = 1; i < weight; i++)
    if (list[i] == list[i - 1])
      return gfi_text_fail(&file->text, file->error, "%s %ld lists %s %u twice", lists->name,
                           number + 1, other->name, list[i] + 1);
  return GFEC_OK;
}

/* Both halves hold as many ones, so they are equal if the one lies within the other. */
static gfec_status compare_row(const alist *file, uint32_t row, gfi_ldpc_entry *entries) {
  const side *columns = &file->columns, *rows = &file->rows;
  for (size_t e = rows->start[row]; e < rows->start[row + 1]; e++) {
    const uint32_t column = rows->indices[e], *start = columns->start + column;
    if (!bsearch(&row, columns->indices + start[0], start[1] - start[0], sizeof row,
                 compare_indices))
      return gfi_text_fail(&file->text, file->error,
                           "row %u lists column %u, but that column (line %zu) does not list it",
                           row + 1, column + 1, file->column_lines[column]);
    entries[e] = (gfi_ldpc_entry){row, column, 0};
  }
  return GFEC_OK;
}

static gfec_status read_end(alist *file) {
  long padding;
  while (gfi_text_has_word(&file->text) || gfi_text_next_line(&file->text))
    if (gfi_text_integer(&file->text, "padding", 0, 0, &padding, NULL) != GFEC_OK)
      return gfi_text_fail(&file->text, file->error, "the file goes on after its last row");
  return GFEC_OK;
}

static gfec_status read_alist_as(gfi_ldpc_graph *graph, alist *file) {
  side *columns = &file->columns, *rows = &file->rows;
  GFI_TRY(read_header(file));
  GFI_TRY(read_weights(file, columns));
  const size_t ones = columns->start[columns->count], weights_line = file->text.line;
  GFI_TRY(read_weights(file, rows));
  if (rows->start[rows->count] != ones)
    return gfi_text_fail(&file->text, file->error,
                         "the row weights add up to %u, but the column weights (line %zu) to %zu",
                         rows->start[rows->count], weights_line, ones);
  gfi_ldpc_entry *entries = GFI_NEW(file->arena, gfi_ldpc_entry, ones);
  file->column_lines = GFI_NEW(file->arena, size_t, (size_t)columns->count);
  if (!entries || !file->column_lines)
    return gfi_no_memory(file->error);
  for (long column = 0; column < columns->count; column++) {
    GFI_TRY(read_list(file, columns, rows, column));
    file->column_lines[column] = file->text.line;
  }
  for (long row = 0; row < rows->count; row++) {
    GFI_TRY(read_list(file, rows, columns, row));
    GFI_TRY(compare_row(file, (uint32_t)row, entries));
  }
  *graph =
      (gfi_ldpc_graph){1, (uint32_t)rows->count, (uint32_t)columns->count, ones, entries, false, 0};
  return read_end(file);
}

/* The format allows line breaks anywhere. Few files use that, so it is the second try. */
static gfec_status read_alist(gfi_ldpc_graph *graph, gfi_arena *arena, const gfi_text *text,
                              gfec_error *error) {
  alist by_lines = {.text = *text,
                    .by_lines = true,
                    .arena = arena,
                    .error = error,
                    .columns = {.name = "column", "a column index", "a column weight"},
                    .rows = {.name = "row", "a row index", "a row weight"}};
  alist by_words = by_lines;
  by_words.by_lines = false;
  by_words.error = NULL;
  const gfec_status status = read_alist_as(graph, &by_lines);
  return status == GFEC_ERROR_INPUT && read_alist_as(graph, &by_words) == GFEC_OK ? GFEC_OK
                                                                                  : status;
}

/* ---- .qc ---- */

static gfec_status check_length(const gfi_text *text, const char *what, size_t count,
                                gfec_error *error) {
  if (gfi_text_words(text) == count)
    return GFEC_OK;
  return gfi_text_fail(text, error, "expected %zu %s, one a block column, but found %zu", count,
                       what, gfi_text_words(text));
}

/* Writers differ on whether rows or columns come first. A check matrix is wider than it is tall. */
static gfec_status read_qc_header(gfi_ldpc_graph *graph, gfi_text *text, gfec_error *error) {
  long first, second, z;
  GFI_TRY(gfi_text_integer(text, "a number of blocks", 1, GFI_MATRIX_MAX_SIDE, &first, error));
  GFI_TRY(gfi_text_integer(text, "a number of blocks", 1, GFI_MATRIX_MAX_SIDE, &second, error));
  GFI_TRY(gfi_text_integer(text, "the lifting size", 1, GFI_MATRIX_MAX_LIFTING, &z, error));
  *graph = (gfi_ldpc_graph){.lifting_size = (uint32_t)z,
                            .rows = (uint32_t)GFI_MIN(first, second),
                            .columns = (uint32_t)GFI_MAX(first, second)};
  return check_side(text, "columns", (long long)graph->columns * z, error);
}

static gfec_status read_shifts(gfi_ldpc_graph *graph, gfi_arena *arena, gfi_text *text,
                               gfec_error *error) {
  const size_t z = graph->lifting_size;
  const size_t room = GFI_MIN((uint64_t)graph->rows * graph->columns, GFI_MATRIX_MAX_ONES / z);
  gfi_ldpc_entry *entries = GFI_NEW(arena, gfi_ldpc_entry, room);
  if (!entries)
    return gfi_no_memory(error);
  graph->entries = entries;
  for (uint32_t row = 0; row < graph->rows; row++) {
    if (!gfi_text_next_line(text))
      return gfi_text_fail(text, error, "the file ends after %u of its %u block rows", row,
                           graph->rows);
    GFI_TRY(check_length(text, "shifts", graph->columns, error));
    for (uint32_t column = 0; column < graph->columns; column++) {
      long shift;
      GFI_TRY(gfi_text_integer(text, "a shift", -1, (long)z - 1, &shift, error));
      if (shift >= 0 && graph->entry_count == room)
        return too_many_ones(text, error);
      if (shift >= 0)
        entries[graph->entry_count++] = (gfi_ldpc_entry){row, column, (uint32_t)shift};
    }
  }
  return GFEC_OK;
}

static gfec_status read_flags(gfi_matrix *matrix, gfi_text *text, gfec_error *error) {
  const size_t z = matrix->graph.lifting_size;
  GFI_TRY(check_length(text, "puncturing flags", matrix->graph.columns, error));
  for (size_t column = 0; column < matrix->graph.columns; column++) {
    long sent;
    GFI_TRY(
        gfi_text_integer(text, "a puncturing flag after the last block row", 0, 1, &sent, error));
    for (size_t i = 0; i < z; i++)
      matrix->punctured[column * z + i] = !sent;
  }
  if (gfi_text_next_line(text))
    return gfi_text_fail(text, error, "the file goes on after its puncturing flags");
  return GFEC_OK;
}

/* Whether there are several lines, all of one length above that of either format's header. */
static bool is_bare_table(gfi_text text) {
  const size_t columns = gfi_text_words(&text);
  size_t rows = 1;
  for (; gfi_text_next_line(&text); rows++)
    if (gfi_text_words(&text) != columns)
      return false;
  return columns > 3 && rows > 1;
}

static gfec_status refuse_bare_table(const gfi_text *text, gfec_error *error) {
  return gfi_text_fail(text, error,
                       "this looks like a table of shifts without a header: put a line before it "
                       "with the numbers of block rows and block columns and the lifting size (1 "
                       "for a plain matrix, whose ones are then 0 and whose zeros are -1)");
}

gfec_status gfi_matrix_read(gfi_matrix *matrix, gfi_arena *arena, gfi_text *text,
                            gfec_error *error) {
  gfi_ldpc_graph *graph = &matrix->graph;
  text->separators = ",;";
  if (!gfi_text_next_line(text))
    return gfi_fail(error, GFEC_ERROR_INPUT, "%.300s holds no matrix: it is empty", text->name);
  const bool quasi_cyclic = gfi_text_words(text) == 3;
  if (quasi_cyclic) {
    GFI_TRY(read_qc_header(graph, text, error));
    GFI_TRY(read_shifts(graph, arena, text, error));
  } else {
    const gfec_status status = read_alist(graph, arena, text, error);
    if (status != GFEC_OK)
      return status == GFEC_ERROR_INPUT && is_bare_table(*text) ? refuse_bare_table(text, error)
                                                                : status;
  }
  matrix->punctured = GFI_NEW(arena, bool, (size_t)graph->columns * graph->lifting_size);
  if (!matrix->punctured)
    return gfi_no_memory(error);
  return quasi_cyclic && gfi_text_next_line(text) ? read_flags(matrix, text, error) : GFEC_OK;
}
