#include "capture/text_rows.h"

#include <string.h>

static const char blanks[] = " \t\f\v\x1a";

/* Numbers are ASCII, so UTF-16 needs only its zero bytes dropped. */
static void refill(text_rows *rows) {
  rows->tail -= rows->head;
  memmove(rows->buffer, rows->buffer + rows->head, rows->tail);
  rows->head = 0;
  while (!rows->at_end && rows->tail < sizeof rows->buffer - 1) {
    char *fresh = rows->buffer + rows->tail;
    const size_t count = stream_read(rows->in, fresh, sizeof rows->buffer - rows->tail);
    rows->at_end = !count;
    rows->is_wide |= rows->in->position == count && count > 3 &&
                     (!memcmp(fresh, "\xff\xfe", 2) || !memcmp(fresh, "\xfe\xff", 2) ||
                      (!fresh[1] && !fresh[3]) || (!fresh[0] && !fresh[2]));
    for (size_t i = 0; i < count; i++)
      if (fresh[i] || !rows->is_wide)
        rows->buffer[rows->tail++] = fresh[i] ? fresh[i] : '?';
  }
}

/* Copies the next line, or as many whole fields of it as fit. */
static bool next_line(text_rows *rows) {
  if (rows->tail - rows->head < TEXT_ROW_BYTES + 2 && !rows->at_end) {
    if (rows->previewing)
      return false;
    refill(rows);
  }
  const char *from = rows->buffer + rows->head;
  const size_t left = rows->tail - rows->head;
  size_t length = 0;
  if (!left)
    return false;
  while (length < left && length < TEXT_ROW_BYTES && from[length] != '\n' && from[length] != '\r')
    length++;
  rows->line += !rows->continues;
  rows->continues = length < left && from[length] != '\n' && from[length] != '\r';
  rows->has_long_lines |= rows->continues;
  size_t used = length + (length < left);
  if (rows->continues) {
    while (length && from[length] != rows->separator && !strchr(blanks, from[length]))
      length--;
    used = length ? length + 1 : (length = TEXT_ROW_BYTES);
  } else if (used < left && from[length] == '\r' && from[used] == '\n') {
    used++;
  }
  memcpy(rows->row, from, length);
  rows->row[length] = '\0';
  rows->head += used;
  return true;
}

/* Removes byte order marks and comments, and turns typographic signs, digits and spaces into ASCII.
 */
static void clean(char *row) {
  static const struct {
    const char *from;
    char to;
  } signs[] = {{"\xef\xbb\xbf", ' '}, {"\xff\xfe", ' '}, {"\xfe\xff", ' '},
               {"\xe2\x88\x92", '-'}, {"\xc2\xa0", ' '}, {"\xa0", ' '}};
  char *to = row;
  const char *from = row + strspn(row, " ");
  if (*from == '%' || *from == '@') /* a comment, or the address line of a memory file */
    from = "";
  while (*from && *from != '#' && !(from[0] == '/' && from[1] == '/')) {
    size_t length = 1;
    char plain = *from;
    for (size_t i = 0; plain & 0x80 && i < sizeof signs / sizeof signs[0]; i++)
      if (!strncmp(from, signs[i].from, strlen(signs[i].from))) {
        length = strlen(signs[i].from);
        plain = signs[i].to;
      }
    if (!strncmp(from, "\xef\xbc", 2) && (unsigned char)from[2] > 0x80) { /* a full-width form */
      length = 3;
      plain = (char)((from[2] & 0x3F) + ' ');
    }
    *to++ = strchr("[]{}", plain) ? ' ' : plain;
    from += length;
  }
  *to = '\0';
}

static bool is_separator(const text_rows *rows, char c) {
  return c == rows->separator || (rows->separator == ' ' && strchr(blanks, c));
}

static void split(text_rows *rows) {
  size_t count = 0;
  rows->count = 0;
  for (char *next = rows->row; *next;) {
    char *field = next, *end = next;
    for (bool quoted = false; *next && (quoted || !is_separator(rows, *next)); next++) {
      quoted ^= *next == '"';
      if (*next != '"' && (end > field || !strchr(blanks, *next)))
        *end++ = *next;
    }
    next += *next != '\0';
    while (end > field && strchr(blanks, end[-1]))
      end--;
    *end = '\0';
    if (*field || rows->separator != ' ')
      rows->fields[count++] = field;
    if (*field)
      rows->count = count;
  }
}

bool text_rows_next(text_rows *rows) {
  do {
    if (!next_line(rows))
      return false;
    clean(rows->row);
    split(rows);
  } while (!rows->count);
  return true;
}

void text_rows_rewind(text_rows *rows, bool preview) {
  rows->previewing = preview;
  rows->head = rows->line = 0;
  rows->continues = false;
}

/* The separator is the first of the candidates that most rows have. */
void text_rows_open(text_rows *rows, stream *in) {
  static const char candidates[] = ";\t|,";
  size_t having[sizeof candidates - 1] = {0}, total = 0;
  rows->in = in;
  rows->separator = ',';
  refill(rows);
  for (text_rows_rewind(rows, true); next_line(rows);) {
    clean(rows->row);
    total += rows->row[strspn(rows->row, blanks)] != '\0';
    for (size_t i = 0; candidates[i]; i++)
      having[i] += strchr(rows->row, candidates[i]) != NULL;
  }
  rows->separator = ' ';
  for (size_t i = sizeof candidates - 1; i--;)
    if (2 * having[i] >= total && having[i])
      rows->separator = candidates[i];
  text_rows_rewind(rows, true);
}
