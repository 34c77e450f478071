/* A small thread pool for the work inside one stream. One thread, the owner, submits jobs and waits
 * for them; while it waits it runs queued jobs too, so `threads` counts it. Jobs start in the order
 * of submission. Nothing is allocated after creation. */
#ifndef GFI_WORKERS_H
#define GFI_WORKERS_H

#include "base/base.h"

typedef struct gfi_workers gfi_workers;

/* `worker` is below `threads`, and no two running jobs have the same: use it to pick a workspace.
 * The owner is worker 0. */
typedef void gfi_work(void *context, size_t index, size_t worker);

/* The owner's memory. It must stay in place from gfi_workers_submit until the job is done. */
typedef struct gfi_job {
  gfi_work *work;
  void *context;
  size_t count; /* work is called for each index below this, perhaps on several threads at once */

  size_t started, finished; /* the pool's own */
  struct gfi_job *next;
} gfi_job;

/* Starts threads - 1 threads, which stop when the arena is freed; queued jobs are then abandoned.
 * The arena frees later allocations first, so create the pool after all that its jobs use. */
gfec_status gfi_workers_create(gfi_workers **workers, gfi_arena *arena, size_t threads,
                               gfec_error *error);

/* Queues a job. With one thread it runs at once. */
void gfi_workers_submit(gfi_workers *workers, gfi_job *job, gfi_work *work, void *context,
                        size_t count);

/* Whether a job has finished, in which case all its writes are visible. True for a zeroed job. */
bool gfi_workers_done(gfi_workers *workers, const gfi_job *job);

/* Returns when the job has finished. */
void gfi_workers_wait(gfi_workers *workers, const gfi_job *job);

/* A parallel loop: submits a job and waits for it. */
void gfi_workers_run(gfi_workers *workers, gfi_work *work, void *context, size_t count);

#endif
