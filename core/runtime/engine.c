/* The engine's threads, and the life of a request: unused, in the backlog, with workers, ready to
 * be handed back. */
#include "runtime/engine.h"

#include "backend/dispatch.h"
#include "base/cores.h"
#include "base/structs.h"
#include "runtime/worker_context.h"

#include <sched.h>
#include <stdatomic.h>
#include <sys/eventfd.h>
#include <time.h>
#include <unistd.h>

enum { MAX_THREADS = 1024, MAX_CAPACITY = 1 << 20, CAPACITY_A_THREAD = 128 };

/* Waking a thread costs about this much, so an idle worker stays awake as long. */
enum { SPIN_WAIT_NS = 50000, NS_A_SECOND = 1000000000 };

typedef struct worker {
  gfec_engine *engine;
  pthread_t thread;
  gfi_worker_context *context;
} worker;

struct gfec_engine {
  gfi_arena arena;
  gfec_engine_options options;
  gfi_settings settings;
  gfi_gpu_search *search;
  worker *workers;
  gfi_request *requests;

  pthread_mutex_t lock; /* guards all below */
  pthread_cond_t work, progress;
  gfi_backlog backlog;
  gfi_request *unused, *first_out, *last_out;
  size_t in_flight;
  uint64_t next_sequence;
  bool closed, stopping;
  int descriptor; /* an eventfd, or -1 until a caller asks for one */
  bool readable;  /* its state */
  uint64_t counters[GFEC_COUNT_ENCODED + 1];
  atomic_uint arrivals; /* read without the lock by a spinning worker */
};

static int64_t now_ns(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return (int64_t)now.tv_sec * NS_A_SECOND + now.tv_nsec;
}

static void wait_until(gfec_engine *engine, pthread_cond_t *condition, int64_t deadline_ns) {
  const struct timespec deadline = {deadline_ns / NS_A_SECOND, deadline_ns % NS_A_SECOND};
  if (deadline_ns == INT64_MAX)
    pthread_cond_wait(condition, &engine->lock);
  else
    pthread_cond_timedwait(condition, &engine->lock, &deadline);
}

static void queue_for_receipt(gfec_engine *engine, gfi_request *request) {
  request->next = NULL;
  *(engine->first_out ? &engine->last_out->next : &engine->first_out) = request;
  engine->last_out = request;
}

static bool has_ready(const gfec_engine *engine) {
  return engine->first_out && !engine->first_out->unfinished;
}

static void update_descriptor(gfec_engine *engine) {
  const bool readable = has_ready(engine) || (engine->closed && !engine->in_flight);
  if (engine->descriptor < 0 || readable == engine->readable)
    return;
  eventfd_t ignored;
  if (readable)
    eventfd_write(engine->descriptor, 1);
  else
    eventfd_read(engine->descriptor, &ignored);
  engine->readable = readable;
}

/* ---- Workers ---- */

static void finish_request(gfec_engine *engine, gfi_request *request) {
  if (request->given.task == GFI_TASK_NR_DECODE) { /* no one batch knows the whole job */
    const gfec_nr_job *job = &request->nr.decoding.job;
    engine->counters[GFEC_COUNT_DECODED]++;
    engine->counters[GFEC_COUNT_FAILED] += job->outcome != GFEC_NR_PASSED;
    engine->counters[GFEC_COUNT_ITERATIONS] += job->iterations;
  }
  if (engine->options.unordered)
    queue_for_receipt(engine, request);
}

static void finish_batch(gfec_engine *engine, const gfi_batch *batch) {
  engine->counters[GFEC_COUNT_DECODED] += batch->decoded;
  engine->counters[GFEC_COUNT_ENCODED] += batch->encoded;
  engine->counters[GFEC_COUNT_FAILED] += batch->failed;
  engine->counters[GFEC_COUNT_ITERATIONS] += batch->iterations;
  engine->counters[GFEC_COUNT_ON_GPU] += batch->on_gpu;
  bool any_finished = false;
  for (size_t i = 0; i < batch->slice_count; i++) {
    gfi_request *request = batch->slices[i].request;
    if (batch->outcome.status != GFEC_OK)
      request->outcome = batch->outcome;
    request->unfinished -= batch->slices[i].count;
    any_finished |= !request->unfinished;
    if (!request->unfinished)
      finish_request(engine, request);
  }
  if (any_finished) {
    update_descriptor(engine);
    pthread_cond_broadcast(&engine->progress);
  }
}

