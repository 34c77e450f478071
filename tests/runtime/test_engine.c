/* The engine against direct calls. GIGAFEC_SOAK_FRAMES sets the length of the soak. */
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier): affinity is an extension */
#include "support/support.h"

#include <dirent.h>
#include <gigafec/engine.h>
#include <poll.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

enum { MODES = 4, SAMPLES = 28, HOPELESS_EVERY = 7, MAX_BYTES = 2048 };
enum { VERY_LONG_US = 2000000000 };

/* A noisy frame, and what a plain decoder made of it. */
typedef struct sample {
  const gfec_mode *mode;
  gfec_frame frame;
} sample;

typedef struct job {
  gfec_frame frame;
  uint8_t payload[MAX_BYTES];
  const sample *source;
  atomic_bool busy;
} job;

static const gfec_options decoding = {.size = sizeof decoding, .iterations = 8};
static gfi_arena arena;
static gfec_mode *modes[MODES];
static sample samples[SAMPLES];

static sample make_sample(const gfec_mode *mode, double margin_db, uint64_t *seed) {
  const size_t bits = gfec_mode_size(mode, GFEC_PAYLOAD_BITS);
  const size_t count = gfec_mode_size(mode, GFEC_SYMBOLS);
  float *symbols = test_array(&arena, 8 * count);
  gfec_frame frame = {sizeof frame, symbols, 8 * count, test_array(&arena, gfi_bytes(bits)),
                      .payload_bytes = gfi_bytes(bits)};
  gfec_encoder *encoder;
  gfec_decoder *decoder;
  MUST(gfec_encoder_create(&encoder, mode, NULL, &error));
  MUST(gfec_decoder_create(&decoder, mode, &decoding, &error));
  random_bits(seed, frame.payload, bits);
  MUST(gfec_encode(encoder, frame.payload, gfi_bytes(bits), GFEC_CF32, symbols, 8 * count, &error));
  add_noise(seed, symbols, count, gfec_mode_threshold_db(mode) + margin_db);
  MUST(gfec_decode(decoder, &frame, 1, &error));
  assert_int_equal(frame.ok, margin_db > 0);
  gfec_decoder_destroy(decoder);
  gfec_encoder_destroy(encoder);
  return (sample){mode, frame};
}

static int make_samples(void **state) {
  (void)state;
  const char *names[MODES] = {"wifi-648-1_2", "nr-bg2,z=16,rows=12", "rs-kr4", "wifi-1296-5_6"};
  uint64_t seed = 1;
  for (size_t i = 0; i < MODES; i++)
    MUST(gfec_mode_create(&modes[i], names[i], &error));
  for (size_t i = 0; i < SAMPLES; i++)
    samples[i] = make_sample(modes[i % MODES], i % HOPELESS_EVERY ? 3 : -5, &seed);
  return 0;
}

static int free_samples(void **state) {
  (void)state;
  for (size_t i = 0; i < MODES; i++)
    gfec_mode_destroy(modes[i]);
  gfi_arena_free(&arena);
  return 0;
}

static gfec_engine *start(gfec_engine_options options) {
  options.size = sizeof options;
  options.decoding = &decoding;
  gfec_engine *engine;
  MUST(gfec_engine_create(&engine, &options, &error));
  return engine;
}

static gfec_status submit(gfec_engine *engine, job *work, size_t index, void *tag) {
  work->source = &samples[index % SAMPLES];
  const gfec_frame *model = &work->source->frame;
  work->frame = (gfec_frame){sizeof *model, model->input, model->input_bytes, work->payload,
                             .payload_bytes = model->payload_bytes};
  memset(work->payload, 0xA5, model->payload_bytes);
  return gfec_engine_submit(engine, work->source->mode, &work->frame, tag, NULL);
}

static bool as_expected(const job *work) {
  const gfec_frame *model = &work->source->frame;
  return work->frame.ok == model->ok && work->frame.iterations == model->iterations &&
         work->frame.corrected == model->corrected &&
         !memcmp(work->payload, model->payload, model->payload_bytes);
}

