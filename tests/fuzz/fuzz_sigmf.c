/* SigMF metadata, beside a small dataset. */
#include "support.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  static const uint8_t dataset[1001];
  fuzz_file("x.sigmf-data", dataset, sizeof dataset);
  fuzz_recording(fuzz_file("x.sigmf-meta", data, size));
  return 0;
}
