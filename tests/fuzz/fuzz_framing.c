/* The keys of the mode s2-pl. A name that is refused must get a message, and one that is taken must
 * describe frames that can be sent. */
#include "support.h"

#include <gigafec/stream.h>
#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  char *name = strndup((const char *)data, size);
  const char *family = gfec_stream_family(name);
  gfec_stream *stream = NULL;
  gfec_error error = {0};
  if (family && !strcmp(family, "s2-pl") &&
      (gfec_stream_create(&stream, name, GFEC_DESCRIPTION, NULL, &error)
           ? !error.message[0]
           : strtol(gfec_stream_value(stream, "payload_bits"), NULL, 10) <= 0))
    abort();
  gfec_stream_destroy(stream);
  free(name);
  return 0;
}
