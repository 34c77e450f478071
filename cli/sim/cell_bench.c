#include "sim/cell_bench.h"

#include "common/message.h"
#include "common/threads.h"
#include "sim/cell.h"
#include "sim/figures.h"

#include <gigafec/engine.h>
#include <jansson.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { DEFAULT_ITERATIONS = 10 };
static const double SLOT_SECONDS = 500e-6;

/* The times that the slots took in one direction. Starts zeroed. */
typedef struct direction {
  latencies delays;
  double cpu_seconds;
  uint64_t missed; /* took longer than a slot lasts */
} direction;

typedef struct run {
  cell cell;
  cell_keys keys;
  gfec_options decoding;
  gfec_nr *nr; /* exactly one of these two is set */
  gfec_engine *engine;
  direction downlink, uplink, ready_modes;
  void *soft_buffers[CELL_MAX_USERS]; /* for the ready modes */
} run;

/* ---- One slot ---- */

typedef gfec_status slot_work(run *self, void *context, gfec_error *error);

static gfec_status time_slot(run *self, direction *times, slot_work *work, void *context,
                             gfec_error *error) {
  times->cpu_seconds -= process_cpu_seconds();
  const double start = now_seconds();
  const gfec_status status = work(self, context, error);
  const double seconds = now_seconds() - start;
  times->cpu_seconds += process_cpu_seconds();
  latencies_add(&times->delays, seconds);
  times->missed += seconds > SLOT_SECONDS;
  return status;
}

static gfec_status await_slot(run *self, gfec_error *error) {
  gfec_status status = GFEC_OK;
  for (size_t i = 0; self->engine && !status && i < self->cell.scheduled_count; i++)
    status = gfec_engine_receive(self->engine, NULL, NULL, -1, error);
  return status;
}

static gfec_status encode_slot(run *self, void *context, gfec_error *error) {
  (void)context;
  gfec_status status = GFEC_OK;
  for (size_t i = 0; !status && i < self->cell.scheduled_count; i++) {
    const cell_user *user = self->cell.scheduled[i];
    const size_t bytes = user->grant.payload_bits / 8;
    status = self->engine
                 ? gfec_engine_submit_nr_encode(self->engine, &user->grant, user->payload, bytes,
                                                user->sent, user->sent_capacity, NULL, error)
                 : gfec_nr_encode(self->nr, &user->grant, user->payload, bytes, user->sent,
                                  user->sent_capacity, error);
  }
  return status ? status : await_slot(self, error);
}

static gfec_status decode_slot(run *self, void *context, gfec_error *error) {
  (void)context;
  gfec_nr_job *jobs[CELL_MAX_USERS];
  const size_t count = self->cell.scheduled_count;
  for (size_t i = 0; i < count; i++)
    jobs[i] = &self->cell.scheduled[i]->job;
  if (!self->engine)
    return gfec_nr_decode(self->nr, jobs, count, NULL, error);
  gfec_status status = GFEC_OK;
  for (size_t i = 0; !status && i < count; i++)
    status = gfec_engine_submit_nr(self->engine, jobs[i], NULL, NULL, error);
  return status ? status : await_slot(self, error);
}

/* A grant as a mode, with a decoder and a frame that are made before the clock starts. */
typedef struct ready_mode {
  gfec_mode *mode;
  gfec_decoder *decoder;
  gfec_frame frame;
} ready_mode;

static gfec_status prepare_mode(run *self, const cell_user *user, ready_mode *ready,
                                gfec_error *error) {
  const gfec_nr_grant *g = &user->grant;
  char name[128];
  snprintf(name, sizeof name, "nr,a=%u,bg=%u,g=%u,qm=%u,layers=%u,rv=%u,rnti=%u,nid=%u",
           g->payload_bits, g->base_graph, g->sent_bits, g->qm, g->layers, g->rv, g->c_init >> 15,
           g->c_init & 1023);
  if (gfec_mode_create(&ready->mode, name, error) ||
      gfec_decoder_create(&ready->decoder, ready->mode, &self->decoding, error))
    return error->status;
  const size_t symbols = g->sent_bits / g->qm;
  ready->frame =
      (gfec_frame){.size = sizeof ready->frame,
                   .input = user->job.symbols,
                   .input_bytes = 2 * sizeof(float) * symbols,
                   .payload = user->job.payload,
                   .payload_bytes = g->payload_bits / 8,
                   .symbol_snr = user->job.symbol_snr,
                   .symbol_count = symbols,
                   .soft_buffer = self->soft_buffers[user - self->cell.users],
                   .soft_buffer_bytes = gfec_mode_size(ready->mode, GFEC_SOFT_BUFFER_BYTES)};
  if (user->job.new_data)
    memset(ready->frame.soft_buffer, 0, ready->frame.soft_buffer_bytes);
  return GFEC_OK;
}

