/* Everything that decode makes of a decoded frame: its payload, soft output, report line, progress
 * and the summary. One thread calls it, with the frames in order. */
#ifndef CLI_FRAME_WRITER_H
#define CLI_FRAME_WRITER_H

#include "pipeline/report.h"

typedef struct frame_writer frame_writer;

/* `report_path` may be NULL. `input` and `given` must outlive the writer. */
int frame_writer_open(frame_writer **opened, reader *input, const char *output_path,
                      const char *report_path, const options *given);

/* Takes the next frame, whose payload it may change. The mode may differ from frame to frame, and
 * must outlive the writer. `members` is as for report_frame. */
int frame_writer_put(frame_writer *out, const gfec_mode *mode, const gfec_frame *frame,
                     const char *members);

/* Notes that frames are missing before the next one. */
void frame_writer_gap(frame_writer *out);

int frame_writer_flush(frame_writer *out);

/* The caller may set `threads` and `inverted`, for the summary. */
totals *frame_writer_totals(frame_writer *out);

/* Prints the summary unless `status`, the run's so far, is STATUS_OUTPUT, and frees. Returns the
 * worst of `status`, its own, and STATUS_FRAMES if frames failed. `out` may be NULL. */
int frame_writer_close(frame_writer *out, int status);

#endif
