#include "sim/timing.h"

#include "common/message.h"
#include "common/threads.h"

#include <gigafec/engine.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

/* An array of frames for one call or submission. They borrow their input from the workload. */
typedef struct frame_array {
  size_t count;
  size_t first_source; /* the workload's slot for frames[0]; the others follow it, cyclically */
  gfec_frame *frames;
  uint8_t *decoded;
  double submitted;
} frame_array;

/* One thread of time_calls. */
typedef struct caller {
  frame_array array;
  size_t next_source;
  gfec_decoder *decoder;
  timing measured;
} caller;

typedef struct callers {
  const timing_plan *plan;
  caller *threads;
  double deadline;
} callers;

double process_cpu_seconds(void) {
  struct timespec used;
  clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &used);
  return (double)used.tv_sec + 1e-9 * (double)used.tv_nsec;
}

/* Returns the deadline. */
static double start_clocks(const timing_plan *plan, timing *result) {
  *result = (timing){.seconds = -now_seconds(), .cpu_seconds = -process_cpu_seconds()};
  return plan->seconds - result->seconds;
}

static void stop_clocks(timing *result) {
  result->seconds += now_seconds();
  result->cpu_seconds += process_cpu_seconds();
}

static int array_open(frame_array *array, size_t count, const frame_source *flow) {
  *array = (frame_array){.count = count,
                         .frames = calloc(count, sizeof *array->frames),
                         .decoded = calloc(count, flow->payload_bytes)};
  return array->frames && array->decoded ? STATUS_OK : fail_memory();
}

static void array_close(frame_array *array) {
  free(array->decoded);
  free(array->frames);
}

static size_t following(size_t source, const frame_source *flow) {
  return source + 1 < flow->count ? source + 1 : 0;
}

static void array_load(frame_array *array, size_t *next_source, const frame_source *flow) {
  array->first_source = *next_source;
  for (size_t i = 0; i < array->count; i++, *next_source = following(*next_source, flow)) {
    array->frames[i] = flow->frames[*next_source];
    array->frames[i].payload = array->decoded + i * flow->payload_bytes;
  }
}

static void array_check(const frame_array *array, const frame_source *flow, timing *measured) {
  size_t source = array->first_source;
  for (size_t i = 0; i < array->count; i++, source = following(source, flow)) {
    const gfec_frame *frame = &array->frames[i];
    measured->frame_errors +=
        memcmp(frame->payload, frame_source_payload(flow, source), flow->payload_bytes) != 0;
    measured->iterations += frame->iterations;
  }
  measured->frames += array->count;
}

/* ---- Direct calls ---- */

static int call_until_deadline(void *context, size_t thread) {
  const callers *run = context;
  const frame_source *flow = &run->plan->load->flow;
  caller *own = &run->threads[thread];
  double end;
  do {
    array_load(&own->array, &own->next_source, flow);
    gfec_error error;
    double start = now_seconds();
    if (gfec_decode(own->decoder, own->array.frames, own->array.count, &error))
      return fail_library(&error);
    end = now_seconds();
    latencies_add(&own->measured.delays, end - start);
    array_check(&own->array, flow, &own->measured);
  } while (end < run->deadline && !interrupted());
  return STATUS_OK;
}

/* Ends with one untimed call, which warms the caches up. */
static int prepare_caller(void *context, size_t thread) {
  const callers *run = context;
  const workload *load = run->plan->load;
  caller *own = &run->threads[thread];
  own->next_source = thread * load->flow.count / run->plan->threads;
  gfec_error error;
  if (gfec_decoder_create(&own->decoder, load->flow.mode, &load->decoding, &error))
    return fail_library(&error);
  int status = array_open(&own->array, run->plan->batch, &load->flow);
  if (!status)
    status = call_until_deadline(context, thread);
  own->measured = (timing){0};
  return status;
}

int time_calls(const timing_plan *plan, timing *result) {
  callers run = {.plan = plan, .threads = calloc(plan->threads, sizeof *run.threads)};
  if (!run.threads)
    return fail_memory();
  int status = threads_run(plan->threads, prepare_caller, &run);
  run.deadline = start_clocks(plan, result);
  if (!status)
    status = threads_run(plan->threads, call_until_deadline, &run);
  stop_clocks(result);
  for (caller *own = run.threads; own < run.threads + plan->threads; own++) {
    result->frames += own->measured.frames;
    result->frame_errors += own->measured.frame_errors;
    result->iterations += own->measured.iterations;
    latencies_merge(&result->delays, &own->measured.delays);
    gfec_decoder_destroy(own->decoder);
    array_close(&own->array);
  }
  free(run.threads);
  return status;
}

/* ---- The engine ---- */

typedef struct feeder {
  const frame_source *flow;
  gfec_engine *engine;
  frame_array *arrays;
  size_t array_count, next_source;
} feeder;

static int submit(feeder *feed, frame_array *array) {
  array_load(array, &feed->next_source, feed->flow);
  array->submitted = now_seconds();
  gfec_error error;
  return gfec_engine_submit_frames(feed->engine, feed->flow->mode, array->frames, array->count,
                                   array, &error)
             ? fail_library(&error)
             : STATUS_OK;
}

static int feed_until(feeder *feed, double deadline, timing *measured) {
  int status = STATUS_OK;
  for (size_t i = 0; i < feed->array_count && !status; i++)
    status = submit(feed, &feed->arrays[i]);
  for (size_t in_flight = feed->array_count; in_flight && !status;) {
    void *tag;
    gfec_error error;
    if (gfec_engine_receive(feed->engine, NULL, &tag, -1, &error))
      return fail_library(&error);
    frame_array *array = tag;
    const double now = now_seconds();
    latencies_add(&measured->delays, now - array->submitted);
    array_check(array, feed->flow, measured);
    if (now >= deadline || interrupted())
      in_flight--;
    else
      status = submit(feed, array);
  }
  return status;
}

int time_engine(const timing_plan *plan, timing *result) {
  const size_t wanted = SUBMISSIONS_PER_THREAD * plan->threads;
  feeder feed = {.flow = &plan->load->flow,
                 .array_count = plan->batch < wanted ? plan->batch : wanted};
  const gfec_engine_options settings = {.size = sizeof settings,
                                        .decoding = &plan->load->decoding,
                                        .threads = (uint32_t)plan->threads,
                                        .capacity = (uint32_t)feed.array_count,
                                        .unordered = 1};
  gfec_error error;
  if (gfec_engine_create(&feed.engine, &settings, &error))
    return fail_library(&error);
  feed.arrays = calloc(feed.array_count, sizeof *feed.arrays);
  int status = feed.arrays ? STATUS_OK : fail_memory();
  for (size_t i = 0; i < feed.array_count && !status; i++)
    status = array_open(&feed.arrays[i], (plan->batch + i) / feed.array_count, feed.flow);
  *result = (timing){0};
  if (!status) /* The workers build their decoders in this untimed pass. */
    status = feed_until(&feed, 0, result);
  const double deadline = start_clocks(plan, result);
  if (!status)
    status = feed_until(&feed, deadline, result);
  stop_clocks(result);
  gfec_engine_destroy(feed.engine);
  for (size_t i = 0; feed.arrays && i < feed.array_count; i++)
    array_close(&feed.arrays[i]);
  free(feed.arrays);
  return status;
}
