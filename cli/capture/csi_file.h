/* Channel state information (CSI) in float32 files that go with a recording: --symbol-snr and
 * --matrices. */
#ifndef CLI_CSI_FILE_H
#define CLI_CSI_FILE_H

#include "capture/reader.h"

/* Zeroed, it stands for no file. */
typedef struct csi_file {
  reader *input;
  const char *option;
  size_t floats; /* in each frame */
  float *fixed;  /* one frame's values, where all frames have the same */
} csi_file;

/* `floats` a frame, in items of `item_floats`. A file whose items fit one frame a whole number of
 * times is repeated; a longer one follows the recording. Call csi_file_close whatever it returns.
 */
int csi_file_open(csi_file *csi, const char *option, const char *path, size_t floats,
                  size_t item_floats);
void csi_file_close(csi_file *csi);

/* The floats of `room` that csi_file_next needs. */
static inline size_t csi_file_room(const csi_file *csi) { return csi->fixed ? 0 : csi->floats; }

/* Points `*values` at the next frame's values, which are in `room` or live until csi_file_close. */
int csi_file_next(csi_file *csi, float *room, const float **values);

#endif
