/* The rows of a text file, split into fields. It takes UTF-8 or UTF-16, any line ending, quotes,
 * comments, and fields separated by commas, semicolons, tabs, bars or spaces. */
#ifndef CLI_CAPTURE_TEXT_ROWS_H
#define CLI_CAPTURE_TEXT_ROWS_H

#include "capture/stream.h"

enum {
  TEXT_PREVIEW_BYTES = 1 << 16,
  TEXT_ROW_BYTES = 4096 /* a longer line is read in parts */
};

typedef struct text_rows {
  stream *in;
  char separator; /* a space stands for any run of blanks */
  bool is_wide, previewing, at_end, has_long_lines;
  uint64_t line;  /* the number of the row's line, from 1 */
  bool continues; /* that line has more */
  size_t head, tail, count;
  char *fields[TEXT_ROW_BYTES + 1]; /* trimmed and unquoted; those at the end are not empty */
  char row[TEXT_ROW_BYTES + 1], buffer[TEXT_PREVIEW_BYTES];
} text_rows;

/* Reads the preview, and chooses the separator. `rows` is zeroed. */
void text_rows_open(text_rows *rows, stream *in);

/* Goes back to the first row. With `preview`, rows then end where the preview does; without, there
 * is no going back again. */
void text_rows_rewind(text_rows *rows, bool preview);

/* Moves to the next row that has a field. False at the end, or after a fault in rows->in. */
bool text_rows_next(text_rows *rows);

#endif
