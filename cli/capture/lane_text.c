#include "capture/lane_text.h"

#include "common/message.h"

#include <ctype.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { WORD_ORDERS = 4, MIN_STRING_DIGITS = 4, ENOUGH_ROWS = 32 };

typedef enum value_kind { NUMBERS, HEX_WORDS, BINARY_WORDS, SYMBOL_STRINGS } value_kind;

struct lane_text {
  text_rows rows;
  value_kind kind;
  uint64_t required, chosen; /* sets of columns; with none required, every field is a value */
  unsigned order;            /* of a word: bit 0 reverses its bits, and bit 1 those of each byte */
  size_t digits, spare_bits; /* shorter words are padded to `digits`; the top bits are unused */
  bool grouped;              /* a point, comma or space in a number separates thousands */
  bool started;
  size_t headings;     /* rows before the first value */
  uint64_t stray_line; /* the first line without values since the last that had them, or 0 */
  char stray[48];
  unsigned pending, pending_bits;
};

/* ---- Fields ---- */

/* A comma within a field can only be a decimal one. */
static bool parse_number(char *field, double *value) {
  char *comma = strchr(field, ','), *end;
  if (comma)
    *comma = '.';
  *value = strtod(field, &end);
  return end > field && !*end && !strpbrk(field, "xX");
}

/* The separator in a number such as -1,024, or NULL. */
static char *thousands_separator(char *field) {
  char *digits = field + (*field == '-' || *field == '+');
  char *mark = digits + strspn(digits, "0123456789");
  const bool fits = mark > digits && mark <= digits + 3 && *digits != '0' && *mark &&
                    strchr(".,' ", *mark) && strspn(mark + 1, "0123456789") == 3 && !mark[4];
  return fits ? mark : NULL;
}

typedef struct word {
  char digits[TEXT_ROW_BYTES + 1];
  size_t count;
  char base, highest; /* 'h', 'b' or 0, as the field states it; and its largest digit */
} word;

/* Takes 1f, 0x1F, 1Fh, 8'h1f and 8'b0001_1111. */
static bool parse_word(const char *field, word *found) {
  const char *quote = field + strspn(field, "0123456789");
  found->count = 0;
  found->base = found->highest = 0;
  if (*quote == '\'' && quote[1] && strchr("hHbB", quote[1])) {
    found->base = (char)tolower(quote[1]);
    field = quote + 2;
  } else if (field[0] == '0' && (field[1] == 'x' || field[1] == 'X')) {
    found->base = 'h';
    field += 2;
  }
  for (; isxdigit((unsigned char)*field) || *field == '_'; field++)
    if (*field != '_') {
      const char digit = (char)(*field <= '9' ? *field - '0' : tolower(*field) - 'a' + 10);
      found->digits[found->count++] = digit;
      found->highest = digit > found->highest ? digit : found->highest;
    }
  return found->count && !field[*field == 'h' || *field == 'H'];
}

/* ---- The layout ---- */

/* What the preview shows of a column. */
typedef struct column {
  size_t values, numbers, words, rises, falls;
  size_t thousands, hundreds; /* numbers such as 1,024, and whole ones such as 998 */
  size_t min_digits, max_digits;
  char base, highest,
      highest_first; /* the last is the largest leading digit of the longest words */
  bool has_point, has_minus;
  double last;
} column;

static void observe(column *seen, char *field) {
  word found;
  double value;
  char *mark = thousands_separator(field);
  if (mark)
    *mark = '.';
  const bool is_word = parse_word(field, &found), is_number = parse_number(field, &value);
  if (!is_number) {
    value = (double)strtoull(field, NULL, 16);
    if (!is_word)
      return;
  }
  seen->rises += seen->values && value > seen->last;
  seen->falls += seen->values && value < seen->last;
  seen->last = value;
  seen->values++;
  seen->numbers += is_number;
  seen->thousands += mark != NULL;
  seen->hundreds += is_number && !strpbrk(field, ".eE") && fabs(value) < 1000;
  seen->has_point |= strchr(field, '.') != NULL;
  seen->has_minus |= *field == '-';
  if (!is_word)
    return;
  if (!seen->words++ || found.count < seen->min_digits)
    seen->min_digits = found.count;
  if (found.count > seen->max_digits) {
    seen->max_digits = found.count;
    seen->highest_first = 0;
  }
  if (found.count == seen->max_digits && found.digits[0] > seen->highest_first)
    seen->highest_first = found.digits[0];
  seen->highest = found.highest > seen->highest ? found.highest : seen->highest;
  seen->base = found.base ? found.base : seen->base;
}

typedef struct survey {
  size_t rows, widest;
  column columns[TEXT_COLUMNS], all; /* `all` covers the chosen columns */
} survey;

/* Headings and metadata come first, and a footer or a short word last, so this looks at the rows
 * between the preview's middle and its last eighth. */
