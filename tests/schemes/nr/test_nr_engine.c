/* NR jobs in the engine, against direct calls. */
#include "grants.h"

#include <gigafec/engine.h>
#include <pthread.h>

enum { JOBS = 24 };

/* Two transmissions of one block, of which the first mostly fails. */
typedef struct process {
  gfec_nr_grant grants[2];
  const uint8_t *payload;
  const int8_t *llrs[2];
  gfec_nr_job direct[2]; /* as gfec_nr_decode left them */
  gfec_nr_job job;
} process;

static gfi_arena arena;
static process processes[JOBS];
static const gfec_nr_limits limits = {sizeof limits, .iterations = 6};

static void make_process(process *p, gfec_nr *nr, gfec_nr_grant grant, uint64_t *seed) {
  p->payload = random_payload(&arena, seed, grant.payload_bits);
  const double rate = (double)grant.payload_bits / grant.sent_bits;
  for (uint32_t t = 0; t < 2; t++) {
    grant.rv = 2 * t;
    p->grants[t] = grant;
    p->llrs[t] = noisy_llrs(&arena, seed, encoded(nr, &arena, &grant, p->payload), grant.sent_bits,
                            10 * log10(exp2(2 * rate) - 1) + 1.7);
    p->direct[t] = new_job(&arena, &p->grants[t], p->llrs[t]);
    p->direct[t].new_data = !t;
    if (t)
      memcpy(p->direct[1].harq, p->direct[0].harq, p->direct[0].harq_capacity);
    MUST(gfec_nr_decode(nr, (gfec_nr_job *[]){&p->direct[t]}, 1, &limits, &error));
  }
}

/* The first has 24 code blocks, and the second 17 that do not end on bytes. */
static int make_processes(void **state) {
  (void)state;
  uint64_t seed = 1;
  gfec_nr *nr = workspace_with(NULL);
  const gfec_nr_grant large[] = {{sizeof *large, 200808, 1, 0, 262080, 8, 1, 0, 1, .c_init = 5},
                                 {sizeof *large, 17 * 8001 - 24, 1, 0, 200004, 6, .layers = 1}};
  for (size_t i = 0; i < JOBS; i++)
    make_process(&processes[i], nr, i < 2 ? large[i] : random_grant(&seed, 20000), &seed);
  gfec_nr_destroy(nr);
  return 0;
}

static int free_processes(void **state) {
  (void)state;
  gfi_arena_free(&arena);
  return 0;
}

static gfec_engine *start(void) {
  gfec_engine *engine;
  const gfec_engine_options options = {.size = sizeof options, .threads = 4, .unordered = 1};
  MUST(gfec_engine_create(&engine, &options, &error));
  return engine;
}

static void submit_first_transmissions(gfec_engine *engine) {
  for (process *p = processes; p < processes + JOBS; p++) {
    p->job = new_job(&arena, &p->grants[0], p->llrs[0]);
    MUST(gfec_engine_submit_nr(engine, &p->job, &limits, p, &error));
  }
}

