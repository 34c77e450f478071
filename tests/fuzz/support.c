#include "support.h"

#include "capture/reader.h"

#include <dirent.h>
#include <stdlib.h>
#include <unistd.h>

enum { MAX_BLOCK = 100 };

static char folder[PATH_BYTES];

static void remove_folder(void) {
  DIR *listing = opendir(folder);
  if (!listing)
    return;
  for (const struct dirent *entry; (entry = readdir(listing));)
    unlinkat(dirfd(listing), entry->d_name, 0);
  closedir(listing);
  rmdir(folder);
}

static void make_scratch_folder(void) {
  const char *parent = getenv("TMPDIR");
  if (make_path(folder, "%s/gigafec-fuzz-XXXXXX", parent ? parent : "/tmp") || !mkdtemp(folder))
    abort();
  atexit(remove_folder);
}

const char *fuzz_file(const char *name, const void *data, size_t size) {
  static char path[PATH_BYTES];
  if (!folder[0])
    make_scratch_folder();
  FILE *file = make_path(path, "%s/%s", folder, name) ? NULL : fopen(path, "wb");
  if (!file || fwrite(data, 1, size, file) != size || fclose(file))
    abort();
  return path;
}

static size_t count_samples(const char *path, size_t block) {
  float samples[2 * MAX_BLOCK];
  size_t total = 0;
  reader *input;
  if (reader_open(&input, path, &(options){.sample_rate = 1}))
    return 0;
  for (size_t got = block; got == block; total += got)
    got = reader_samples(input, samples, block);
  reader_close(input);
  return total;
}

void fuzz_recording(const char *path) {
  if (count_samples(path, MAX_BLOCK) != count_samples(path, MAX_BLOCK / 3))
    abort();
}
