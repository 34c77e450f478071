/* The names that recorders give their files. */
#include "capture/format.h"
#include "capture/recorder_name.h"
#include "support.h"

#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  char *name = calloc(size + 1, 1);
  if (!name)
    abort();
  const recorder_name found = recorder_name_parse(memcpy(name, data, size));
  const double limit = found.writer ? 1e12 : 0;
  if (!(found.sample_rate >= 0 && found.sample_rate <= limit && found.frequency >= 0 &&
        found.frequency <= limit) ||
      format_of_path(name) > FORMAT_U8)
    abort();
  free(name);
  return 0;
}
