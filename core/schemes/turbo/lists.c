#include "schemes/turbo/lists.h"

#include "schemes/turbo/constellations.h"

#include <stdio.h>
#include <string.h>

enum { MAX_DB = 300 };

static bool is_digit(char c) { return c >= '0' && c <= '9'; }

static bool take_minus_infinity(gfi_text *text) {
  return gfi_text_take(text, "-inf") || gfi_text_take(text, "-infinity");
}

/* Leaves `text` before the first line of numbers. */
static void skip_heading(gfi_text *text) {
  text->separators = ",;";
  gfi_text after = *text;
  if (!gfi_text_next_line(&after) || take_minus_infinity(&after) || gfi_text_take(&after, "inf") ||
      gfi_text_take(&after, "nan"))
    return;
  for (const char *at = after.cursor; at < after.line_end; at++)
    if (is_digit(*at) && (at == after.cursor || strchr(" \t,;+-.\"", at[-1])))
      return;
  *text = after;
}

/* "12,5" may be one number or two. Commas are certainly separators where the line has a decimal
 * point, or where they alone separate three numbers or more. */
static gfec_status refuse_decimal_commas(const gfi_text *text, gfec_error *error) {
  size_t commas = 0;
  bool between_digits = false;
  for (const char *at = text->cursor; at < text->line_end; at++) {
    if (*at == '.')
      return GFEC_OK;
    commas += *at == ',';
    between_digits |= *at == ',' && at > text->cursor && at + 1 < text->line_end &&
                      is_digit(at[-1]) && is_digit(at[1]);
  }
  const size_t words = gfi_text_words(text);
  if (!between_digits || (words > 2 && commas + 1 >= words))
    return GFEC_OK;
  return gfi_text_fail(text, error,
                       "a comma between digits is ambiguous: write 12.5 for one number, and put a "
                       "space between two");
}

/* A spreadsheet's error, such as #N/A, looks like a comment. Skipping it would shift every later
 * value. */
static gfec_status refuse_error_cells(const gfi_text *text, gfec_error *error) {
  static const char *const cells[] = {"#DIV/0!", "#N/A", "#NAME?", "#NUM!", "#REF!", "#VALUE!"};
  for (size_t i = 0; i < GFI_COUNT(cells); i++)
    if (strstr(text->rest, cells[i]))
      return gfi_fail(error, GFEC_ERROR_INPUT, "%.200s holds the spreadsheet error %s", text->name,
                      cells[i]);
  return GFEC_OK;
}

/* Counts the empty cells before a line's first value, and sets *gap if there is one between two
 * values. Commas, semicolons and tabs separate cells, but several tabs in a row may only align the
 * columns. */
static size_t leading_cells(const gfi_text *text, bool *gap) {
  size_t leading = 0, separators = 0, values = 0;
  *gap = false;
  for (const char *at = text->cursor; at < text->line_end; at++) {
    if (*at == ',' || *at == ';' || (*at == '\t' && !values)) {
      separators++;
    } else if (!strchr(" \t\r\"", *at)) {
      *gap |= values && separators > 1;
      leading = values++ ? leading : separators;
      separators = 0;
    }
  }
  return leading;
}

/* Skipping an empty cell would move the values after it to the wrong column or sub-channel. An
 * empty margin, the same on every line, does no harm. */
static gfec_status refuse_empty_cells(gfi_text text, gfec_error *error) {
  size_t margin = SIZE_MAX, lines = 0;
  bool gap;
  for (gfi_text each = text; gfi_text_next_line(&each); lines++) {
    const size_t leading = leading_cells(&each, &gap);
    margin = GFI_MIN(margin, leading);
  }
  while (gfi_text_next_line(&text))
    if (leading_cells(&text, &gap) > margin || gap ||
        (lines == 1 && strchr(",;", text.cursor[strspn(text.cursor, " \t\"")])))
      return gfi_text_fail(&text, error, "a cell is empty: fill it in, or remove it");
  return GFEC_OK;
}

static size_t count_words(gfi_text text) {
  size_t count = 0;
  while (gfi_text_next_line(&text))
    count += gfi_text_words(&text);
  return count;
}

/* Whether there are two columns, and the first counts the lines. */
static bool has_index_column(gfi_text text) {
  long lines = 0, first = 0;
  for (long index; gfi_text_next_line(&text); lines++) {
    if (gfi_text_words(&text) != 2 ||
        gfi_text_integer(&text, "", 0, GFI_MAX_SUBCHANNELS, &index, NULL) != GFEC_OK)
      return false;
    first = lines ? first : index;
    if (first > 1 || index != first + lines)
      return false;
  }
  return lines > 2;
}

static gfec_status read_snr(gfi_text *text, float *snr, gfec_error *error) {
  double db = -INFINITY;
  if (!take_minus_infinity(text))
    GFI_TRY(gfi_text_real(text, "an SNR in dB", -MAX_DB, MAX_DB, &db, error));
  *snr = gfi_ratio_of_db(db);
  return GFEC_OK;
}

