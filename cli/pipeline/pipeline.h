/* Frames on their way through the engine to the sink, the report and the totals, in order and in
 * bounded memory. One thread drives it. */
#ifndef CLI_PIPELINE_H
#define CLI_PIPELINE_H

#include "pipeline/report.h"

typedef struct pipeline pipeline;

/* `frame.input` may be changed to bytes from reader_borrow, which the pipeline gives back. */
typedef struct slot {
  gfec_frame frame; /* cleared, with `input` and `payload` and their lengths set */
  void *input;      /* `frame.input`, followed by the extra bytes asked for */
  bool after_gap;   /* set it if frames are missing before this one */
  char report[256]; /* more members for the report's line, such as "\"sample\":12"; see report.c */
} slot;

/* `report_path` may be NULL. Progress follows `input`, and pending frames come out when it runs
 * dry. */
int pipeline_open(pipeline **opened, reader *input, const char *output_path,
                  const char *report_path, const options *given);

/* The slot for the next frame, to fill in and submit (or to abandon). It waits while all are in
 * use. NULL after a failure, which pipeline_close returns. The mode must outlive the pipeline's
 * engine: see pipeline_finish. */
slot *pipeline_slot(pipeline *line, const gfec_mode *mode, size_t input_bytes, size_t extra_bytes);
void pipeline_submit(pipeline *line);

/* Waits for all submitted frames and writes them. False after a failure. */
bool pipeline_drain(pipeline *line);

/* Drains and stops the engine, after which the modes may be destroyed and no slot is given. */
void pipeline_finish(pipeline *line);

const totals *pipeline_totals(const pipeline *line);

/* Finishes, prints the summary and frees; the reader must still be open. Failed frames give
 * STATUS_FRAMES. `line` may be NULL. */
int pipeline_close(pipeline *line);

#endif
