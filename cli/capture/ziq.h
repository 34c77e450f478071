/* SatDump's ZIQ files: a header, then I/Q pairs of int8, int16 or float32, which may be compressed
 * as a series of Zstandard frames. */
#ifndef CLI_CAPTURE_ZIQ_H
#define CLI_CAPTURE_ZIQ_H

#include "capture/layout.h"
#include "capture/stream.h"

typedef struct ziq ziq;

/* Reads the header. *opened is NULL if the samples are not compressed. */
int ziq_open(ziq **opened, stream *in, layout *form);

/* Like stream_read, for the decompressed bytes. A fault is left in the stream's status. */
size_t ziq_read(ziq *file, void *bytes, size_t count);

/* `file` may be NULL. */
void ziq_close(ziq *file);

#endif
