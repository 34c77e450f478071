#include "sim/timing.h"

#include "common/message.h"
#include "common/threads.h"

#include <gigafec/engine.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

/* A batch of frames that borrow their input from the workload. */
typedef struct lane {
  gfec_frame *frames;
  uint8_t *decoded;
  struct ticket {
    size_t source; /* the workload's slot */
    double submitted;
  } * tickets;
  size_t next_source;
  gfec_decoder *decoder;
  timing measured;
} lane;

typedef struct race {
  const timing_plan *plan;
  lane *lanes;
  double deadline;
} race;

static double cpu_seconds(void) {
  struct timespec used;
  clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &used);
  return (double)used.tv_sec + 1e-9 * (double)used.tv_nsec;
}

/* Returns the deadline. */
static double start_clocks(const timing_plan *plan, timing *result) {
  *result = (timing){.seconds = -now_seconds(), .cpu_seconds = -cpu_seconds()};
  return plan->seconds - result->seconds;
}

static void stop_clocks(timing *result) {
  result->seconds += now_seconds();
  result->cpu_seconds += cpu_seconds();
}

static int lane_open(lane *own, const timing_plan *plan) {
  own->frames = calloc(plan->batch, sizeof *own->frames);
  own->decoded = calloc(plan->batch, plan->load->flow.payload_bytes);
  own->tickets = calloc(plan->batch, sizeof *own->tickets);
  return own->frames && own->decoded && own->tickets ? STATUS_OK : fail_memory();
}

static void lane_close(lane *own) {
  gfec_decoder_destroy(own->decoder);
  free(own->tickets);
  free(own->decoded);
  free(own->frames);
}

static void load_frame(lane *own, size_t at, const frame_source *flow) {
  size_t source = own->next_source;
  own->next_source = source + 1 < flow->count ? source + 1 : 0;
  own->tickets[at].source = source;
  own->frames[at] = flow->frames[source];
  own->frames[at].payload = own->decoded + at * flow->payload_bytes;
}

static void check_frame(const lane *own, size_t at, const frame_source *flow, timing *measured) {
  const gfec_frame *frame = &own->frames[at];
  const uint8_t *sent = frame_source_payload(flow, own->tickets[at].source);
  measured->frames++;
  measured->frame_errors += memcmp(frame->payload, sent, flow->payload_bytes) != 0;
  measured->iterations += frame->iterations;
}

static int call_until_deadline(void *context, size_t thread) {
  const race *run = context;
  const frame_source *flow = &run->plan->load->flow;
  lane *own = &run->lanes[thread];
  double end;
  do {
    for (size_t at = 0; at < run->plan->batch; at++)
      load_frame(own, at, flow);
    gfec_error error;
    double start = now_seconds();
    if (gfec_decode(own->decoder, own->frames, run->plan->batch, &error))
      return fail_library(&error);
    end = now_seconds();
    latencies_add(&own->measured.delays, end - start);
    for (size_t at = 0; at < run->plan->batch; at++)
      check_frame(own, at, flow, &own->measured);
  } while (end < run->deadline && !interrupted());
  return STATUS_OK;
}

/* Ends with one untimed call, which warms the caches up. */
static int prepare_caller(void *context, size_t thread) {
  const race *run = context;
  const workload *load = run->plan->load;
  lane *own = &run->lanes[thread];
  own->next_source = thread * load->flow.count / run->plan->threads;
  gfec_error error;
  if (gfec_decoder_create(&own->decoder, load->flow.mode, &load->decoding, &error))
    return fail_library(&error);
  int status = lane_open(own, run->plan);
  if (!status)
    status = call_until_deadline(context, thread);
  own->measured = (timing){0};
  return status;
}

int time_calls(const timing_plan *plan, timing *result) {
  race run = {.plan = plan, .lanes = calloc(plan->threads, sizeof *run.lanes)};
  if (!run.lanes)
    return fail_memory();
  int status = threads_run(plan->threads, prepare_caller, &run);
  run.deadline = start_clocks(plan, result);
  if (!status)
    status = threads_run(plan->threads, call_until_deadline, &run);
  stop_clocks(result);
  for (lane *own = run.lanes; own < run.lanes + plan->threads; own++) {
    result->frames += own->measured.frames;
    result->frame_errors += own->measured.frame_errors;
    result->iterations += own->measured.iterations;
    latencies_merge(&result->delays, &own->measured.delays);
    lane_close(own);
  }
  free(run.lanes);
  return status;
}

static gfec_status submit(gfec_engine *engine, lane *own, size_t at, const frame_source *flow,
                          gfec_error *error) {
  load_frame(own, at, flow);
  own->tickets[at].submitted = now_seconds();
  return gfec_engine_submit(engine, flow->mode, &own->frames[at], NULL, error);
}

static int frame_reader_until(double deadline, gfec_engine *engine, const timing_plan *plan,
                              lane *own, timing *measured) {
  const frame_source *flow = &plan->load->flow;
  gfec_error error;
  for (size_t at = 0; at < plan->batch; at++)
    if (submit(engine, own, at, flow, &error))
      return fail_library(&error);
  for (size_t in_flight = plan->batch; in_flight;) {
    gfec_frame *frame;
    if (gfec_engine_receive(engine, &frame, NULL, -1, &error))
      return fail_library(&error);
    double now = now_seconds();
    size_t at = (size_t)(frame - own->frames);
    latencies_add(&measured->delays, now - own->tickets[at].submitted);
    check_frame(own, at, flow, measured);
    if (now >= deadline || interrupted())
      in_flight--;
    else if (submit(engine, own, at, flow, &error))
      return fail_library(&error);
  }
  return STATUS_OK;
}

int time_engine(const timing_plan *plan, timing *result) {
  gfec_engine_options settings = {.size = sizeof settings,
                                  .decoding = &plan->load->decoding,
                                  .threads = (uint32_t)plan->threads,
                                  .capacity = (uint32_t)plan->batch,
                                  .unordered = 1};
  gfec_engine *engine;
  gfec_error error;
  if (gfec_engine_create(&engine, &settings, &error))
    return fail_library(&error);
  lane own = {0};
  int status = lane_open(&own, plan);
  if (!status) /* The workers build their decoders in this untimed pass. */
    status = frame_reader_until(0, engine, plan, &own, &own.measured);
  double deadline = start_clocks(plan, result);
  if (!status)
    status = frame_reader_until(deadline, engine, plan, &own, result);
  stop_clocks(result);
  gfec_engine_destroy(engine);
  lane_close(&own);
  return status;
}