static job *submit_samples(gfec_engine *engine, size_t count) {
  job *jobs = test_array(&arena, count * sizeof *jobs);
  for (size_t i = 0; i < count; i++)
    assert_int_equal(submit(engine, &jobs[i], i, &jobs[i]), GFEC_OK);
  return jobs;
}

static job *receive(gfec_engine *engine, int64_t timeout_us) {
  gfec_frame *frame;
  void *tag;
  MUST(gfec_engine_receive(engine, &frame, &tag, timeout_us, &error));
  assert_ptr_equal(frame, &((job *)tag)->frame);
  assert_true(as_expected(tag));
  return tag;
}

static void mixed_modes_return_in_order_and_are_counted(void **state) {
  (void)state;
  for (uint32_t threads = 1; threads <= 5; threads += 2) {
    gfec_engine *engine = start((gfec_engine_options){
        .threads = threads, .pin_threads = threads == 3, .batch_delay_us = threads == 5 ? 200 : 0});
    const job *jobs = submit_samples(engine, 3 * SAMPLES);
    uint64_t iterations = 0;
    for (size_t i = 0; i < 3 * SAMPLES; i++) {
      assert_ptr_equal(receive(engine, -1), &jobs[i]);
      iterations += jobs[i].frame.iterations;
    }
    assert_int_equal(gfec_engine_counter(engine, GFEC_COUNT_THREADS), threads);
    assert_int_equal(gfec_engine_counter(engine, GFEC_COUNT_SUBMITTED), 3 * SAMPLES);
    assert_int_equal(gfec_engine_counter(engine, GFEC_COUNT_DECODED), 3 * SAMPLES);
    assert_int_equal(gfec_engine_counter(engine, GFEC_COUNT_FAILED), 3 * SAMPLES / HOPELESS_EVERY);
    assert_int_equal(gfec_engine_counter(engine, GFEC_COUNT_ITERATIONS), iterations);
    gfec_engine_destroy(engine);
  }
}

static void a_full_or_empty_engine_says_try_again(void **state) {
  (void)state;
  gfec_engine *engine = start((gfec_engine_options){.capacity = 3, .batch_delay_us = VERY_LONG_US});
  gfec_frame *frame = &samples[0].frame;
  assert_int_equal(gfec_engine_receive(engine, &frame, NULL, -1, NULL), GFEC_AGAIN);
  assert_null(frame);
  submit_samples(engine, 3);
  job extra;
  assert_int_equal(submit(engine, &extra, 0, &extra), GFEC_AGAIN);
  assert_int_equal(gfec_engine_counter(engine, GFEC_COUNT_REFUSED), 1);
  receive(engine, -1); /* a full engine does not wait for more frames */
  assert_int_equal(submit(engine, &extra, 0, &extra), GFEC_OK);
  gfec_engine_destroy(engine);
}

static void a_lone_frame_waits_for_a_batch_until_the_flush(void **state) {
  (void)state;
  assert_true(gfec_mode_batch(samples[0].mode, NULL) > 1);
  gfec_engine *engine = start((gfec_engine_options){.batch_delay_us = VERY_LONG_US});
  submit_samples(engine, 1);
  assert_int_equal(gfec_engine_receive(engine, NULL, NULL, 2000, NULL), GFEC_AGAIN);
  gfec_engine_flush(engine);
  receive(engine, 0);
  gfec_engine_destroy(engine);
}

static void unordered_results_overtake_a_waiting_frame(void **state) {
  (void)state;
  gfec_engine *engine =
      start((gfec_engine_options){.threads = 1, .unordered = 1, .batch_delay_us = VERY_LONG_US});
  const size_t batch = gfec_mode_batch(samples[1].mode, NULL);
  const job *waiting = submit_samples(engine, 1);
  job *jobs = test_array(&arena, batch * sizeof *jobs);
  for (size_t i = 0; i < batch; i++)
    assert_int_equal(submit(engine, &jobs[i], 1, &jobs[i]), GFEC_OK);
  for (size_t i = 0; i < batch; i++)
    assert_ptr_not_equal(receive(engine, -1), waiting);
  gfec_engine_destroy(engine);
}

