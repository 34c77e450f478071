#include "base/text.h"

#include <errno.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>

enum { FIRST_READ = 1 << 16, MAX_QUOTED = 24, END_OF_DOS_FILE = 0x1A };

void gfi_text_describe_error(const gfi_text *text, gfec_error *error, const char *format, ...) {
  char cause[256];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(cause, sizeof cause, format, arguments);
  va_end(arguments);
  gfi_describe_error(error, GFEC_ERROR_INPUT, "%.220s, line %zu: %s", text->name,
                     GFI_MAX(text->line, 1), cause);
}

/* ---- From bytes to ASCII ---- */

typedef enum encoding { UTF8, UTF16_LITTLE, UTF16_BIG } encoding;

static encoding detect_encoding(const uint8_t *bytes, size_t count) {
  if (count < 2)
    return UTF8;
  if ((bytes[0] == 0xFF && bytes[1] == 0xFE) || (bytes[0] && !bytes[1]))
    return UTF16_LITTLE;
  if ((bytes[0] == 0xFE && bytes[1] == 0xFF) || (!bytes[0] && bytes[1]))
    return UTF16_BIG;
  return UTF8;
}

/* A byte that is not part of a UTF-8 sequence of two or three is taken as Latin-1. */
static unsigned next_character(encoding form, const uint8_t *bytes, size_t count, size_t *at) {
  const uint8_t *b = bytes + *at;
  const size_t left = count - *at;
  if (form != UTF8 && left >= 2) {
    *at += 2;
    return form == UTF16_BIG ? b[0] * 256U + b[1] : b[1] * 256U + b[0];
  }
  if (left >= 2 && b[0] >> 5 == 6 && b[1] >> 6 == 2) {
    *at += 2;
    return (b[0] & 31U) << 6 | (b[1] & 63U);
  }
  if (left >= 3 && b[0] >> 4 == 14 && b[1] >> 6 == 2 && b[2] >> 6 == 2) {
    *at += 3;
    return (b[0] & 15U) << 12 | (b[1] & 63U) << 6 | (b[2] & 63U);
  }
  ++*at;
  return b[0];
}

static char to_ascii(unsigned character) {
  switch (character) {
  case '\t': /* kept, as it may mark an empty cell */
    return '\t';
  case '\v':
  case '\f':
  case END_OF_DOS_FILE:
  case 0xA0:   /* no-break space */
  case 0xFEFF: /* byte-order mark */
    return ' ';
  case 0x2212: /* minus sign */
    return '-';
  case '\r':
  case '\n':
    return '\n';
  default:
    return character >= ' ' && character <= '~' ? (char)character : '?';
  }
}

gfec_status gfi_text_from_bytes(gfi_text *text, gfi_arena *arena, const char *name,
                                const void *bytes, size_t count, gfec_error *error) {
  char *out = GFI_NEW(arena, char, count + 1);
  if (!out)
    return gfi_no_memory(error);
  *text = (gfi_text){.name = name, .cursor = out, .line_end = out, .rest = out};
  const encoding form = detect_encoding(bytes, count);
  unsigned previous = 0;
  for (size_t at = 0; at < count;) {
    const unsigned character = next_character(form, bytes, count, &at);
    if (!character)
      return gfi_fail(error, GFEC_ERROR_INPUT, "%s is not a text file", name);
    if (character != '\n' || previous != '\r')
      *out++ = to_ascii(character);
    previous = character;
  }
  return GFEC_OK;
}

static gfec_status too_large(const char *path, size_t max_bytes, gfec_error *error) {
  return gfi_fail(error, GFEC_ERROR_INPUT, "%s is larger than the limit of %zu bytes", path,
                  max_bytes);
}

static gfec_status unreadable(const char *path, gfec_error *error) {
  return gfi_fail(error, GFEC_ERROR_INPUT, "cannot read %s: %s", path, strerror(errno));
}

/* Grows the buffer as it goes, since a pipe has no size. The caller frees *bytes in any case. */
static gfec_status read_all(FILE *file, const char *path, size_t max_bytes, uint8_t **bytes,
                            size_t *count, gfec_error *error) {
  for (size_t capacity = FIRST_READ;; capacity = GFI_MIN(2 * capacity, max_bytes + 1)) {
    uint8_t *larger = realloc(*bytes, capacity);
    if (!larger)
      return gfi_no_memory(error);
    *bytes = larger;
    *count += fread(larger + *count, 1, capacity - *count, file);
    if (ferror(file))
      return unreadable(path, error);
    if (*count > max_bytes)
      return too_large(path, max_bytes, error);
    if (feof(file))
      return GFEC_OK;
  }
}

gfec_status gfi_text_open(gfi_text *text, gfi_arena *arena, const char *path, size_t max_bytes,
                          gfec_error *error) {
  struct stat facts;
  if (stat(path, &facts) == 0 && S_ISREG(facts.st_mode) && (uint64_t)facts.st_size > max_bytes)
    return too_large(path, max_bytes, error);
  FILE *file = fopen(path, "rb");
  if (!file)
    return unreadable(path, error);
  uint8_t *bytes = NULL;
  size_t count = 0;
  gfec_status status = read_all(file, path, max_bytes, &bytes, &count, error);
  fclose(file);
  if (status == GFEC_OK)
    status = gfi_text_from_bytes(text, arena, path, bytes, count, error);
  free(bytes);
  return status;
}

/* ---- Lines and words ---- */

typedef struct word {
  const char *start, *end;
} word;