static void spin_wait(gfec_engine *engine) {
  const unsigned seen = atomic_load(&engine->arrivals);
  pthread_mutex_unlock(&engine->lock);
  for (const int64_t end = now_ns() + SPIN_WAIT_NS;
       atomic_load(&engine->arrivals) == seen && now_ns() < end;)
    sched_yield();
  pthread_mutex_lock(&engine->lock);
}

static void *work(void *argument) {
  worker *self = argument;
  gfec_engine *engine = self->engine;
  bool just_worked = false;
  pthread_mutex_lock(&engine->lock);
  while (!engine->stopping) {
    int64_t next_ns;
    const gfi_batch *batch =
        gfi_worker_context_take(self->context, &engine->backlog, now_ns(), &next_ns);
    if (batch) {
      /* Someone else must take what is left, or watch its deadlines. */
      if (engine->backlog.queue_count)
        pthread_cond_signal(&engine->work);
      pthread_mutex_unlock(&engine->lock);
      gfi_worker_context_run(self->context);
      pthread_mutex_lock(&engine->lock);
      finish_batch(engine, batch);
    } else if (just_worked) {
      spin_wait(engine);
    } else {
      wait_until(engine, &engine->work, next_ns);
    }
    just_worked = batch != NULL;
  }
  pthread_mutex_unlock(&engine->lock);
  return NULL;
}

/* ---- Creation ---- */

static gfec_status take_options(gfec_engine *engine, const gfec_engine_options *options,
                                gfec_error *error) {
  gfec_engine_options given;
  GFI_TRY(GFI_IMPORT(&given, options, gfec_engine_options, reserved, error));
  if (given.threads > MAX_THREADS || given.capacity > MAX_CAPACITY)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT,
                    "an engine has at most %d threads and room for %d submissions, not %u and %u",
                    MAX_THREADS, MAX_CAPACITY, given.threads, given.capacity);
  GFI_TRY(gfi_settings_open(&engine->settings, given.decoding, error));
  GFI_TRY(gfi_gpu_search_create(&engine->search, &engine->arena, error));
  if (!given.threads)
    given.threads = (uint32_t)GFI_MIN(gfi_usable_cores(), MAX_THREADS);
  if (!given.capacity)
    given.capacity = CAPACITY_A_THREAD * given.threads;
  engine->options = given;
  return GFEC_OK;
}

static gfec_status start(gfec_engine *engine, const gfec_engine_options *options,
                         gfec_error *error) {
  GFI_TRY(take_options(engine, options, error));
  const size_t capacity = engine->options.capacity;
  engine->workers = GFI_NEW(&engine->arena, worker, engine->options.threads);
  engine->requests = GFI_NEW(&engine->arena, gfi_request, capacity);
  engine->backlog.queues = GFI_NEW(&engine->arena, struct gfi_request_queue, capacity);
  engine->backlog.workers = engine->options.threads;
  if (!engine->workers || !engine->requests || !engine->backlog.queues)
    return gfi_no_memory(error);
  for (size_t i = 1; i < capacity; i++)
    engine->requests[i - 1].next = &engine->requests[i];
  engine->unused = engine->requests;
  for (size_t i = 0; i < engine->options.threads; i++) {
    worker *next = &engine->workers[i];
    next->engine = engine;
    GFI_TRY(gfi_worker_context_create(&next->context, &engine->arena, &engine->settings,
                                      i == 0 && engine->settings.automatic ? engine->search : NULL,
                                      error));
    if (pthread_create(&next->thread, NULL, work, next))
      return gfi_fail(error, GFEC_ERROR_MEMORY, "the system will not start thread %zu of %u", i + 1,
                      engine->options.threads);
    engine->counters[GFEC_COUNT_THREADS]++;
    if (engine->options.pin_threads)
      GFI_TRY(gfi_pin_thread(next->thread, i, error));
  }
  return GFEC_OK;
}