static void jobs_spread_over_workers_give_the_same_results(void **state) {
  (void)state;
  gfec_engine *engine = start();
  submit_first_transmissions(engine);
  uint64_t failed = 0, iterations = 0;
  for (size_t done = 0; done < 2 * JOBS; done++) {
    void *tag;
    MUST(gfec_engine_collect(engine, &tag, 1, &(size_t){0}, -1, &error));
    process *p = tag;
    const gfec_nr_job *direct = &p->direct[!p->job.new_data];
    assert_int_equal(p->job.outcome, direct->outcome);
    assert_int_equal(p->job.blocks_passed, direct->blocks_passed);
    assert_int_equal(p->job.iterations, direct->iterations);
    assert_memory_equal(p->job.payload, direct->payload, direct->payload_capacity);
    assert_memory_equal(p->job.harq, direct->harq, direct->harq_capacity);
    failed += direct->outcome != GFEC_NR_PASSED;
    iterations += direct->iterations;
    if (!p->job.new_data)
      continue;
    p->job.grant = &p->grants[1];
    p->job.llrs = p->llrs[1];
    p->job.new_data = 0;
    MUST(gfec_engine_submit_nr(engine, &p->job, &limits, p, &error));
  }
  for (size_t i = 0; i < 2; i++)
    assert_memory_equal(processes[i].job.payload, processes[i].payload,
                        processes[i].job.payload_capacity);
  assert_in_range(failed, 5, JOBS + 5);
  assert_int_equal(gfec_engine_counter(engine, GFEC_COUNT_SUBMITTED), 2 * JOBS);
  assert_int_equal(gfec_engine_counter(engine, GFEC_COUNT_DECODED), 2 * JOBS);
  assert_int_equal(gfec_engine_counter(engine, GFEC_COUNT_FAILED), failed);
  assert_int_equal(gfec_engine_counter(engine, GFEC_COUNT_ITERATIONS), iterations);

  gfec_nr_job *job = &processes[0].job;
  job->grant = &processes[1].grants[1];
  assert_int_equal(gfec_engine_submit_nr(engine, job, NULL, NULL, NULL), GFEC_ERROR_ARGUMENT);
  assert_int_equal(job->outcome, GFEC_NR_REFUSED);
  gfec_engine_destroy(engine);
}

static void the_engine_encodes_grants(void **state) {
  (void)state;
  gfec_engine *engine = start();
  gfec_nr *nr = workspace_with(NULL);
  uint8_t *sent[JOBS];
  for (size_t i = 0; i < JOBS; i++) {
    const gfec_nr_grant grant = processes[i].grants[i % 2];
    sent[i] = test_array(&arena, gfi_bytes(grant.sent_bits));
    MUST(gfec_engine_submit_nr_encode(engine, &grant, processes[i].payload,
                                      gfi_bytes(grant.payload_bits), sent[i],
                                      gfi_bytes(grant.sent_bits), NULL, &error));
  }
  gfec_engine_flush(engine);
  for (size_t i = 0; i < JOBS; i++) {
    const gfec_nr_grant *grant = &processes[i].grants[i % 2];
    assert_memory_equal(sent[i], encoded(nr, &arena, grant, processes[i].payload),
                        gfi_bytes(grant->sent_bits));
  }
  assert_int_equal(gfec_engine_counter(engine, GFEC_COUNT_ENCODED), JOBS);
  gfec_nr_destroy(nr);
  gfec_engine_destroy(engine);
}

/* Makes modes, has the engine use them and forgets them. Returns non-NULL after a fault. */
static void *churn_modes(void *engine) {
  static const uint8_t payload[8 * 41];
  uint8_t output[8 * 81];
  for (int turn = 0; turn < 6; turn++) {
    gfec_mode *mode;
    memset(output, 0xFF, sizeof output);
    if (gfec_mode_create(&mode, "wifi-648-1_2", NULL) ||
        gfec_engine_submit_encode(engine, mode, payload, sizeof payload, GFEC_BITS, output,
                                  sizeof output, NULL, NULL))
      return engine;
    gfec_engine_forget(engine, mode);
    gfec_mode_destroy(mode);
    if (memchr(output, 0xFF, sizeof output))
      return engine;
  }
  return NULL;
}

/* This one is for the thread sanitizer. */
static void forgetting_and_destruction_with_jobs_in_flight(void **state) {
  (void)state;
  for (int turn = 0; turn < 4; turn++) {
    gfec_engine *engine = start();
    pthread_t churner;
    assert_int_equal(pthread_create(&churner, NULL, churn_modes, engine), 0);
    submit_first_transmissions(engine);
    void *fault;
    pthread_join(churner, &fault);
    assert_null(fault);
    gfec_engine_flush(engine);
    submit_first_transmissions(engine);
    gfec_engine_destroy(engine);
  }
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(jobs_spread_over_workers_give_the_same_results),
      cmocka_unit_test(the_engine_encodes_grants),
      cmocka_unit_test(forgetting_and_destruction_with_jobs_in_flight)};
  return cmocka_run_group_tests(tests, make_processes, free_processes);
}