static bool separates(const gfi_text *text, char c) {
  return c == ' ' || c == '\t' || (text->separators && strchr(text->separators, c));
}

/* Empty at the end of the line. */
static word take_word(gfi_text *text) {
  while (text->cursor < text->line_end && separates(text, *text->cursor))
    text->cursor++;
  const char *start = text->cursor;
  while (text->cursor < text->line_end && !separates(text, *text->cursor))
    text->cursor++;
  const char *end = text->cursor;
  const bool quoted = end - start > 2 && *start == '"' && end[-1] == '"';
  return (word){start + quoted, end - quoted};
}

static bool skip_word(gfi_text *text) {
  const word taken = take_word(text);
  return taken.end > taken.start;
}

bool gfi_text_has_word(const gfi_text *text) {
  gfi_text ahead = *text;
  return skip_word(&ahead);
}

bool gfi_text_take(gfi_text *text, const char *expected) {
  gfi_text ahead = *text;
  const word taken = take_word(&ahead);
  const size_t length = strlen(expected);
  if ((size_t)(taken.end - taken.start) != length ||
      strncasecmp(taken.start, expected, length) != 0)
    return false;
  *text = ahead;
  return true;
}

bool gfi_text_next_line(gfi_text *text) {
  while (*text->rest) {
    text->line++;
    text->cursor = text->rest;
    text->line_end = text->cursor + strcspn(text->cursor, "#%\n");
    text->rest = text->line_end + strcspn(text->line_end, "\n");
    text->rest += *text->rest == '\n';
    if (gfi_text_has_word(text))
      return true;
  }
  text->cursor = text->line_end;
  return false;
}

size_t gfi_text_words(const gfi_text *text) {
  gfi_text ahead = *text;
  size_t count = 0;
  while (skip_word(&ahead))
    count++;
  return count;
}

/* ---- Numbers ---- */

static bool take_character(word *rest, const char *choices) {
  const bool found = rest->start < rest->end && strchr(choices, *rest->start);
  rest->start += found;
  return found;
}

static double take_sign(word *rest) {
  return !take_character(rest, "+") && take_character(rest, "-") ? -1 : 1;
}

/* Appends decimal digits to *value, and counts them. */
static double take_digits(word *rest, double *value) {
  const char *first = rest->start;
  for (; rest->start < rest->end && *rest->start >= '0' && *rest->start <= '9'; rest->start++)
    *value = *value * 10 + (*rest->start - '0');
  return (double)(rest->start - first);
}

static double parse_hexadecimal(word rest) {
  static const char digits[] = "0123456789abcdefABCDEF";
  double value = 0;
  for (; rest.start < rest.end; rest.start++) {
    const char *digit = memchr(digits, *rest.start, sizeof digits - 1);
    if (!digit)
      return NAN;
    value = 16 * value + (double)(digit - digits - (digit >= digits + 16 ? 6 : 0));
  }
  return value;
}

/* Not strtod, which would follow the caller's locale. */
double gfi_parse_number(const char *start, size_t length) {
  word rest = {start, start + length};
  if (length > 2 && start[0] == '0' && (start[1] == 'x' || start[1] == 'X'))
    return parse_hexadecimal((word){start + 2, rest.end});
  const double sign = take_sign(&rest);
  double digits = 0, exponent = 0;
  const double whole = take_digits(&rest, &digits);
  const double decimals = take_character(&rest, ".") ? take_digits(&rest, &digits) : 0;
  if (take_character(&rest, "eE")) {
    const double exponent_sign = take_sign(&rest);
    if (take_digits(&rest, &exponent) == 0)
      return NAN;
    exponent *= exponent_sign;
  }
  if (whole + decimals == 0 || rest.start != rest.end)
    return NAN;
  exponent -= decimals;
  if (exponent == 0)
    return sign * digits;
  return sign * (exponent < 0 ? digits / pow(10, -exponent) : digits * pow(10, exponent));
}

static gfec_status take_number(gfi_text *text, const char *what, double min, double max, bool whole,
                               double *value, gfec_error *error) {
  const word taken = take_word(text);
  const int length = (int)GFI_MIN(taken.end - taken.start, MAX_QUOTED);
  if (!length)
    return gfi_text_fail(text, error, "the line ends where %s should be", what);
  *value = gfi_parse_number(taken.start, (size_t)(taken.end - taken.start));
  /* Numerical programs write whole numbers with 18 decimals, which leaves a rounding error. */
  if (whole)
    *value = fabs(*value - round(*value)) < 1e-6 ? round(*value) : NAN;
  if (isnan(*value))
    return gfi_text_fail(text, error, "expected %s, found '%.*s'%s", what, length, taken.start,
                         !whole && memchr(taken.start, ',', (size_t)length)
                             ? "; write decimals with a point, and put blanks between numbers"
                             : "");
  if (*value < min || *value > max)
    return gfi_text_fail(text, error, "%s must be from %.10g to %.10g, not %.*s", what, min, max,
                         length, taken.start);
  return GFEC_OK;
}

gfec_status gfi_text_integer(gfi_text *text, const char *what, long min, long max, long *value,
                             gfec_error *error) {
  double number;
  GFI_TRY(take_number(text, what, (double)min, (double)max, true, &number, error));
  *value = (long)number;
  return GFEC_OK;
}

gfec_status gfi_text_real(gfi_text *text, const char *what, double min, double max, double *value,
                          gfec_error *error) {
  return take_number(text, what, min, max, false, value, error);
}