static void survey_preview(lane_text *text, survey *seen) {
  text_rows *rows = &text->rows;
  size_t total = 0;
  for (text_rows_rewind(rows, true); text_rows_next(rows);)
    total++;
  *seen = (survey){0};
  text_rows_rewind(rows, true);
  for (size_t row = 0; row < total - (total + 5) / 8 && text_rows_next(rows); row++) {
    if (row < (total - 1) / 2 + (total == 2))
      continue;
    seen->rows++;
    seen->widest = rows->count > seen->widest ? rows->count : seen->widest;
    for (size_t i = 0; i < rows->count; i++) {
      if (i < TEXT_COLUMNS)
        observe(&seen->columns[i], rows->fields[i]);
      if (!text->required || (i < TEXT_COLUMNS && text->chosen >> i & 1))
        observe(&seen->all, rows->fields[i]);
    }
  }
}

/* A column that hardly ever falls is a time, an index or an address, or is constant. */
static bool varies(const column *seen) { return 8 * seen->falls > seen->rises; }

static void choose_columns(lane_text *text, const survey *seen) {
  text->required = text->chosen = 0;
  if (text->rows.has_long_lines || seen->widest > TEXT_COLUMNS)
    return;
  for (size_t i = 0; i < seen->widest; i++)
    if (4 * seen->columns[i].values > seen->rows) {
      text->required |= UINT64_C(1) << i;
      text->chosen |= (uint64_t)varies(&seen->columns[i]) << i;
    }
  if (text->required && !text->chosen)
    text->chosen = UINT64_C(1) << (63 - __builtin_clzll(text->required));
}

/* "-0,93" is one number, where "17,1" after "16,0" is two. */
static bool has_decimal_commas(const lane_text *text, const survey *seen) {
  const column *whole = &seen->columns[0], *fraction = &seen->columns[1];
  if (text->rows.separator != ',' || seen->widest != 2 || whole->has_point || fraction->has_point ||
      fraction->has_minus || fraction->numbers < fraction->values ||
      whole->numbers < whole->values || (whole->rises && !varies(whole)))
    return false;
  return whole->has_minus || (whole->max_digits == 1 && fraction->max_digits > 1);
}

static void choose_kind(lane_text *text, const column *all) {
  const bool only_words = all->words == all->values;
  const bool strings = only_words && all->min_digits == all->max_digits &&
                       all->max_digits >= MIN_STRING_DIGITS && all->base != 'h';
  if (all->base == 'b' || (strings && all->highest <= 1))
    text->kind = BINARY_WORDS;
  else if (strings && all->highest <= 3)
    text->kind = SYMBOL_STRINGS;
  else if (only_words && all->numbers < all->values)
    text->kind = HEX_WORDS;
  text->grouped = all->hundreds && all->hundreds + all->thousands == all->values;
  if (all->min_digits < all->max_digits)
    text->digits = all->max_digits;
  /* Words of 10 or 66 bits never fill their first digit. */
  if (text->kind == HEX_WORDS && all->words >= ENOUGH_ROWS && all->highest_first)
    text->spare_bits = (size_t)__builtin_clz((unsigned)all->highest_first) - 28;
}

static void choose_reading(lane_text *text, unsigned reading, unsigned lane, text_layout *layout) {
  static const char *const orders[WORD_ORDERS] = {
      "words with bit 0 first", "words with the highest bit first",
      "bytes from the right, highest bit first", "bytes from the left, bit 0 first"};
  const unsigned columns = (unsigned)__builtin_popcountll(text->chosen);
  const bool has_words = text->kind == HEX_WORDS || text->kind == BINARY_WORDS;
  const unsigned order_count = has_words ? WORD_ORDERS : 1;
  *layout = (text_layout){.has_words = has_words, .readings = order_count * (1 + (columns > 1))};
  reading %= layout->readings;
  text->order = reading % order_count;
  const bool are_lanes = columns > 1 && (reading < order_count) != has_words;
  layout->lanes = are_lanes ? columns : 1;
  snprintf(layout->reading, sizeof layout->reading, "%s%s%s", has_words ? orders[text->order] : "",
           has_words && columns > 1 ? ", and " : "",
           columns < 2 ? ""
           : are_lanes ? "one lane a column"
                       : "consecutive values along each row");
  if (!are_lanes)
    return;
  for (; lane; lane--)
    text->chosen &= text->chosen - 1;
  text->chosen &= -text->chosen;
}

int lane_text_open(lane_text **opened, stream *in, unsigned reading, unsigned lane,
                   text_layout *layout) {
  lane_text *text = *opened = calloc(1, sizeof *text);
  survey seen;
  if (!text)
    return fail_memory();
  text_rows_open(&text->rows, in);
  survey_preview(text, &seen);
  choose_columns(text, &seen);
  if (has_decimal_commas(text, &seen)) {
    text->rows.separator = ' ';
    survey_preview(text, &seen);
    choose_columns(text, &seen);
  }
  survey_preview(text, &seen);
  if (in->status)
    return in->status;
  if (!seen.rows)
    return fail(STATUS_INPUT, "%s is empty", in->name);
  if (4 * seen.all.values <= seen.rows)
    return fail(STATUS_INPUT, "%s holds no column of numbers or hexadecimal words", in->name);
  if (seen.all.rises > ENOUGH_ROWS && !varies(&seen.all))
    return fail(STATUS_INPUT, "%s holds times or indices, but no column of samples", in->name);
  choose_kind(text, &seen.all);
  choose_reading(text, reading, lane, layout);
  text_rows_rewind(&text->rows, false);
  return STATUS_OK;
}

