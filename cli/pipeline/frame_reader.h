/* Cuts a file of aligned frames, in any format, into the pipeline's slots. */
#ifndef CLI_FRAME_READER_H
#define CLI_FRAME_READER_H

#include "pipeline/pipeline.h"

typedef struct frame_reader frame_reader;

/* Checks the options against the format and the mode, and opens the side files. Call
 * frame_reader_close whatever it returns, but not before pipeline_finish. */
int frame_reader_open(frame_reader **opened, reader *input, const gfec_mode *mode,
                      const options *given);
void frame_reader_close(frame_reader *frames);

/* Submits every frame. A failure of the pipeline's own is left for pipeline_close to return. */
int frame_reader_run(frame_reader *frames, pipeline *line);

#endif
