/* A lane as text, in each of its readings. */
#include "capture/lane_text.h"
#include "support.h"

#include <stdlib.h>

static text_layout read_all(const char *path, unsigned reading, unsigned lane) {
  text_layout layout = {0};
  stream *in;
  lane_text *text = NULL;
  uint8_t *bytes = malloc(TEXT_MIN_READ_BYTES);
  size_t count = 1;
  if (!bytes || stream_open(&in, path))
    abort();
  for (int status = lane_text_open(&text, in, reading, lane, &layout); !status && count;)
    status = lane_text_read(text, bytes, TEXT_MIN_READ_BYTES, &count);
  lane_text_close(text);
  stream_close(in);
  free(bytes);
  return layout;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  const char *path = fuzz_file("x.txt", data, size);
  const text_layout first = read_all(path, 0, 0);
  if (first.lanes > 1)
    read_all(path, 0, first.lanes - 1);
  if (first.readings > 1)
    read_all(path, 1 + size % (first.readings - 1), 0);
  return 0;
}