static void bad_calls_are_refused_and_change_nothing(void **state) {
  (void)state;
  gfec_engine *engine;
  const gfec_options absent = {.size = sizeof absent, .backend = "abacus"};
  gfec_engine_options options = {.size = sizeof options, .decoding = &absent};
  assert_int_equal(gfec_engine_create(&engine, &options, NULL), GFEC_ERROR_BACKEND);
  options.size = 4;
  assert_int_equal(gfec_engine_create(&engine, &options, NULL), GFEC_ERROR_ARGUMENT);
  assert_null(engine);

  MUST(gfec_engine_create(&engine, NULL, &error));
  gfec_frame frame = samples[0].frame;
  gfec_error error;
  assert_int_equal(gfec_engine_submit(engine, modes[2], &frame, NULL, &error), GFEC_ERROR_ARGUMENT);
  assert_non_null(strstr(error.message, "input"));
  assert_int_equal(gfec_engine_submit(engine, NULL, &frame, NULL, NULL), GFEC_ERROR_ARGUMENT);
  assert_int_equal(gfec_engine_counter(engine, GFEC_COUNT_SUBMITTED), 0);
  gfec_engine_destroy(engine);
}

/* How many threads of this process may run on one core only. */
static size_t pinned_threads(void) {
  DIR *threads = opendir("/proc/self/task");
  assert_non_null(threads);
  size_t pinned = 0;
  for (const struct dirent *entry; (entry = readdir(threads));) {
    const pid_t id = (pid_t)strtol(entry->d_name, NULL, 10);
    cpu_set_t cores;
    pinned += id > 0 && !sched_getaffinity(id, sizeof cores, &cores) && CPU_COUNT(&cores) == 1;
  }
  closedir(threads);
  return pinned;
}

/* With one usable core every thread counts as pinned, whether asked or not. */
static void workers_are_pinned_only_when_asked(void **state) {
  (void)state;
  cpu_set_t usable;
  assert_int_equal(sched_getaffinity(0, sizeof usable, &usable), 0);
  gfec_engine *unpinned = start((gfec_engine_options){.threads = 3});
  if (CPU_COUNT(&usable) > 1)
    assert_int_equal(pinned_threads(), 0);
  gfec_engine *pinned = start((gfec_engine_options){.threads = 3, .pin_threads = 1});
  assert_true(pinned_threads() >= 3);
  gfec_engine_destroy(pinned);
  gfec_engine_destroy(unpinned);
}

/* ---- Arrays ---- */

/* A frame as a later release might declare it. */
typedef struct longer_frame {
  gfec_frame frame;
  uint64_t unknown;
} longer_frame;

/* `count` frames of one mode, in which the samples of that mode take turns. */
static longer_frame *make_array(size_t mode, size_t count) {
  longer_frame *array = test_array(&arena, count * sizeof *array);
  uint8_t *payloads = test_array(&arena, count * MAX_BYTES);
  for (size_t i = 0; i < count; i++) {
    const gfec_frame *model = &samples[(mode + i * MODES) % SAMPLES].frame;
    array[i].frame = (gfec_frame){sizeof *array, model->input, model->input_bytes,
                                  payloads + i * MAX_BYTES, .payload_bytes = model->payload_bytes};
  }
  return array;
}

static void check_array(const longer_frame *array, size_t mode, size_t count) {
  for (size_t i = 0; i < count; i++) {
    const gfec_frame *model = &samples[(mode + i * MODES) % SAMPLES].frame;
    assert_int_equal(array[i].frame.ok, model->ok);
    assert_int_equal(array[i].frame.iterations, model->iterations);
    assert_memory_equal(array[i].frame.payload, model->payload, model->payload_bytes);
  }
}

