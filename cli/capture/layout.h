/* Where a recording's samples lie in its file, and what they are. */
#ifndef CLI_CAPTURE_LAYOUT_H
#define CLI_CAPTURE_LAYOUT_H

#include "capture/datatype.h"
#include "capture/format.h"

#define LAYOUT_OPEN_END UINT64_MAX
enum { LAYOUT_MAX_CHANNELS = 4096 };

typedef struct extent {
  uint64_t begin, end; /* bytes */
} extent;

typedef struct layout {
  datatype type;
  size_t channels;
  extent data;
  extent *gaps; /* headers inside `data`, in order; freed with free */
  size_t gap_count;
  char sha512[129]; /* of `hashed`, in hexadecimal; empty if there is none */
  extent hashed;
  capture_info info;
} layout;

/* The bytes of one sample of every channel. */
static inline size_t layout_stride(const layout *form) {
  return form->channels * datatype_sample_bytes(form->type);
}

#endif
