/* An output file that is never one of the inputs and never ends inside a frame. */
#ifndef CLI_CAPTURE_OUTPUT_H
#define CLI_CAPTURE_OUTPUT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct output output;

/* Marks a file, if it exists, as one that output_open refuses under any name. Every file that a
 * reader has opened is marked already. */
int output_protect(const char *path);

/* Marks the files that a mode's keys name, such as its matrix. */
int output_protect_mode(const char *mode);

/* Refuses a path as output_open would, without touching the file. */
int output_check(const char *path);

/* "-" is standard output, which is refused for `binary` data if it is a terminal. */
int output_open(output **opened, const char *path, bool binary);

/* Opens a text file to add to, which other threads and processes may be doing too. It has passed
 * output_open before. */
int output_append(output **opened, const char *path);

/* Appends one unit, such as a frame or a line. If the disk fills up, the file is cut back to the
 * end of a unit. After a failure every call returns STATUS_OUTPUT. */
int output_write(output *file, const void *unit, size_t bytes);
int output_flush(output *file);

/* The bytes that have reached the file. */
uint64_t output_size(const output *file);

/* Replaces the first bytes of a flushed file. Does nothing on a pipe. */
int output_rewrite_start(output *file, const void *start, size_t bytes);

/* Flushes and frees. `file` may be NULL. */
int output_close(output *file);

#endif
