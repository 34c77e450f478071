/* WAV and RF64 files. */
#include "support.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  fuzz_recording(fuzz_file("x.wav", data, size));
  return 0;
}