/* ---- Reading ---- */

static void put_sample(uint8_t **out, double value) {
  const float sample = fabs(value) < 1e38 ? (float)value : NAN;
  memcpy(*out, &sample, sizeof sample);
  *out += sizeof sample;
}

static void put_word(lane_text *text, const word *found, uint8_t **out) {
  const size_t digit_bits = text->kind == HEX_WORDS ? 4 : 1;
  const size_t digits = found->count > text->digits ? found->count : text->digits;
  const size_t bits = digits * digit_bits - text->spare_bits;
  for (size_t i = 0; i < bits; i++) {
    const size_t place = (text->order & 1 ? bits - 1 - i : i) ^ (text->order & 2 ? 7 : 0);
    const size_t digit = place / digit_bits;
    if (digit < found->count)
      text->pending |= ((unsigned)found->digits[found->count - 1 - digit] >> place % digit_bits & 1)
                       << text->pending_bits;
    if (++text->pending_bits == 8) {
      *(*out)++ = (uint8_t)text->pending;
      text->pending = text->pending_bits = 0;
    }
  }
}

/* Converts a field, or returns false if it is no value of the file's kind. */
static bool take_field(lane_text *text, char *field, uint8_t **out) {
  static const char highest[] = {[HEX_WORDS] = 15, [BINARY_WORDS] = 1, [SYMBOL_STRINGS] = 3};
  word found;
  double value;
  if (text->kind == NUMBERS) {
    char *mark = thousands_separator(field);
    if (mark && text->grouped)
      memmove(mark, mark + 1, strlen(mark));
    else if (mark)
      *mark = '.';
    if (!parse_number(field, &value))
      return false;
    put_sample(out, value);
  } else if (!parse_word(field, &found) || found.highest > highest[text->kind] ||
             (text->spare_bits && found.count >= text->digits &&
              found.digits[0] >> (4 - text->spare_bits))) {
    return false;
  } else if (text->kind == SYMBOL_STRINGS) {
    for (size_t i = 0; i < found.count; i++)
      put_sample(out, found.digits[i]);
  } else {
    put_word(text, &found, out);
  }
  return true;
}

/* Converts the row's chosen fields. Returns the first field that is no value, or NULL. A time
 * column is checked only to tell metadata from the first row of values. */
static const char *take_row(lane_text *text, uint8_t **out, const uint8_t *limit) {
  const text_rows *rows = &text->rows;
  if (rows->count < 64 && (text->started ? text->chosen : text->required) >> rows->count)
    return "";
  for (size_t i = 0; i < rows->count; i++) {
    char *field = rows->fields[i];
    column seen = {0};
    if (text->required ? i < TEXT_COLUMNS && text->chosen >> i & 1 : *field != '\0') {
      if ((size_t)(limit - *out) < 4 * strlen(field) + text->digits / 2 + 2 ||
          !take_field(text, field, out))
        return field;
    } else if (!text->started && i < TEXT_COLUMNS && text->required >> i & 1) {
      observe(&seen, field);
      if (!seen.values)
        return field;
    }
  }
  return NULL;
}

int lane_text_read(lane_text *text, uint8_t *bytes, size_t capacity, size_t *count) {
  text_rows *rows = &text->rows;
  uint8_t *out = bytes;
  *count = 0;
  while (*count + TEXT_MIN_READ_BYTES <= capacity && text_rows_next(rows)) {
    const unsigned pending = text->pending, pending_bits = text->pending_bits;
    const char *stray = take_row(text, &out, bytes + capacity);
    if (stray) {
      out = bytes + *count;
      text->pending = pending;
      text->pending_bits = pending_bits;
      text->headings += !text->started;
      if (text->started && !text->stray_line) {
        text->stray_line = rows->line;
        snprintf(text->stray, sizeof text->stray, "%s", stray);
      }
      continue;
    }
    if (text->stray_line)
      return fail(STATUS_INPUT, "%s, line %" PRIu64 ": '%s' is not %s", rows->in->name,
                  text->stray_line, text->stray,
                  text->kind == NUMBERS ? "a number" : "a word like those before it");
    if (!text->started && text->headings > 1)
      say("%s: skipping the text before line %" PRIu64, rows->in->name, rows->line);
    text->started = true;
    *count = (size_t)(out - bytes);
  }
  if (!*count && text->stray_line && !rows->in->status) {
    say("%s: skipping the text from line %" PRIu64 " to the end", rows->in->name, text->stray_line);
    text->stray_line = 0;
  }
  return rows->in->status;
}

void lane_text_close(lane_text *text) { free(text); }