gfec_status gfi_read_snrs(gfi_text text, gfi_arena *arena, const float **snrs, size_t *count,
                          gfec_error *error) {
  GFI_TRY(refuse_error_cells(&text, error));
  skip_heading(&text);
  GFI_TRY(refuse_empty_cells(text, error));
  const size_t words = count_words(text);
  if (!words || words > GFI_MAX_SUBCHANNELS)
    return gfi_fail(error, GFEC_ERROR_INPUT, "%.200s holds %zu SNRs; expected 1 to %d", text.name,
                    words, GFI_MAX_SUBCHANNELS);
  if (has_index_column(text))
    return gfi_fail(error, GFEC_ERROR_INPUT,
                    "%.200s: the first column numbers the lines; give only the SNRs", text.name);
  float *values = GFI_NEW(arena, float, words);
  if (!values)
    return gfi_no_memory(error);
  *snrs = values;
  *count = words;
  while (gfi_text_next_line(&text)) {
    GFI_TRY(refuse_decimal_commas(&text, error));
    for (size_t left = gfi_text_words(&text); left > 0; left--)
      GFI_TRY(read_snr(&text, values++, error));
  }
  return GFEC_OK;
}

static gfec_status read_constellation(gfi_text *text, long *points, gfec_error *error) {
  *points = 4;
  if (gfi_text_take(text, "qpsk"))
    return GFEC_OK;
  for (; *points <= 4096; *points *= 2)
    for (int hyphen = 0; hyphen < 2; hyphen++) {
      char name[32];
      snprintf(name, sizeof name, "%ld%s%s", *points, hyphen ? "-" : "",
               *points == 8 ? "psk" : "qam");
      if (gfi_text_take(text, name))
        return GFEC_OK;
    }
  return gfi_text_integer(text, "a QAM's size", 4, 4096, points, error);
}

static gfec_status read_row(gfi_text *text, gfi_loading_table *table, gfec_error *error) {
  GFI_TRY(refuse_decimal_commas(text, error));
  const size_t words = gfi_text_words(text);
  if (words != 2 && words != 3)
    return gfi_text_fail(text, error,
                         "expected an SNR in dB, bits a symbol and, if you like, a QAM");
  if (table->count == GFI_MAX_ROWS)
    return gfi_text_fail(text, error, "a table has at most %d rows", GFI_MAX_ROWS);
  double from_db, bits;
  long points = 0;
  GFI_TRY(gfi_text_real(text, "an SNR in dB", -MAX_DB, MAX_DB, &from_db, error));
  GFI_TRY(gfi_text_real(text, "the bits a symbol", 0.1, 11.9, &bits, error));
  if (words == 3)
    GFI_TRY(read_constellation(text, &points, error));
  const unsigned label_bits = gfi_turbo_label_bits(points);
  if (points && !label_bits)
    return gfi_text_fail(text, error, "the QAM must be " GFI_TURBO_SIZES ", not %ld", points);
  if (points && bits >= label_bits)
    return gfi_text_fail(text, error, "%g bits a symbol leave no parity in %ld-QAM", bits, points);
  if (table->count && (float)from_db <= table->rows[table->count - 1].from_db)
    return gfi_text_fail(text, error, "SNRs must rise from row to row");
  gfi_loading_add_row(table, from_db, bits, label_bits);
  return GFEC_OK;
}

gfec_status gfi_read_loading_table(gfi_text text, gfi_loading_table *table, gfec_error *error) {
  GFI_TRY(refuse_error_cells(&text, error));
  skip_heading(&text);
  GFI_TRY(refuse_empty_cells(text, error));
  table->count = 0;
  while (gfi_text_next_line(&text))
    GFI_TRY(read_row(&text, table, error));
  if (!table->count)
    return gfi_fail(error, GFEC_ERROR_INPUT, "%.200s holds no rows", text.name);
  return GFEC_OK;
}

gfec_status gfi_read_interleaver(gfi_text text, gfi_arena *arena, int32_t *order, size_t k,
                                 gfec_error *error) {
  skip_heading(&text);
  if (count_words(text) != k)
    return gfi_fail(error, GFEC_ERROR_INPUT, "%.200s holds %zu indices, but k is %zu", text.name,
                    count_words(text), k);
  bool *seen = GFI_NEW(arena, bool, k + 1);
  if (!seen)
    return gfi_no_memory(error);
  for (size_t i = 0; gfi_text_next_line(&text);)
    for (size_t left = gfi_text_words(&text); left > 0; left--) {
      long index;
      GFI_TRY(gfi_text_integer(&text, "an index", 0, (long)k, &index, error));
      if (seen[index])
        return gfi_text_fail(&text, error, "index %ld appears twice", index);
      seen[index] = true;
      if (seen[0] && seen[k])
        return gfi_text_fail(&text, error, "indices run from 0 to %zu or from 1 to %zu", k - 1, k);
      order[i++] = (int32_t)index;
    }
  for (size_t i = 0; i < k; i++)
    order[i] -= seen[k];
  return GFEC_OK;
}
