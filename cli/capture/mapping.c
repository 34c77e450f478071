#include "capture/mapping.h"

#include "common/message.h"

#include <signal.h>
#include <sys/mman.h>
#include <unistd.h>

/* A multiple of every page size. Unmapping interrupts all cores, so it is done seldom. */
enum { STEP_BYTES = 1 << 21 };

static void end_on_lost_input(int number) {
  static const char message[] =
      "gigafec: an input was cut short, or its disk failed, while it was read\n";
  (void)number;
  (void)!write(STDERR_FILENO, message, sizeof message - 1);
  _exit(STATUS_INPUT);
}

static void map_file(mapping *map, const stream *in) {
  const uint64_t size = in->origin + in->size;
  map->was_tried = true;
  if (!in->is_file || size < STEP_BYTES || size > SIZE_MAX)
    return;
  void *start = mmap(NULL, (size_t)size, PROT_READ, MAP_SHARED, in->descriptor, 0);
  if (start == MAP_FAILED)
    return;
  sigaction(SIGBUS, &(struct sigaction){.sa_handler = end_on_lost_input}, NULL);
  posix_madvise(start, (size_t)size, POSIX_MADV_SEQUENTIAL);
  map->start = start;
  map->size = (size_t)size;
}

const void *mapping_find(mapping *map, const stream *in, uint64_t offset, size_t count) {
  if (!map->was_tried)
    map_file(map, in);
  offset += in->origin;
  if (!map->start || offset < map->released || offset > map->size || count > map->size - offset)
    return NULL;
  return map->start + offset;
}

void mapping_release(mapping *map, const void *address) {
  const size_t end = (size_t)((const uint8_t *)address - map->start) / STEP_BYTES * STEP_BYTES;
  if (end > map->released && !munmap(map->start + map->released, end - map->released))
    map->released = end;
}

void mapping_close(mapping *map) {
  if (map->start)
    munmap(map->start + map->released, map->size - map->released);
}
