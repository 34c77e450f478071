/* Streams a file or pipe of any format, in constant memory. */
#ifndef CLI_CAPTURE_READER_H
#define CLI_CAPTURE_READER_H

#include "capture/format.h"

typedef struct reader reader;

/* Opens the channel side, as --format, --channel and --sample-rate say. "-" is standard input. */
int reader_open(reader **opened, const char *path, const options *given);

/* Opens a file of plain bytes, for reader_bytes only. */
int reader_open_bytes(reader **opened, const char *path);

/* `input` may be NULL. */
void reader_close(reader *input);

const char *reader_name(const reader *input);
file_format reader_format(const reader *input);
const capture_info *reader_info(const reader *input);

/* Each returns `count`, or less at the end of the input, after an error or after Ctrl-C. Samples
 * come as float pairs; an integer type's full scale is 1. */
size_t reader_samples(reader *input, float *samples, size_t count);
size_t reader_bytes(reader *input, void *bytes, size_t count);

/* Whether the samples are integers. */
bool reader_has_integers(const reader *input);

/* Whether the library takes the samples as they lie in the file, and if so in which format. */
bool reader_native_format(const reader *input, gfec_format *format);

/* Like reader_samples, but leaves the samples in their native format. */
size_t reader_native_samples(reader *input, void *samples, size_t count);

/* The next bytes of the file without a copy, at any alignment; or NULL, with nothing taken, where
 * they have to be read. Give them back in the same order. */
const void *reader_borrow(reader *input, size_t bytes);
void reader_give_back(reader *input, const void *borrowed);

/* STATUS_INPUT once a read has failed; STATUS_FRAMES if the input ended inside a sample, or if
 * Ctrl-C ended it. */
int reader_status(const reader *input);

/* False for a pipe. */
bool reader_can_rewind(const reader *input);

/* The bytes read so far, and those that there are; the second is 0 for a pipe. */
uint64_t reader_position(const reader *input);
uint64_t reader_size(const reader *input);

/* If the recording has exactly this many channels, they are read as one, sample by sample. */
void reader_join_channels(reader *input, size_t channels);

/* Has `idle` called whenever a pipe has been empty for a while, so that the caller can write what
 * is pending. The input ends if it returns false. */
void reader_on_idle(reader *input, bool (*idle)(void *context), void *context);

#endif
