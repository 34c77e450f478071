/* A file that is mapped into memory, and unmapped from the front. Workers read it in place; a
 * copy by the one reading thread would cost a fifth of the decoding, and limit many cores. */
#ifndef CLI_CAPTURE_MAPPING_H
#define CLI_CAPTURE_MAPPING_H

#include "capture/stream.h"

/* Zero it at first. */
typedef struct mapping {
  uint8_t *start;
  size_t size, released;
  bool was_tried;
} mapping;

/* The address of bytes of the stream, or NULL if they cannot be mapped. If the file shrinks or its
 * disk fails while they are read, the process ends with a message and STATUS_INPUT. */
const void *mapping_find(mapping *map, const stream *in, uint64_t offset, size_t count);

/* Nothing before `address` will be read again. */
void mapping_release(mapping *map, const void *address);

void mapping_close(mapping *map);

#endif
