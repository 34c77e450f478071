/* The engine's threads, and the way of a request: unused, in the backlog, with a worker, received.
 */
#include <gigafec/engine.h>

#include "backend/dispatch.h"
#include "base/cores.h"
#include "base/structs.h"
#include "runtime/backlog.h"
#include "runtime/frame.h"
#include "runtime/worker_context.h"

#include <sched.h>
#include <stdatomic.h>
#include <time.h>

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
  worker *workers;
  gfi_request *requests;

  pthread_mutex_t lock; /* guards all below */
  pthread_cond_t work, progress;
  gfi_backlog backlog;
  gfi_request *unused, *first_out, *last_out;
  size_t in_flight;
  bool stopping;
  uint64_t counters[GFEC_COUNT_ON_GPU + 1];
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

/* ---- Workers ---- */

static void finish_requests(gfec_engine *engine, gfi_request *batch) {
  for (gfi_request *request = batch; request; request = request->next_waiting) {
    request->unfinished = false;
    engine->counters[GFEC_COUNT_DECODED]++;
    engine->counters[GFEC_COUNT_ON_GPU] += request->on_gpu;
    engine->counters[GFEC_COUNT_FAILED] += !request->frame->ok;
    engine->counters[GFEC_COUNT_ITERATIONS] += request->frame->iterations;
    if (engine->options.unordered)
      queue_for_receipt(engine, request);
  }
  pthread_cond_broadcast(&engine->progress);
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
    gfi_request *batch =
        gfi_worker_context_take(self->context, &engine->backlog, now_ns(), &next_ns);
    if (batch) {
      /* Someone else must take what is left, or watch its deadlines. */
      if (engine->backlog.queue_count)
        pthread_cond_signal(&engine->work);
      pthread_mutex_unlock(&engine->lock);
      gfi_worker_context_decode(self->context, batch);
      pthread_mutex_lock(&engine->lock);
      finish_requests(engine, batch);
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
                    "an engine has at most %d threads and room for %d frames, not %u and %u",
                    MAX_THREADS, MAX_CAPACITY, given.threads, given.capacity);
  GFI_TRY(gfi_settings_open(&engine->settings, &engine->arena, given.decoding, error));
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
  engine->backlog.queues = GFI_NEW(&engine->arena, struct gfi_mode_queue, capacity);
  if (!engine->workers || !engine->requests || !engine->backlog.queues)
    return gfi_no_memory(error);
  for (size_t i = 1; i < capacity; i++)
    engine->requests[i - 1].next = &engine->requests[i];
  engine->unused = engine->requests;
  for (size_t i = 0; i < engine->options.threads; i++) {
    worker *next = &engine->workers[i];
    next->engine = engine;
    GFI_TRY(gfi_worker_context_create(&next->context, &engine->arena, &engine->settings, capacity,
                                      i == 0, error));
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
  pthread_cond_destroy(&engine->work);
  pthread_cond_destroy(&engine->progress);
  pthread_mutex_destroy(&engine->lock);
  gfi_arena_free(&engine->arena);
}

/* ---- Callers ---- */

static void end_delays(gfec_engine *engine) {
  engine->backlog.urgent_below = engine->counters[GFEC_COUNT_SUBMITTED];
  pthread_cond_signal(&engine->work);
}

gfec_status gfec_engine_submit(gfec_engine *engine, const gfec_mode *mode, gfec_frame *frame,
                               void *tag, gfec_error *error) {
  if (!engine || !mode || !frame)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_engine_submit was given a null pointer");
  GFI_TRY(gfi_import_frame(&(gfec_frame){0}, frame, mode, error));
  const int64_t delay_ns = (int64_t)engine->options.batch_delay_us * 1000;
  pthread_mutex_lock(&engine->lock);
  gfi_request *request = engine->unused;
  if (!request) {
    engine->counters[GFEC_COUNT_REFUSED]++;
    end_delays(engine); /* no batch can fill while the engine is full */
    pthread_mutex_unlock(&engine->lock);
    return gfi_fail(error, GFEC_AGAIN, "the engine is full: receive a frame first");
  }
  engine->unused = request->next;
  request->mode = mode;
  request->frame = frame;
  request->tag = tag;
  request->sequence = engine->counters[GFEC_COUNT_SUBMITTED]++;
  request->due_ns = delay_ns ? now_ns() + delay_ns : 0;
  request->unfinished = true;
  engine->in_flight++;
  if (!engine->options.unordered)
    queue_for_receipt(engine, request);
  gfi_backlog_add(&engine->backlog, request);
  pthread_mutex_unlock(&engine->lock);
  atomic_fetch_add(&engine->arrivals, 1);
  pthread_cond_signal(&engine->work);
  return GFEC_OK;
}

/* The next request to hand back, once it is finished; NULL if none is by the deadline. */
static gfi_request *await_request(gfec_engine *engine, int64_t timeout_us) {
  const bool endless = timeout_us < 0 || timeout_us > INT64_MAX / 2000;
  const int64_t deadline_ns = endless ? INT64_MAX : now_ns() + 1000 * timeout_us;
  while (!engine->first_out || engine->first_out->unfinished) {
    if (!engine->in_flight || now_ns() >= deadline_ns)
      return NULL;
    wait_until(engine, &engine->progress, deadline_ns);
  }
  return engine->first_out;
}

gfec_status gfec_engine_receive(gfec_engine *engine, gfec_frame **frame, void **tag,
                                int64_t timeout_us, gfec_error *error) {
  if (!engine)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_engine_receive was given a null pointer");
  pthread_mutex_lock(&engine->lock);
  gfi_request *request = await_request(engine, timeout_us);
  const gfec_status status = request ? request->outcome.status : GFEC_AGAIN;
  if (frame)
    *frame = request ? request->frame : NULL;
  if (tag)
    *tag = request ? request->tag : NULL;
  if (request) {
    if (error && status != GFEC_OK)
      *error = request->outcome;
    engine->first_out = request->next;
    request->next = engine->unused;
    engine->unused = request;
    if (!--engine->in_flight)
      pthread_cond_broadcast(&engine->progress); /* other receivers have nothing to wait for */
  }
  pthread_mutex_unlock(&engine->lock);
  return request ? status : gfi_fail(error, GFEC_AGAIN, "no frame is ready");
}

void gfec_engine_flush(gfec_engine *engine) {
  if (!engine)
    return;
  pthread_mutex_lock(&engine->lock);
  end_delays(engine);
  const uint64_t end = engine->counters[GFEC_COUNT_SUBMITTED];
  for (size_t i = 0; i < engine->options.capacity; i++)
    while (engine->requests[i].unfinished && engine->requests[i].sequence < end)
      pthread_cond_wait(&engine->progress, &engine->lock);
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
