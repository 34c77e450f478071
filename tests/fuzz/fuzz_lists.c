/* The turbo modes' text files. The input is tried as SNRs, as a loading table and as an
 * interleaver. What is refused must get a message, and what is taken must give a mode that encodes.
 */
#include "support.h"

#include <gigafec/gigafec.h>
#include <stdio.h>
#include <stdlib.h>

static void encode_zeros(const gfec_mode *mode) {
  const uint8_t payload[2] = {0};
  const size_t bytes = 2 * sizeof(float) * gfec_mode_size(mode, GFEC_SYMBOLS);
  float *symbols = malloc(bytes);
  gfec_encoder *encoder;
  if (!symbols || gfec_encoder_create(&encoder, mode, NULL, NULL) ||
      gfec_encode(encoder, payload, sizeof payload, GFEC_CF32, symbols, bytes, NULL))
    abort();
  gfec_encoder_destroy(encoder);
  free(symbols);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  static const char *const modes[] = {"turbo-adaptive,k=16,crc=none,snrs",
                                      "turbo-adaptive,k=16,crc=none,snrs=-5+3+10+40,table",
                                      "turbo,k=16,interleaver"};
  const char *path = fuzz_file("list.txt", data, size);
  for (size_t i = 0; i < sizeof modes / sizeof modes[0]; i++) {
    char name[4200];
    snprintf(name, sizeof name, "%s=%s", modes[i], path);
    gfec_mode *mode;
    gfec_error error = {0};
    if (gfec_mode_create(&mode, name, &error) == GFEC_OK)
      encode_zeros(mode);
    else if (!error.message[0])
      abort();
    gfec_mode_destroy(mode);
  }
  return 0;
}
