/* Decodes a file of aligned frames, in any format. */
#ifndef CLI_FRAME_READER_H
#define CLI_FRAME_READER_H

#include "pipeline/frame_writer.h"

/* Checks the options against the format and the mode, opens the CSI files, and passes every frame
 * through the decoder to `out`. */
int decode_frames(reader *input, const gfec_mode *mode, frame_writer *out, const options *given);

#endif
