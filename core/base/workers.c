#include "base/workers.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

/* Jobs last some 100 us, and waking a thread takes a good part of that. So a thread with nothing to
 * do yields its core this many times before it sleeps. */
enum { SPINS = 256 };

typedef struct worker {
  gfi_workers *pool;
  pthread_t thread;
} worker;

struct gfi_workers {
  pthread_mutex_t lock;
  pthread_cond_t queued, finished;
  gfi_job *first, *last; /* jobs that have indices not yet started */
  atomic_uint events;    /* counts submissions and finished jobs */
  bool stopping;
  size_t threads; /* running, with the owner */
  worker workers[];
};

/* Runs the next index of the first job. The lock is held before and after, but not meanwhile. */
static void run_next(gfi_workers *pool, size_t number) {
  gfi_job *job = pool->first;
  const size_t index = job->started++;
  if (job->started == job->count)
    pool->first = job->next;
  pthread_mutex_unlock(&pool->lock);
  job->work(job->context, index, number);
  pthread_mutex_lock(&pool->lock);
  if (++job->finished < job->count)
    return;
  pool->events++;
  pthread_cond_signal(&pool->finished);
}

/* Like pthread_cond_wait: it may return early, and the lock is held before and after. */
static void await(gfi_workers *pool, pthread_cond_t *condition) {
  const unsigned seen = pool->events;
  pthread_mutex_unlock(&pool->lock);
  for (int spin = 0; spin < SPINS && pool->events == seen; spin++)
    sched_yield();
  pthread_mutex_lock(&pool->lock);
  if (pool->events == seen)
    pthread_cond_wait(condition, &pool->lock);
}

static void *run_worker(void *argument) {
  const worker *self = argument;
  gfi_workers *pool = self->pool;
  pthread_mutex_lock(&pool->lock);
  while (!pool->stopping) {
    if (pool->first)
      run_next(pool, (size_t)(self - pool->workers));
    else
      await(pool, &pool->queued);
  }
  pthread_mutex_unlock(&pool->lock);
  return NULL;
}

static void stop(void *memory) {
  gfi_workers *pool = memory;
  pthread_mutex_lock(&pool->lock);
  pool->stopping = true;
  pool->events++;
  pthread_cond_broadcast(&pool->queued);
  pthread_mutex_unlock(&pool->lock);
  for (size_t i = 1; i < pool->threads; i++)
    pthread_join(pool->workers[i].thread, NULL);
  pthread_cond_destroy(&pool->finished);
  pthread_cond_destroy(&pool->queued);
  pthread_mutex_destroy(&pool->lock);
}

gfec_status gfi_workers_create(gfi_workers **workers, gfi_arena *arena, size_t threads,
                               gfec_error *error) {
  GFI_ASSERT(threads > 0);
  gfi_workers *pool = *workers = gfi_alloc(arena, 1, sizeof *pool + threads * sizeof(worker));
  if (!pool || pthread_mutex_init(&pool->lock, NULL) || pthread_cond_init(&pool->queued, NULL) ||
      pthread_cond_init(&pool->finished, NULL))
    return gfi_no_memory(error);
  gfi_on_release(pool, stop);
  for (pool->threads = 1; pool->threads < threads; pool->threads++) {
    worker *next = &pool->workers[pool->threads];
    next->pool = pool;
    if (pthread_create(&next->thread, NULL, run_worker, next))
      return gfi_fail(error, GFEC_ERROR_MEMORY, "cannot start %zu threads", threads);
  }
  return GFEC_OK;
}

void gfi_workers_submit(gfi_workers *workers, gfi_job *job, gfi_work *work, void *context,
                        size_t count) {
  *job = (gfi_job){.work = work, .context = context, .count = count};
  if (workers->threads == 1 || !count) {
    for (; job->finished < count; job->finished++)
      work(context, job->finished, 0);
    return;
  }
  pthread_mutex_lock(&workers->lock);
  *(workers->first ? &workers->last->next : &workers->first) = job;
  workers->last = job;
  workers->events++;
  pthread_mutex_unlock(&workers->lock);
  if (count > 1)
    pthread_cond_broadcast(&workers->queued);
  else
    pthread_cond_signal(&workers->queued);
}

bool gfi_workers_done(gfi_workers *workers, const gfi_job *job) {
  pthread_mutex_lock(&workers->lock);
  const bool done = job->finished == job->count;
  pthread_mutex_unlock(&workers->lock);
  return done;
}

void gfi_workers_wait(gfi_workers *workers, const gfi_job *job) {
  pthread_mutex_lock(&workers->lock);
  while (job->finished < job->count) {
    if (workers->first)
      run_next(workers, 0);
    else
      await(workers, &workers->finished);
  }
  pthread_mutex_unlock(&workers->lock);
}

void gfi_workers_run(gfi_workers *workers, gfi_work *work, void *context, size_t count) {
  gfi_job job;
  gfi_workers_submit(workers, &job, work, context, count);
  gfi_workers_wait(workers, &job);
}