/* Long arrays are split between workers, and short ones are merged. */
static void arrays_come_back_whole_and_in_order(void **state) {
  (void)state;
  static const size_t counts[] = {301, 1, 2, 77, 3, 5, 1, 140, 2, 2, 9, 64};
  enum { ARRAYS = GFI_COUNT(counts) };
  gfec_engine *engine = start((gfec_engine_options){.threads = 3, .capacity = ARRAYS});
  longer_frame *arrays[ARRAYS];
  size_t frames = 0, failed = 0;
  for (size_t i = 0; i < ARRAYS; i++)
    arrays[i] = make_array(i % 3, counts[i]);
  for (size_t i = 0; i < ARRAYS; i++)
    MUST(gfec_engine_submit_frames(engine, modes[i % 3], &arrays[i]->frame, counts[i], arrays[i],
                                   &error));
  for (size_t done = 0; done < ARRAYS;) {
    void *tags[5];
    size_t count;
    MUST(gfec_engine_collect(engine, tags, GFI_COUNT(tags), &count, -1, &error));
    assert_in_range(count, 1, GFI_COUNT(tags));
    for (size_t i = 0; i < count; i++, done++) {
      assert_ptr_equal(tags[i], arrays[done]);
      check_array(arrays[done], done % 3, counts[done]);
      for (size_t f = 0; f < counts[done]; f++, frames++)
        failed += !arrays[done][f].frame.ok;
    }
  }
  assert_int_equal(gfec_engine_counter(engine, GFEC_COUNT_SUBMITTED), frames);
  assert_int_equal(gfec_engine_counter(engine, GFEC_COUNT_DECODED), frames);
  assert_int_equal(gfec_engine_counter(engine, GFEC_COUNT_FAILED), failed);

  gfec_error error;
  arrays[0][200].frame.input_bytes--;
  assert_int_equal(
      gfec_engine_submit_frames(engine, modes[0], &arrays[0]->frame, 301, NULL, &error),
      GFEC_ERROR_ARGUMENT);
  assert_non_null(strstr(error.message, "frame 200: input"));
  assert_int_equal(gfec_engine_counter(engine, GFEC_COUNT_SUBMITTED), frames);
  gfec_engine_destroy(engine);
}

static void the_engine_encodes_as_an_encoder_does(void **state) {
  (void)state;
  enum { FRAMES = 150 };
  gfec_engine *engine = start((gfec_engine_options){.threads = 2});
  uint64_t seed = 2;
  for (size_t m = 0; m < MODES; m++) {
    const size_t in = gfi_bytes(gfec_mode_size(modes[m], GFEC_PAYLOAD_BITS));
    const size_t bits = gfec_mode_size(modes[m], GFEC_SENT_BITS), out = gfi_bytes(bits);
    uint8_t *payload = test_array(&arena, FRAMES * in), *sent = test_array(&arena, FRAMES * out);
    int8_t *llr = test_array(&arena, bits);
    random_bits(&seed, payload, 8 * in * FRAMES);
    assert_int_equal(gfec_engine_submit_encode(engine, modes[m], payload, FRAMES * in,
                                               GFEC_SENT_PACKED, sent, out, NULL, NULL),
                     GFEC_ERROR_ARGUMENT);
    MUST(gfec_engine_submit_encode(engine, modes[m], payload, FRAMES * in, GFEC_SENT_PACKED, sent,
                                   FRAMES * out, sent, &error));
    gfec_frame *frame;
    void *tag;
    MUST(gfec_engine_receive(engine, &frame, &tag, -1, &error));
    assert_true(!frame && tag == sent);
    gfec_encoder *encoder;
    MUST(gfec_encoder_create(&encoder, modes[m], NULL, &error));
    size_t wrong = 0;
    for (size_t f = 0; f < FRAMES; f++) {
      MUST(gfec_encode(encoder, payload + f * in, in, GFEC_SENT_LLR8, llr, bits, &error));
      for (size_t i = 0; i < 8 * out; i++)
        wrong += gfi_bit(sent + f * out, i) != (i < bits && llr[i] < 0);
    }
    assert_int_equal(wrong, 0);
    gfec_encoder_destroy(encoder);
  }
  assert_int_equal(gfec_engine_counter(engine, GFEC_COUNT_ENCODED), MODES * FRAMES);
  gfec_engine_destroy(engine);
}

