/* Writes symbols or samples in any format that holds them. */
#ifndef CLI_CAPTURE_WRITER_H
#define CLI_CAPTURE_WRITER_H

#include "capture/format.h"

typedef struct writer writer;

/* SigMF records the mode, sample rate and frequency of `info`; WAV records the sample rate. */
int writer_open(writer **opened, const char *path, file_format format, const capture_info *info);

/* Appends float pairs as one unit (see output_write). In an integer format 1.0 becomes 1/8 of full
 * scale in 16 bits and 1/4 in 8 bits, which leaves room for peaks and noise. */
int writer_samples(writer *file, const float *samples, size_t count);
int writer_flush(writer *file);

/* Completes the headers, warns of clipped samples, and frees. `file` may be NULL. */
int writer_close(writer *file);

#endif
