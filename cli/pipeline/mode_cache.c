#include "pipeline/mode_cache.h"

#include "capture/output.h"
#include "common/message.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_UNUSED = 8 };

typedef struct cached_mode {
  struct cached_mode *next;
  gfec_mode *mode;
  size_t users;
  char name[]; /* as typed */
} cached_mode;

static cached_mode *modes; /* the most recently acquired first */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

static int create(cached_mode **created, const char *name) {
  const size_t bytes = strlen(name) + 1;
  cached_mode *entry = calloc(1, sizeof *entry + bytes);
  if (!entry)
    return fail_memory();
  memcpy(entry->name, name, bytes);
  gfec_error error;
  int status = output_protect_mode(name);
  if (!status && gfec_mode_create(&entry->mode, name, &error))
    status = fail_library(&error);
  if (status)
    free(entry);
  else
    *created = entry;
  return status;
}

static void drop_unused(size_t kept) {
  size_t unused = 0;
  for (cached_mode **link = &modes, *entry; (entry = *link);) {
    if (entry->users || ++unused <= kept) {
      link = &entry->next;
      continue;
    }
    *link = entry->next;
    gfec_mode_destroy(entry->mode);
    free(entry);
  }
}

int mode_cache_acquire(const gfec_mode **mode, const char *name) {
  pthread_mutex_lock(&lock);
  cached_mode **link = &modes;
  while (*link && strcmp((*link)->name, name) != 0)
    link = &(*link)->next;
  const int status = *link ? STATUS_OK : create(link, name);
  cached_mode *entry = *link;
  *mode = entry ? entry->mode : NULL;
  if (entry) {
    *link = entry->next;
    entry->next = modes;
    modes = entry;
    entry->users++;
  }
  pthread_mutex_unlock(&lock);
  return status;
}

void mode_cache_release(const gfec_mode *mode) {
  pthread_mutex_lock(&lock);
  for (cached_mode *entry = modes; entry; entry = entry->next)
    entry->users -= entry->mode == mode;
  drop_unused(MAX_UNUSED);
  pthread_mutex_unlock(&lock);
}

void mode_cache_clear(void) {
  pthread_mutex_lock(&lock);
  drop_unused(0);
  pthread_mutex_unlock(&lock);
}
