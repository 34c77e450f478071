/* The thread pool inside streams. */
#include "support/support.h"

#include "base/workers.h"

#include <stdatomic.h>

enum { JOBS = 40, MAX_COUNT = 9, MAX_THREADS = 4 };

typedef struct record {
  atomic_int *busy; /* one for each worker */
  unsigned calls[MAX_COUNT];
  atomic_bool shared_a_worker;
} record;

static void note_call(void *context, size_t index, size_t worker) {
  record *seen = context;
  if (atomic_fetch_add(&seen->busy[worker], 1))
    seen->shared_a_worker = true;
  seen->calls[index]++;
  atomic_fetch_sub(&seen->busy[worker], 1);
}

static void each_index_runs_once(void **state) {
  (void)state;
  for (size_t threads = 1; threads <= MAX_THREADS; threads++) {
    gfi_arena arena = {0};
    gfi_workers *pool;
    atomic_int busy[MAX_THREADS] = {0};
    record seen[JOBS] = {0};
    gfi_job jobs[JOBS];
    assert_int_equal(gfi_workers_create(&pool, &arena, threads, NULL), GFEC_OK);
    for (size_t j = 0; j < JOBS; j++) {
      seen[j].busy = busy;
      gfi_workers_submit(pool, &jobs[j], note_call, &seen[j], j % MAX_COUNT);
    }
    for (size_t j = JOBS; j--;) {
      gfi_workers_wait(pool, &jobs[j]);
      assert_true(gfi_workers_done(pool, &jobs[j]));
      assert_false(seen[j].shared_a_worker);
      for (size_t i = 0; i < MAX_COUNT; i++)
        assert_int_equal(seen[j].calls[i], i < j % MAX_COUNT);
    }
    gfi_arena_free(&arena);
  }
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(each_index_runs_once)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
