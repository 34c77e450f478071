#include "common/threads.h"

#include "common/message.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>

typedef struct worker {
  pthread_t thread;
  thread_work *work;
  void *context;
  size_t index;
  int status;
} worker;

size_t thread_count(const options *given) {
  const size_t cores = gfec_usable_cores();
  return given->threads ? (size_t)given->threads : cores < MAX_THREADS ? cores : MAX_THREADS;
}

static void *run_worker(void *argument) {
  worker *own = argument;
  own->status = own->work(own->context, own->index);
  return NULL;
}

int threads_run(size_t count, thread_work *work, void *context) {
  worker *workers = calloc(count, sizeof *workers);
  if (!workers)
    return fail_memory();
  size_t started = 1;
  int cause = 0;
  for (; started < count; started++) {
    workers[started] = (worker){.work = work, .context = context, .index = started};
    cause = pthread_create(&workers[started].thread, NULL, run_worker, &workers[started]);
    if (cause)
      break;
  }
  int status = cause ? fail(STATUS_OUTPUT, "cannot start %zu threads: %s", count, strerror(cause))
                     : work(context, 0);
  for (size_t i = 1; i < started; i++) {
    pthread_join(workers[i].thread, NULL);
    status = worst_status(status, workers[i].status);
  }
  free(workers);
  return status;
}
