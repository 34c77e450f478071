/* Runs a batch, several files at a time, and sums it up. */
#include "pipeline/batch.h"

#include "common/message.h"
#include "common/threads.h"
#include "pipeline/progress.h"

#include <math.h>
#include <stdatomic.h>

typedef struct batch_job {
  batch *files;
  size_t step, threads;
  uint64_t bytes;
  atomic_size_t next;
  const options *given;
  batch_work *work;
  const void *context;
} batch_job;

/* A file's threads follow its size, so that a large one among small ones is not left with one. */
static int64_t share_of_threads(const batch_job *job, const batch_item *item) {
  if (!job->bytes || job->files->count == 1)
    return job->files->count == 1 ? (int64_t)job->threads : 1;
  return (int64_t)fmax(1, round((double)job->threads * (double)item->bytes / (double)job->bytes));
}

static int take_items(void *context, size_t thread) {
  (void)thread;
  batch_job *job = context;
  options given = *job->given;
  given.in_batch = job->files->to_folder;
  for (size_t i;
       (i = atomic_fetch_add(&job->next, job->step)) < job->files->count && !interrupted();) {
    batch_item *item = &job->files->items[i];
    given.threads = share_of_threads(job, item);
    job->work(item, &given, job->context);
    item->result.status = output_settle(item->result.status);
    item->result.done = true;
  }
  return STATUS_OK;
}

void batch_run(batch *files, size_t first, size_t step, const options *given, batch_work *work,
               const void *context) {
  batch_job job = {files, step, thread_count(given), 0, first, given, work, context};
  size_t count = 0;
  for (size_t i = first; i < files->count; i += step, count++)
    job.bytes += files->items[i].bytes;
  progress_start(job.bytes);
  if (count > 1 && job.threads > 1)
    threads_run(count < job.threads ? count : job.threads, take_items, &job);
  take_items(&job, 0); /* also what is left if no thread could be started */
}

static int item_status(const batch_item *item) {
  return item->result.done ? item->result.status : STATUS_FRAMES;
}

static void print_row(const batch_item *item) {
  static const char *const words[] = {[STATUS_OK] = "ok",
                                      [STATUS_FRAMES] = "incomplete",
                                      [STATUS_INPUT] = "bad input",
                                      [STATUS_OUTPUT] = "not written"};
  const batch_result *result = &item->result;
  say("%-11s %9llu %9llu  %s%s%s", result->done ? words[result->status] : "not begun",
      (unsigned long long)result->frames, (unsigned long long)result->failed, item->input,
      result->frames ? " -> " : "", result->frames ? item->output : "");
}

int batch_summarise(const batch *files) {
  if (!files->to_folder)
    return item_status(&files->items[0]);
  say("%-11s %9s %9s  %s", "result", "frames", "failed", "file");
  batch_result sum = {0};
  size_t good = 0;
  for (const batch_item *item = files->items; item < files->items + files->count; item++) {
    print_row(item);
    sum.frames += item->result.frames;
    sum.failed += item->result.failed;
    sum.status = worst_status(sum.status, item_status(item));
    good += !item_status(item);
  }
  say("%zu of %zu files ok; %llu frames, %llu failed", good, files->count,
      (unsigned long long)sum.frames, (unsigned long long)sum.failed);
  return sum.status;
}
