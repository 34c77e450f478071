/* The one reader of users' text files. It takes UTF-8 and UTF-16, with or without a byte-order
 * mark, and any line ends. Blank lines are skipped, and so are comments, which run from '#' or
 * '%' to the end of the line. Numbers are read the same way in every locale, and a word may
 * stand in double quotes, as in CSV. */
#ifndef GFI_TEXT_H
#define GFI_TEXT_H

#include "base/base.h"

/* Reading changes only this struct, so a copy of it saves the position. */
typedef struct gfi_text {
  const char *name;       /* for messages */
  const char *separators; /* NULL, or characters that split words as blanks do, such as ",;" */
  size_t line;            /* of the current line, from 1 */
  const char *cursor, *line_end, *rest;
} gfi_text;

/* The content lives in `arena`, and `path` or `name` must outlive `text`. A file above `max_bytes`
 * is refused. Reading starts before the first line. */
gfec_status gfi_text_open(gfi_text *text, gfi_arena *arena, const char *path, size_t max_bytes,
                          gfec_error *error);
gfec_status gfi_text_from_bytes(gfi_text *text, gfi_arena *arena, const char *name,
                                const void *bytes, size_t count, gfec_error *error);

/* Moves to the next line that holds a word; false at the end of the file. */
bool gfi_text_next_line(gfi_text *text);

/* Words left on the current line. */
size_t gfi_text_words(const gfi_text *text);
bool gfi_text_has_word(const gfi_text *text);

/* Takes the next word if it is this one, in any letter case. */
bool gfi_text_take(gfi_text *text, const char *expected);

/* Each takes the next word of the current line. `what` names it in messages: "a row index". */
gfec_status gfi_text_integer(gfi_text *text, const char *what, long min, long max, long *value,
                             gfec_error *error);
gfec_status gfi_text_real(gfi_text *text, const char *what, double min, double max, double *value,
                          gfec_error *error);

/* Parses all `length` characters as one number, or returns NaN: a decimal with an optional
 * exponent, or a hexadecimal integer such as 0x4601. */
double gfi_parse_number(const char *start, size_t length);

/* Fails with GFEC_ERROR_INPUT and "NAME, line N: " before the message. */
#define gfi_text_fail(text, error, ...)                                                            \
  (gfi_text_describe_error(text, error, __VA_ARGS__), GFEC_ERROR_INPUT)
void gfi_text_describe_error(const gfi_text *text, gfec_error *error, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

#endif
