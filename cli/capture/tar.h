/* Uncompressed tar files, whose members can be read in place. */
#ifndef CLI_CAPTURE_TAR_H
#define CLI_CAPTURE_TAR_H

#include "capture/layout.h"
#include "capture/stream.h"

enum { TAR_BLOCK = 512, TAR_MAX_HEADERS = 10000 };

/* Zero it to begin at the first member. */
typedef struct tar_member {
  char name[PATH_BYTES];
  extent bytes;
  size_t headers; /* read so far */
  int status;
} tar_member;

/* Moves to the next regular file. False at the end, or after an error, which sets `status`. */
bool tar_next(stream *in, tar_member *member);

/* The bytes that fill up a member's last block. */
static inline size_t tar_padding(uint64_t bytes) { return (size_t)(-bytes % TAR_BLOCK); }

/* `folder` and `name` are cut to 99 bytes each. */
void tar_make_header(uint8_t header[TAR_BLOCK], const char *folder, const char *name,
                     uint64_t bytes);

#endif