gfec_status gfec_engine_create(gfec_engine **engine, const gfec_engine_options *options,
                               gfec_error *error) {
  if (!engine)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_engine_create was given a null pointer");
  *engine = NULL;
  gfi_arena arena = {0};
  gfec_engine *made = GFI_NEW(&arena, gfec_engine, 1);
  if (!made)
    return gfi_no_memory(error);
  made->arena = arena;
  made->descriptor = -1;
  pthread_condattr_t monotonic;
  pthread_condattr_init(&monotonic);
  pthread_condattr_setclock(&monotonic, CLOCK_MONOTONIC);
  pthread_cond_init(&made->work, &monotonic);
  pthread_cond_init(&made->progress, &monotonic);
  pthread_condattr_destroy(&monotonic);
  pthread_mutex_init(&made->lock, NULL);
  const gfec_status status = start(made, options, error);
  if (status == GFEC_OK)
    *engine = made;
  else
    gfec_engine_destroy(made);
  return status;
}

void gfec_engine_destroy(gfec_engine *engine) {
  if (!engine)
    return;
  pthread_mutex_lock(&engine->lock);
  engine->stopping = true;
  pthread_cond_broadcast(&engine->work);
  pthread_mutex_unlock(&engine->lock);
  for (size_t i = 0; i < engine->counters[GFEC_COUNT_THREADS]; i++)
    pthread_join(engine->workers[i].thread, NULL);
  if (engine->descriptor >= 0)
    close(engine->descriptor);
  pthread_cond_destroy(&engine->work);
  pthread_cond_destroy(&engine->progress);
  pthread_mutex_destroy(&engine->lock);
  gfi_arena_free(&engine->arena);
}

/* ---- Submitting ---- */

static void end_delays(gfec_engine *engine) {
  engine->backlog.urgent_below = engine->next_sequence;
  pthread_cond_signal(&engine->work);
}

static gfec_status admit(gfec_engine *engine, const gfi_submission *given, const gfi_nr_work *nr,
                         gfec_error *error) {
  if (engine->closed)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "the engine is closed");
  gfi_request *request = engine->unused;
  if (!request) {
    engine->counters[GFEC_COUNT_REFUSED]++;
    end_delays(engine); /* no batch can fill while the engine is full */
    return gfi_fail(error, GFEC_AGAIN, "the engine is full: receive a frame first");
  }
  const int64_t delay_ns = (int64_t)engine->options.batch_delay_us * 1000;
  engine->unused = request->next;
  request->given = *given;
  if (nr)
    request->nr = *nr;
  request->taken = 0;
  request->unfinished = given->parts;
  request->sequence = engine->next_sequence++;
  request->due_ns = delay_ns ? now_ns() + delay_ns : 0;
  request->outcome.status = GFEC_OK;
  engine->counters[GFEC_COUNT_SUBMITTED] += nr ? 1 : given->parts;
  engine->in_flight++;
  if (!engine->options.unordered)
    queue_for_receipt(engine, request);
  gfi_backlog_add(&engine->backlog, request);
  return GFEC_OK;
}

gfec_status gfi_engine_enqueue(gfec_engine *engine, const gfi_submission *given,
                               const gfi_nr_work *nr, gfec_error *error) {
  pthread_mutex_lock(&engine->lock);
  const gfec_status status = admit(engine, given, nr, error);
  pthread_mutex_unlock(&engine->lock);
  if (status == GFEC_OK) {
    atomic_fetch_add(&engine->arrivals, 1);
    pthread_cond_signal(&engine->work);
  }
  return status;
}

/* ---- Handing back ---- */

/* Whether a request is ready by the deadline. */
static bool await_ready(gfec_engine *engine, int64_t timeout_us, bool wait_while_empty) {
  if (has_ready(engine))
    return true;
  const bool endless = timeout_us < 0 || timeout_us > INT64_MAX / 2000;
  const int64_t deadline_ns = endless ? INT64_MAX : now_ns() + 1000 * timeout_us;
  while (!has_ready(engine)) {
    const bool more_may_come = engine->in_flight || (wait_while_empty && !engine->closed);
    if (!more_may_come || now_ns() >= deadline_ns)
      return false;
    wait_until(engine, &engine->progress, deadline_ns);
  }
  return true;
}

/* Retires the first ready request, and returns its status. */
static gfec_status hand_back(gfec_engine *engine, gfec_error *error) {
  gfi_request *request = engine->first_out;
  if (error && request->outcome.status != GFEC_OK)
    *error = request->outcome;
  engine->first_out = request->next;
  request->next = engine->unused;
  engine->unused = request;
  if (!--engine->in_flight)
    pthread_cond_broadcast(&engine->progress); /* other receivers have nothing to wait for */
  update_descriptor(engine);
  return request->outcome.status;
}