/* ---- A server's needs ---- */

static bool readable(int descriptor, int timeout_ms) {
  return poll(&(struct pollfd){descriptor, POLLIN, 0}, 1, timeout_ms) == 1;
}

static void the_descriptor_is_readable_while_something_is_ready(void **state) {
  (void)state;
  gfec_engine *engine = start((gfec_engine_options){.threads = 1});
  int descriptor;
  MUST(gfec_engine_descriptor(engine, &descriptor, &error));
  assert_false(readable(descriptor, 0));
  submit_samples(engine, 2);
  for (size_t i = 0; i < 2; i++) {
    assert_true(readable(descriptor, -1));
    receive(engine, 0);
  }
  assert_false(readable(descriptor, 0));
  gfec_engine_close(engine);
  assert_true(readable(descriptor, 0));
  gfec_engine_destroy(engine);
}

/* Returns the last tag that it collected before the engine was closed. */
static void *collect_until_closed(void *engine) {
  void *tag, *last = NULL;
  for (size_t count; gfec_engine_collect(engine, &tag, 1, &count, -1, NULL) == GFEC_OK;)
    last = tag;
  return last;
}

static void a_collector_sleeps_until_work_comes_or_the_engine_closes(void **state) {
  (void)state;
  gfec_engine *engine = start((gfec_engine_options){.batch_delay_us = VERY_LONG_US});
  pthread_t collector;
  assert_int_equal(pthread_create(&collector, NULL, collect_until_closed, engine), 0);
  void *tag;
  size_t count;
  assert_int_equal(gfec_engine_collect(engine, &tag, 1, &count, 20000, NULL), GFEC_AGAIN);
  job *jobs = submit_samples(engine, 5);
  gfec_engine_close(engine);
  job late;
  assert_int_equal(submit(engine, &late, 0, &late), GFEC_ERROR_ARGUMENT);
  pthread_join(collector, &tag);
  assert_ptr_equal(tag, &jobs[4]);
  assert_true(as_expected(tag));
  gfec_engine_destroy(engine);
}

/* Other work is in flight meanwhile, and at the destruction. test_allocation.c checks that the
 * decoders are freed. */
static void a_forgotten_mode_can_be_destroyed_at_once(void **state) {
  (void)state;
  gfec_engine *engine = start((gfec_engine_options){.threads = 3, .batch_delay_us = VERY_LONG_US});
  for (size_t turn = 0; turn < 24; turn++) {
    const size_t m = turn % MODES;
    gfec_mode *mode;
    MUST(gfec_mode_create(&mode, gfec_mode_name(modes[m]), &error));
    longer_frame *array = make_array(m, 9), *other = make_array(0, 100);
    MUST(gfec_engine_submit_frames(engine, mode, &array->frame, 9, NULL, &error));
    MUST(gfec_engine_submit_frames(engine, modes[0], &other->frame, 100, NULL, &error));
    gfec_engine_forget(engine, mode);
    gfec_mode_destroy(mode);
    check_array(array, m, 9);
  }
  gfec_engine_destroy(engine);
}

/* ---- The soak: several threads submit and receive, against a queue that is too short ---- */

enum { CLIENTS = 4, JOBS_A_CLIENT = 24, CAPACITY = 40 };

typedef struct soak {
  gfec_engine *engine;
  size_t frames;
  atomic_uchar *returns; /* how often each frame came back; a frame's tag points to its own */
  atomic_size_t next, wrong;
} soak;

static bool take_result(soak *run) {
  gfec_frame *frame;
  void *tag;
  const gfec_status status = gfec_engine_receive(run->engine, &frame, &tag, -1, NULL);
  if (status == GFEC_AGAIN)
    return false;
  job *work = (job *)frame;
  atomic_uchar *returns = tag;
  run->wrong += status != GFEC_OK || !as_expected(work) ||
                work->source != &samples[(size_t)(returns - run->returns) % SAMPLES];
  ++*returns;
  work->busy = false;
  return true;
}