static gfec_status decode_with_modes(run *self, void *context, gfec_error *error) {
  ready_mode *ready = context;
  gfec_status status = GFEC_OK;
  for (size_t i = 0; !status && i < self->cell.scheduled_count; i++)
    status = gfec_decode(ready[i].decoder, &ready[i].frame, 1, error);
  return status;
}

/* Creating the modes leaves the caches cold for whichever way of decoding comes first, so the two
 * alternate. */
static gfec_status decode_both_ways(run *self, gfec_error *error) {
  ready_mode ready[CELL_MAX_USERS] = {0};
  const size_t count = self->cell.scheduled_count;
  gfec_status status = GFEC_OK;
  for (size_t i = 0; !status && i < count; i++) {
    status = prepare_mode(self, self->cell.scheduled[i], &ready[i], error);
    ready[i].frame.payload = self->cell.scheduled[i]->sent; /* free again after mapping */
  }
  for (uint64_t turn = 0; !status && turn < 2; turn++)
    status = (self->cell.counts.slots + turn) % 2
                 ? time_slot(self, &self->uplink, decode_slot, NULL, error)
                 : time_slot(self, &self->ready_modes, decode_with_modes, ready, error);
  for (size_t i = 0; i < count; i++) {
    gfec_decoder_destroy(ready[i].decoder);
    gfec_mode_destroy(ready[i].mode);
  }
  return status;
}

static gfec_status run_slot(run *self, gfec_error *error) {
  cell_schedule(&self->cell);
  gfec_status status = time_slot(self, &self->downlink, encode_slot, NULL, error);
  if (status)
    return status;
  cell_transmit(&self->cell);
  status = self->keys.with_modes ? decode_both_ways(self, error)
                                 : time_slot(self, &self->uplink, decode_slot, NULL, error);
  cell_acknowledge(&self->cell);
  return status;
}

/* ---- Results ---- */

static double mean_cpu_us(const direction *times) {
  return 1e6 * times->cpu_seconds / (double)times->delays.count;
}

static double cells_per_core(const run *self) {
  return 1e6 * SLOT_SECONDS / (mean_cpu_us(&self->uplink) + mean_cpu_us(&self->downlink));
}

static double cell_mbps(const cell_counts *counts) {
  return (double)counts->delivered_bits / (double)counts->slots / SLOT_SECONDS / 1e6;
}

static json_t *direction_json(const direction *times) {
  return json_pack("{so sf sI}", "latency_us", figures_latency_json(&times->delays), "mean_cpu_us",
                   mean_cpu_us(times), "missed_deadlines", (json_int_t)times->missed);
}

static int print_json(const run *self, const char *name, const char *backend, size_t threads) {
  const cell_counts *counts = &self->cell.counts;
  json_t *object =
      json_pack("{ss ss sI sI sI sI sI sI sI sf sf so so}", "mode", name, "backend", backend,
                "threads", (json_int_t)threads, "slots", (json_int_t)counts->slots, "grants",
                (json_int_t)counts->grants, "retransmissions", (json_int_t)counts->retransmissions,
                "noise_only", (json_int_t)counts->noise_only, "lost", (json_int_t)counts->lost,
                "wrong_payloads", (json_int_t)counts->wrong, "cell_mbps", cell_mbps(counts),
                "cells_per_core", cells_per_core(self), "uplink", direction_json(&self->uplink),
                "downlink", direction_json(&self->downlink));
  if (object && self->keys.with_modes)
    json_object_set_new(object, "ready_modes", direction_json(&self->ready_modes));
  return figures_print_json(object);
}

static void print_direction(const char *label, const direction *times) {
  figures_print_latency(label, &times->delays);
  printf("            mean CPU time %.1f us, %llu missed deadlines\n", mean_cpu_us(times),
         (unsigned long long)times->missed);
}

