#include "capture/llr_file.h"

#include "common/message.h"

#include <stdlib.h>

int llr_file_open(llr_file *out, const char *path, bool has_floats, bool inverts) {
  *out = (llr_file){.has_floats = has_floats, .inverts = inverts};
  return output_open(&out->file, path, true);
}

int llr_file_write(llr_file *out, const int8_t *llrs, size_t count) {
  if (count > out->capacity) {
    free(out->converted);
    out->converted = malloc(count * sizeof(float));
    out->capacity = out->converted ? count : 0;
    if (!out->converted)
      return fail_memory();
  }
  const int sign = out->inverts ? -1 : 1;
  float *floats = out->converted;
  int8_t *bytes = out->converted;
  if (out->has_floats)
    for (size_t i = 0; i < count; i++)
      floats[i] = 0.25F * (float)(sign * llrs[i]);
  else
    for (size_t i = 0; i < count; i++)
      bytes[i] = (int8_t)(sign * llrs[i]);
  return output_write(out->file, out->converted, count * (out->has_floats ? sizeof(float) : 1));
}

int llr_file_close(llr_file *out) {
  free(out->converted);
  return output_close(out->file);
}
