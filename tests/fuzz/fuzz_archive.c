/* SigMF archives: as they come, and with the checksum of every block that looks like a tar header
 * made right, which no mutation would do. */
#include "capture/tar.h"
#include "support.h"

#include <stdlib.h>
#include <string.h>

enum { CHECKSUM_AT = 148, CHECKSUM_BYTES = 8, MAGIC_AT = 257 };

static void repair_checksum(char *block) {
  memset(block + CHECKSUM_AT, ' ', CHECKSUM_BYTES);
  unsigned sum = 0;
  for (size_t i = 0; i < TAR_BLOCK; i++)
    sum += (uint8_t)block[i];
  snprintf(block + CHECKSUM_AT, CHECKSUM_BYTES, "%06o", sum);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  fuzz_recording(fuzz_file("x.sigmf", data, size));
  char *copy = malloc(size + 1);
  if (!copy)
    return 0;
  memcpy(copy, data, size);
  for (size_t at = 0; at + TAR_BLOCK <= size; at += TAR_BLOCK)
    if (!memcmp(copy + at + MAGIC_AT, "ustar", 5))
      repair_checksum(copy + at);
  fuzz_recording(fuzz_file("x.sigmf", copy, size));
  free(copy);
  return 0;
}
