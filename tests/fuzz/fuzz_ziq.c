/* ZIQ files. A few bytes can decompress to gigabytes, so only the beginning is read. */
#include "capture/reader.h"
#include "support.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  enum { BLOCK = 1001, MAX_BLOCKS = 200 };
  float samples[2 * BLOCK];
  reader *input;
  if (reader_open(&input, fuzz_file("x.ziq", data, size), &(options){.sample_rate = 1}))
    return 0;
  for (size_t i = 0; i < MAX_BLOCKS && reader_samples(input, samples, BLOCK) == BLOCK; i++) {
  }
  reader_close(input);
  return 0;
}