static void print_text(const run *self, const char *name, const char *backend, size_t threads) {
  const cell_counts *counts = &self->cell.counts;
  printf("cell        %s: %.0f Mbit/s in slots of %.0f us\n", name, cell_mbps(counts),
         1e6 * SLOT_SECONDS);
  printf("back end    %s, %zu thread%s%s, at most %u iterations\n", backend, threads,
         threads == 1 ? "" : "s", self->engine ? " in the engine" : "", self->decoding.iterations);
  printf("slots       %llu, with %llu grants: %llu retransmissions, %llu of noise only\n",
         (unsigned long long)counts->slots, (unsigned long long)counts->grants,
         (unsigned long long)counts->retransmissions, (unsigned long long)counts->noise_only);
  printf("payloads    %llu wrong, %llu lost after four transmissions\n",
         (unsigned long long)counts->wrong, (unsigned long long)counts->lost);
  print_direction("uplink", &self->uplink);
  print_direction("downlink", &self->downlink);
  if (self->keys.with_modes) {
    print_direction("ready modes", &self->ready_modes);
    printf("            the uplink takes %.2f times that CPU time\n",
           mean_cpu_us(&self->uplink) / mean_cpu_us(&self->ready_modes));
  }
  printf("capacity    %.2f cells a core, by the mean CPU time of both directions\n",
         cells_per_core(self));
}

static int report(const run *self, const options *given) {
  char name[64];
  snprintf(name, sizeof name, CELL_NAME ",prbs=%u,layers=%u,users=%u", self->cell.prbs,
           self->cell.layers, self->cell.user_count);
  const char *backend;
  gfec_backend_select(given->backend, &backend, NULL);
  const size_t threads = self->engine ? thread_count(given) : 1;
  int status = STATUS_OK;
  if (given->json)
    status = print_json(self, name, backend, threads);
  else
    print_text(self, name, backend, threads);
  if (!status && self->cell.counts.wrong)
    return fail(STATUS_FRAMES, "%llu wrong payloads passed their CRC",
                (unsigned long long)self->cell.counts.wrong);
  return status;
}

/* ---- The run ---- */

static int open_run(run *self, const options *given) {
  self->decoding = options_for_library(given);
  if (!self->decoding.iterations)
    self->decoding.iterations = DEFAULT_ITERATIONS;
  const gfec_engine_options wanted = {.size = sizeof wanted,
                                      .decoding = &self->decoding,
                                      .threads = (uint32_t)thread_count(given),
                                      .capacity = CELL_MAX_USERS};
  gfec_error error;
  if (given->engine || given->threads > 1 ? gfec_engine_create(&self->engine, &wanted, &error)
                                          : gfec_nr_create(&self->nr, &self->decoding, &error))
    return fail_library(&error);
  const int status = cell_open(&self->cell, &self->keys, (uint64_t)given->seed);
  for (size_t i = 0; !status && self->keys.with_modes && i < self->cell.user_count; i++) {
    self->soft_buffers[i] = malloc(self->cell.users[i].job.harq_capacity);
    if (!self->soft_buffers[i])
      return fail_memory();
  }
  return status;
}

static int run_slots(run *self, const options *given) {
  const double seconds = isnan(given->seconds) ? DEFAULT_BENCH_SECONDS : given->seconds;
  const double end = now_seconds() + seconds;
  gfec_error error;
  do {
    if (run_slot(self, &error))
      return fail_library(&error);
  } while (!interrupted() &&
           (self->keys.slots ? self->cell.counts.slots < self->keys.slots : now_seconds() < end));
  return report(self, given);
}

int cell_bench(const char *name, const options *given) {
  if (!isnan(given->snr_db) || !isnan(given->ber) || given->fading || given->taps || given->stage ||
      given->batch)
    return fail(STATUS_INPUT, CELL_NAME " chooses its own channels and batches: leave out --snr, "
                                        "--ber, --fading, --taps, --stage and --batch");
  run *self = calloc(1, sizeof *self);
  if (!self)
    return fail_memory();
  int status = cell_read_keys(&self->keys, name);
  if (!status)
    status = open_run(self, given);
  if (!status)
    status = run_slots(self, given);
  gfec_engine_destroy(self->engine);
  gfec_nr_destroy(self->nr);
  cell_close(&self->cell);
  for (size_t i = 0; i < CELL_MAX_USERS; i++)
    free(self->soft_buffers[i]);
  free(self);
  return status;
}
