#include "capture/csi_file.h"

#include "common/message.h"

#include <stdlib.h>
#include <string.h>

static int repeat_through_frame(csi_file *csi, size_t bytes) {
  const size_t frame_bytes = csi->floats * sizeof(float);
  csi->fixed = malloc(frame_bytes);
  if (!csi->fixed)
    return fail_memory();
  if (reader_bytes(csi->input, csi->fixed, bytes) < bytes)
    return fail(STATUS_INPUT, "cannot read all of %s", reader_name(csi->input));
  for (size_t at = bytes; at < frame_bytes; at += bytes)
    memcpy((char *)csi->fixed + at, csi->fixed, bytes);
  return STATUS_OK;
}

int csi_file_open(csi_file *csi, const char *option, const char *path, size_t floats,
                  size_t item_floats) {
  *csi = (csi_file){.option = option, .floats = floats};
  int status = reader_open_bytes(&csi->input, path);
  if (status || !reader_can_rewind(csi->input))
    return status;
  const uint64_t bytes = reader_size(csi->input), item_bytes = item_floats * sizeof(float);
  const size_t items = floats / item_floats;
  if (bytes && bytes % item_bytes == 0 && items % (bytes / item_bytes) == 0)
    return repeat_through_frame(csi, (size_t)bytes);
  if (bytes && bytes % (items * item_bytes) == 0)
    return STATUS_OK;
  return fail(STATUS_INPUT,
              "%s %s has %llu bytes, but a frame takes %zu binary items of %llu bytes: give those "
              "for every frame, or a number of items that divides %zu",
              option, path, (unsigned long long)bytes, items, (unsigned long long)item_bytes,
              items);
}

void csi_file_close(csi_file *csi) {
  reader_close(csi->input);
  free(csi->fixed);
}

int csi_file_next(csi_file *csi, float *room, const float **values) {
  *values = csi->fixed;
  if (csi->fixed || !csi->input)
    return STATUS_OK;
  *values = room;
  if (reader_bytes(csi->input, room, csi->floats * sizeof *room) == csi->floats * sizeof *room)
    return STATUS_OK;
  int status = reader_status(csi->input);
  return status ? status
                : fail(STATUS_INPUT, "%s %s ends before the recording does", csi->option,
                       reader_name(csi->input));
}
