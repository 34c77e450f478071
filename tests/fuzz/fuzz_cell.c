/* The keys of `gigafec bench nr-cell`. */
#include "sim/cell.h"
#include "support.h"

#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  char *name = strndup((const char *)data, size);
  cell_keys keys;
  if (name && cell_is_named(name) && !cell_read_keys(&keys, name) &&
      (keys.prbs - 1 >= CELL_MAX_PRBS || keys.layers - 1 >= CELL_MAX_LAYERS ||
       keys.users - 1 >= CELL_MAX_USERS))
    abort();
  free(name);
  return 0;
}
