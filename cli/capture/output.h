/* An output file that is never one of the inputs, never ends inside a frame, and keeps its old
 * content until the run has something to put in its place.
 *
 * An output starts, and is emptied, with its first output_write. One that is closed without having
 * started waits for output_settle, which knows how the run ended. So a run that is refused leaves
 * every existing file as it was, whichever check refuses it and whenever its outputs were opened.
 */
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

/* Opens a text file to add to, which other threads and processes may be doing too. The path is
 * held open by output_open, and the first write here starts that output. */
int output_append(output **opened, const char *path);

/* Starts the output without a write. */
int output_start(output *file);

/* Appends one unit, such as a frame or a line. If the disk fills up, the file is cut back to the
 * end of a unit. After a failure every call returns STATUS_OUTPUT. */
int output_write(output *file, const void *unit, size_t bytes);

/* The same for a header or trailer, which alone does not start the output. */
int output_write_framing(output *file, const void *unit, size_t bytes);

int output_flush(output *file);

/* The length of a flushed output in bytes. */
uint64_t output_size(const output *file);

/* Replaces the first bytes of a flushed output. Does nothing once they have gone into a pipe. */
int output_rewrite_start(output *file, const void *start, size_t bytes);

/* Flushes and closes. `file` may be NULL. */
int output_close(output *file);

/* Ends a run, or one file of a batch, that gave `status`. It deals with the outputs that this
 * thread closed before they started. From STATUS_INPUT on they stay as they were, or absent.
 * Otherwise they are the run's empty results. Returns `status`, or a worse one. */
int output_settle(int status);

#endif
