/* One lane's samples or bits from the text that simulators and oscilloscopes save: a value per
 * line, CSV with headings and a time column, strings of digits, or hexadecimal or binary words.
 *
 * The layout is inferred from the first TEXT_PREVIEW_BYTES. Where that leaves a choice (the bit
 * order of words; whether columns are lanes or consecutive values), a file has several readings,
 * and the caller tries them in turn. */
#ifndef CLI_CAPTURE_LANE_TEXT_H
#define CLI_CAPTURE_LANE_TEXT_H

#include "capture/text_rows.h"

enum {
  TEXT_COLUMNS = 40, /* a row with more is a run of consecutive values */
  TEXT_MIN_READ_BYTES = 4 * TEXT_ROW_BYTES + 64
};

typedef struct lane_text lane_text;

typedef struct text_layout {
  bool has_words;    /* it gives packed bits, least significant first; else float samples */
  unsigned readings; /* how many there are */
  unsigned lanes;    /* in this reading */
  char reading[96];  /* in words; empty if there is only one */
} text_layout;

/* Reads lane `lane` of `in`, which must outlive it. Reading 0 is the likeliest. */
int lane_text_open(lane_text **opened, stream *in, unsigned reading, unsigned lane,
                   text_layout *layout);

/* Fills up to `capacity` bytes, at least TEXT_MIN_READ_BYTES. *count is 0 at the end. */
int lane_text_read(lane_text *text, uint8_t *bytes, size_t capacity, size_t *count);

/* `text` may be NULL. */
void lane_text_close(lane_text *text);

#endif