static void await_job(soak *run, const job *work) {
  while (work->busy)
    if (!take_result(run))
      sched_yield();
}

static void *run_client(void *argument) {
  soak *run = argument;
  job jobs[JOBS_A_CLIENT] = {0};
  for (size_t turn = 0, index; (index = run->next++) < run->frames; turn++) {
    job *work = &jobs[turn % JOBS_A_CLIENT];
    await_job(run, work);
    work->busy = true;
    while (submit(run->engine, work, index, &run->returns[index]) == GFEC_AGAIN)
      take_result(run);
    if (index % 1000 == 0)
      gfec_engine_flush(run->engine);
  }
  for (size_t i = 0; i < JOBS_A_CLIENT; i++)
    await_job(run, &jobs[i]);
  return NULL;
}

/* Runs the frames from `first` to `end`, and returns the most memory used so far, in KiB. */
static long run_clients(soak *run, size_t first, size_t end) {
  run->next = first;
  run->frames = end;
  pthread_t clients[CLIENTS];
  for (size_t i = 0; i < CLIENTS; i++)
    assert_int_equal(pthread_create(&clients[i], NULL, run_client, run), 0);
  for (size_t i = 0; i < CLIENTS; i++)
    pthread_join(clients[i], NULL);
  struct rusage usage;
  getrusage(RUSAGE_SELF, &usage);
  return usage.ru_maxrss;
}

static void soak_engine(uint32_t unordered) {
  const char *asked = getenv("GIGAFEC_SOAK_FRAMES");
  const size_t frames = asked ? strtoul(asked, NULL, 10) : 4000;
  soak run = {
      .engine = start((gfec_engine_options){
          .threads = 3, .capacity = CAPACITY, .unordered = unordered, .batch_delay_us = 50}),
      .returns = test_array(&arena, frames)};
  const long warm_kib = run_clients(&run, 0, frames / 4);
  const long final_kib = run_clients(&run, frames / 4, frames);
  print_message("%zu frames, %llu refusals, %ld KiB after a quarter and %ld at the end\n", frames,
                (unsigned long long)gfec_engine_counter(run.engine, GFEC_COUNT_REFUSED), warm_kib,
                final_kib);
  assert_int_equal(run.wrong, 0);
  for (size_t i = 0; i < frames; i++)
    assert_int_equal(run.returns[i], 1);
  assert_int_equal(gfec_engine_counter(run.engine, GFEC_COUNT_DECODED), frames);
  assert_int_equal(gfec_engine_counter(run.engine, GFEC_COUNT_FAILED),
                   (frames + HOPELESS_EVERY - 1) / HOPELESS_EVERY);
  assert_true(gfec_engine_counter(run.engine, GFEC_COUNT_REFUSED) > 0);
  assert_true(final_kib - warm_kib < warm_kib / 4);
  gfec_engine_destroy(run.engine);
}

static void each_frame_of_a_soak_returns_once(void **state) {
  (void)state;
  soak_engine(0);
  soak_engine(1);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(mixed_modes_return_in_order_and_are_counted),
      cmocka_unit_test(a_full_or_empty_engine_says_try_again),
      cmocka_unit_test(a_lone_frame_waits_for_a_batch_until_the_flush),
      cmocka_unit_test(unordered_results_overtake_a_waiting_frame),
      cmocka_unit_test(bad_calls_are_refused_and_change_nothing),
      cmocka_unit_test(workers_are_pinned_only_when_asked),
      cmocka_unit_test(arrays_come_back_whole_and_in_order),
      cmocka_unit_test(the_engine_encodes_as_an_encoder_does),
      cmocka_unit_test(the_descriptor_is_readable_while_something_is_ready),
      cmocka_unit_test(a_collector_sleeps_until_work_comes_or_the_engine_closes),
      cmocka_unit_test(a_forgotten_mode_can_be_destroyed_at_once),
      cmocka_unit_test(each_frame_of_a_soak_returns_once)};
  return cmocka_run_group_tests(tests, make_samples, free_samples);
}
