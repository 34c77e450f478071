/* What the fuzz targets share. */
#ifndef FUZZ_SUPPORT_H
#define FUZZ_SUPPORT_H

#include <stddef.h>
#include <stdint.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Writes a file in a scratch folder, and returns its path, which is valid until the next call. */
const char *fuzz_file(const char *name, const void *data, size_t size);

/* Reads a recording to its end twice, and aborts if the two passes differ in length. */
void fuzz_recording(const char *path);

#endif
