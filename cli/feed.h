/* Cuts a file of aligned frames, in any format, into the pipeline's slots. */
#ifndef CLI_FEED_H
#define CLI_FEED_H

#include "pipeline.h"

typedef struct feed feed;

/* Checks the options against the format and the mode, and opens the side files. Call feed_close
 * whatever it returns, but not before pipeline_finish. */
int feed_open(feed **opened, reader *input, const gfec_mode *mode, const options *given);
void feed_close(feed *frames);

/* Submits every frame. A failure of the pipeline's own is left for pipeline_close to return. */
int feed_run(feed *frames, pipeline *line);

#endif