gfec_status gfec_engine_receive(gfec_engine *engine, gfec_frame **frame, void **tag,
                                int64_t timeout_us, gfec_error *error) {
  if (!engine)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_engine_receive was given a null pointer");
  pthread_mutex_lock(&engine->lock);
  const bool ready = await_ready(engine, timeout_us, false);
  const gfi_submission *given = ready ? &engine->first_out->given : NULL;
  if (frame)
    *frame = ready && given->task == GFI_TASK_DECODE ? given->item : NULL;
  if (tag)
    *tag = ready ? given->tag : NULL;
  const gfec_status status = ready ? hand_back(engine, error) : GFEC_AGAIN;
  pthread_mutex_unlock(&engine->lock);
  return ready ? status : gfi_fail(error, GFEC_AGAIN, "no frame is ready");
}

gfec_status gfec_engine_collect(gfec_engine *engine, void **tags, size_t capacity, size_t *count,
                                int64_t timeout_us, gfec_error *error) {
  if (count)
    *count = 0;
  if (!engine || !tags || !capacity || !count)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT,
                    "gfec_engine_collect was given a null pointer or no room for a tag");
  gfec_status status = GFEC_OK;
  pthread_mutex_lock(&engine->lock);
  for (bool more = await_ready(engine, timeout_us, true); more;) {
    tags[(*count)++] = engine->first_out->given.tag;
    status = hand_back(engine, error);
    more = status == GFEC_OK && *count < capacity && has_ready(engine) &&
           engine->first_out->outcome.status == GFEC_OK;
  }
  pthread_mutex_unlock(&engine->lock);
  return *count ? status : gfi_fail(error, GFEC_AGAIN, "nothing is ready");
}

gfec_status gfec_engine_descriptor(gfec_engine *engine, int *descriptor, gfec_error *error) {
  if (!engine || !descriptor)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_engine_descriptor was given a null pointer");
  pthread_mutex_lock(&engine->lock);
  if (engine->descriptor < 0)
    engine->descriptor = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
  update_descriptor(engine);
  *descriptor = engine->descriptor;
  pthread_mutex_unlock(&engine->lock);
  return *descriptor >= 0 ? GFEC_OK
                          : gfi_fail(error, GFEC_ERROR_MEMORY, "no file descriptor is left");
}

/* ---- Control ---- */

/* Waits for the requests that are inside now: those of one mode, or all if that is NULL. */
static void await_finished(gfec_engine *engine, const gfec_mode *mode) {
  pthread_mutex_lock(&engine->lock);
  end_delays(engine);
  const uint64_t end = engine->next_sequence;
  for (size_t i = 0; i < engine->options.capacity; i++) {
    const gfi_request *request = &engine->requests[i];
    while (request->unfinished && request->sequence < end && (!mode || request->given.mode == mode))
      pthread_cond_wait(&engine->progress, &engine->lock);
  }
  pthread_mutex_unlock(&engine->lock);
}

void gfec_engine_flush(gfec_engine *engine) {
  if (engine)
    await_finished(engine, NULL);
}

void gfec_engine_forget(gfec_engine *engine, const gfec_mode *mode) {
  if (!engine || !mode)
    return;
  await_finished(engine, mode);
  for (size_t i = 0; i < engine->options.threads; i++)
    gfi_worker_context_forget(engine->workers[i].context, mode);
}

void gfec_engine_close(gfec_engine *engine) {
  if (!engine)
    return;
  pthread_mutex_lock(&engine->lock);
  engine->closed = true;
  end_delays(engine);
  update_descriptor(engine);
  pthread_cond_broadcast(&engine->progress);
  pthread_mutex_unlock(&engine->lock);
}

uint64_t gfec_engine_counter(gfec_engine *engine, gfec_counter which) {
  if (!engine || (size_t)which >= GFI_COUNT(engine->counters))
    return 0;
  pthread_mutex_lock(&engine->lock);
  const uint64_t value = engine->counters[which];
  pthread_mutex_unlock(&engine->lock);
  return value;
}

gfec_status gfec_engine_gpu_failure(gfec_engine *engine, gfec_error *error) {
  if (!engine)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_engine_gpu_failure was given a null pointer");
  return gfi_gpu_search_failure(engine->search, error);
}
