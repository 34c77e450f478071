/* One progress line for the whole run, however many files and threads it has. */
#ifndef CLI_PROGRESS_H
#define CLI_PROGRESS_H

#include "capture/reader.h"

/* Starts the clock. `input_bytes` is what all inputs hold together, or 0 if that is not known. */
void progress_start(uint64_t input_bytes);

/* One file's part. Zero it at first. */
typedef struct progress {
  uint64_t input_bytes, payload_bits;
} progress;

/* Takes the totals of one file so far. It costs little unless much has changed. */
void progress_update(progress *part, const reader *input, uint64_t payload_bits);

#endif
