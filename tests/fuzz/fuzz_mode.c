/* Mode names. A name that is refused must get a message, and one that is taken must have sizes. */
#include "support.h"

#include <gigafec/gigafec.h>
#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  /* Values can be paths. Without a slash they stay inside the working folder. */
  char *name = memchr(data, '/', size) ? NULL : strndup((const char *)data, size);
  if (!name)
    return 0;
  gfec_mode *mode;
  gfec_error error = {0};
  if (gfec_mode_create(&mode, name, &error) ? !error.message[0]
                                            : !gfec_mode_size(mode, GFEC_PAYLOAD_BITS))
    abort();
  gfec_mode_destroy(mode);
  free(name);
  return 0;
}
