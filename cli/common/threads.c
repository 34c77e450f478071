#include "common/threads.h"

#include "common/message.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>

typedef struct thread_member {
  pthread_t thread;
  thread_work *work;
  void *context;
  size_t index;
  int status;
} thread_member;

size_t thread_count(const options *given) {
  const size_t cores = gfec_usable_cores();
  return given->threads ? (size_t)given->threads : cores < MAX_THREADS ? cores : MAX_THREADS;
}

static void *run_member(void *argument) {
  thread_member *member = argument;
  member->status = member->work(member->context, member->index);
  return NULL;
}

int threads_run(size_t size, thread_work *work, void *context) {
  thread_member *members = calloc(size, sizeof *members);
  if (!members)
    return fail_memory();
  size_t started = 1;
  int cause = 0;
  for (; started < size; started++) {
    members[started] = (thread_member){.work = work, .context = context, .index = started};
    cause = pthread_create(&members[started].thread, NULL, run_member, &members[started]);
    if (cause)
      break;
  }
  int status = cause ? fail(STATUS_OUTPUT, "cannot start %zu threads: %s", size, strerror(cause))
                     : work(context, 0);
  for (size_t i = 1; i < started; i++) {
    pthread_join(members[i].thread, NULL);
    status = worst_status(status, members[i].status);
  }
  free(members);
  return status;
}
