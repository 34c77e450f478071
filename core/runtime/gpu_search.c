#include "runtime/gpu_search.h"

#include "backend/dispatch.h"

#include <pthread.h>

struct gfi_gpu_search {
  bool started, has_thread;
  pthread_t thread;
  pthread_mutex_t lock; /* guards the rest */
  const struct gfi_device *device;
  gfec_error failure;
};

static void release(void *memory) {
  gfi_gpu_search *search = memory;
  if (search->has_thread)
    pthread_join(search->thread, NULL);
  pthread_mutex_destroy(&search->lock);
}

gfec_status gfi_gpu_search_create(gfi_gpu_search **search, gfi_arena *arena, gfec_error *error) {
  *search = GFI_NEW(arena, gfi_gpu_search, 1);
  if (!*search)
    return gfi_no_memory(error);
  pthread_mutex_init(&(*search)->lock, NULL);
  gfi_on_release(*search, release);
  return GFEC_OK;
}

static void *open_gpu(void *context) {
  gfi_gpu_search *search = context;
  const struct gfi_device *device;
  gfec_error reason;
  const gfec_status status = gfi_open_discrete_gpu(&device, &reason);
  if (status == GFEC_OK) {
    pthread_mutex_lock(&search->lock);
    search->device = device;
    pthread_mutex_unlock(&search->lock);
  } else if (status != GFEC_AGAIN) {
    gfi_gpu_search_drop(search, &reason);
  }
  return NULL;
}

void gfi_gpu_search_start(gfi_gpu_search *search) {
  if (!search->started)
    search->has_thread = !pthread_create(&search->thread, NULL, open_gpu, search);
  search->started = true;
}

const struct gfi_device *gfi_gpu_search_device(gfi_gpu_search *search) {
  pthread_mutex_lock(&search->lock);
  const struct gfi_device *device = search->device;
  pthread_mutex_unlock(&search->lock);
  return device;
}

void gfi_gpu_search_drop(gfi_gpu_search *search, const gfec_error *reason) {
  pthread_mutex_lock(&search->lock);
  search->device = NULL;
  search->failure = *reason;
  pthread_mutex_unlock(&search->lock);
}

gfec_status gfi_gpu_search_failure(gfi_gpu_search *search, gfec_error *error) {
  pthread_mutex_lock(&search->lock);
  const gfec_status status = search->failure.status;
  if (status != GFEC_OK && error)
    *error = search->failure;
  pthread_mutex_unlock(&search->lock);
  return status;
}
