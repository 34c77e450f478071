/* The keys of the mode s2-pl. What is taken must be something that can be sent. */
#include "stream/s2pl_mode.h"
#include "support.h"

#include <gigafec/s2pl.h>
#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  char *text = strndup((const char *)data, size);
  pl_mode mode;
  if (text && !pl_parse(&mode, text) && !pl_complete(&mode, &(capture_info){.sample_rate = 2e6})) {
    if (!mode.pattern_length || mode.gold > GFEC_S2PL_MAX_GOLD || !(mode.sps <= 1000))
      abort();
    for (size_t k = 0; k < mode.pattern_length; k++)
      if (mode.pattern[k] && !gfec_s2pl_mode_name(mode.pattern[k]))
        abort();
  }
  free(text);
  return 0;
}
