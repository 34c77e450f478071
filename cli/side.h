/* Files of float32 that go with a recording: --symbol-snr and --matrices. */
#ifndef CLI_SIDE_H
#define CLI_SIDE_H

#include "capture/reader.h"

/* Zeroed, it stands for no file. */
typedef struct side_file {
  reader *input;
  const char *option;
  size_t floats; /* a frame */
  float *fixed;  /* one frame's values, where all frames have the same */
} side_file;

/* `floats` a frame, in items of `item_floats`. A file whose items fit one frame a whole number of
 * times is repeated; a longer one follows the recording. Call side_close whatever it returns. */
int side_open(side_file *side, const char *option, const char *path, size_t floats,
              size_t item_floats);
void side_close(side_file *side);

/* The room that side_next needs. */
static inline size_t side_room(const side_file *side) { return side->fixed ? 0 : side->floats; }

/* Points `*values` at the next frame's values, which are in `room` or live until side_close. */
int side_next(side_file *side, float *room, const float **values);

#endif
