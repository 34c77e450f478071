/* The bytes of a file or a pipe, buffered, with waits that Ctrl-C can end. */
#ifndef CLI_CAPTURE_STREAM_H
#define CLI_CAPTURE_STREAM_H

#include "capture/format.h"

enum { STREAM_BUFFER_BYTES = 1 << 16 };

typedef struct stream {
  int descriptor;
  int status; /* STATUS_INPUT after a failed read, STATUS_FRAMES after Ctrl-C */
  bool is_file, abandoned;
  uint64_t origin, size; /* files only; standard input may begin inside its file */
  uint64_t position;     /* of the next byte that stream_read gives */
  bool (*idle)(void *context);
  void *idle_context;
  double waited; /* seconds spent waiting for an empty pipe since `idle` was last called */
  size_t head, tail;
  char name[PATH_BYTES];
  uint8_t buffer[STREAM_BUFFER_BYTES];
} stream;

/* "-" is standard input. The file is protected from being overwritten. */
int stream_open(stream **opened, const char *path);

/* `in` may be NULL. */
void stream_close(stream *in);

/* Returns `count`, or less at the end, after an error or after Ctrl-C. */
size_t stream_read(stream *in, void *bytes, size_t count);

/* Reads at `offset` without moving. A pipe shows only its first STREAM_BUFFER_BYTES, and only
 * before the first stream_read. */
size_t stream_peek(stream *in, uint64_t offset, void *bytes, size_t count);

/* A pipe moves only forward, and only over bytes that were peeked at. */
void stream_seek(stream *in, uint64_t offset);

#endif
