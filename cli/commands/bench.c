#include "commands/commands.h"
#include "common/message.h"
#include "common/threads.h"
#include "sim/timing.h"
#include "stream/families.h"

#include <jansson.h>
#include <math.h>

enum { DEFAULT_SECONDS = 2, BATCHES_IN_FLIGHT = 4 };

typedef struct figures {
  char mode[4096];
  const char *backend, *stage;
  double esn0_db, info_mbps, core_mbps, mean_iterations;
  double p50, p90, p99, p999, max; /* latency in microseconds */
} figures;

static figures figures_of(const timing_plan *plan, const timing *measured, const options *given,
                          double esn0_db) {
  const gfec_mode *mode = plan->load->flow.mode;
  double megabits =
      (double)measured->frames * (double)gfec_mode_size(mode, GFEC_PAYLOAD_BITS) / 1e6;
  figures result = {.stage = given->stage == STAGE_CODE ? "code" : "chain",
                    .esn0_db = esn0_db,
                    .info_mbps = megabits / measured->seconds,
                    .core_mbps = megabits / fmax(measured->cpu_seconds, 1e-9),
                    .mean_iterations = (double)measured->iterations / (double)measured->frames,
                    .p50 = latencies_percentile(&measured->delays, 0.5),
                    .p90 = latencies_percentile(&measured->delays, 0.9),
                    .p99 = latencies_percentile(&measured->delays, 0.99),
                    .p999 = latencies_percentile(&measured->delays, 0.999),
                    .max = latencies_percentile(&measured->delays, 1)};
  escape_text(result.mode, sizeof result.mode, gfec_mode_name(mode));
  gfec_backend_select(given->backend, &result.backend, NULL);
  return result;
}

static int print_json(const figures *shown, const timing_plan *plan, const timing *measured) {
  json_t *latency = json_pack("{sf sf sf sf sf}", "p50", shown->p50, "p90", shown->p90, "p99",
                              shown->p99, "p999", shown->p999, "max", shown->max);
  json_t *object = json_pack(
      "{ss ss ss sI sI sf sf sf sf sI sI sf so}", "mode", shown->mode, "stage", shown->stage,
      "backend", shown->backend, "threads", (json_int_t)plan->threads, "batch",
      (json_int_t)plan->batch, "esn0_db", shown->esn0_db, "info_mbps", shown->info_mbps,
      "core_mbps", shown->core_mbps, "mean_iterations", shown->mean_iterations, "frames",
      (json_int_t)measured->frames, "frame_errors", (json_int_t)measured->frame_errors, "seconds",
      measured->seconds, "latency_us", latency);
  if (!object)
    return fail_memory();
  json_dumpf(object, stdout, JSON_INDENT(2) | JSON_REAL_PRECISION(6));
  putchar('\n');
  json_decref(object);
  return STATUS_OK;
}

static void print_text(const figures *shown, const timing_plan *plan, const timing *measured,
                       const options *given) {
  printf("mode        %s, stage %s\n", shown->mode, shown->stage);
  printf("channel     %s, Es/N0 %.2f dB%s\n", fading_name(&plan->load->flow.channel),
         shown->esn0_db, isnan(given->snr_db) ? " (1 dB above the threshold)" : "");
  printf("back end    %s, %zu thread%s, %zu frame%s %s\n", shown->backend, plan->threads,
         plan->threads == 1 ? "" : "s", plan->batch, plan->batch == 1 ? "" : "s",
         given->engine ? "in the engine" : "a call");
  printf("throughput  %.1f Mbit/s (%.1f for each busy core)\n", shown->info_mbps, shown->core_mbps);
  printf("iterations  %.2f\n", shown->mean_iterations);
  printf("frames      %llu, of which %llu wrong\n", (unsigned long long)measured->frames,
         (unsigned long long)measured->frame_errors);
  printf("latency     median %.1f us, 90 %% %.1f, 99 %% %.1f, 99.9 %% %.1f, most %.1f\n",
         shown->p50, shown->p90, shown->p99, shown->p999, shown->max);
}

static int measure(const gfec_mode *mode, const options *given) {
  double esn0_db = given->snr_db;
  if (isnan(esn0_db))
    esn0_db = round(100 * gfec_mode_threshold_db(mode) + 100) / 100;
  workload load;
  timing_plan plan = {.load = &load,
                      .threads = thread_count(given),
                      .batch = gfec_mode_batch(mode, given->backend),
                      .seconds = isnan(given->seconds) ? DEFAULT_SECONDS : given->seconds};
  int status = workload_open(&load, mode, given, esn0_db, plan.batch);
  if (given->batch)
    plan.batch = (size_t)given->batch;
  else if (given->engine)
    plan.batch *= BATCHES_IN_FLIGHT * plan.threads;
  timing measured;
  if (!status)
    status = given->engine ? time_engine(&plan, &measured) : time_calls(&plan, &measured);
  if (!status) {
    figures shown = figures_of(&plan, &measured, given, esn0_db);
    if (given->json)
      status = print_json(&shown, &plan, &measured);
    else
      print_text(&shown, &plan, &measured, given);
  }
  workload_close(&load);
  return status;
}

int run_bench(const options *given) {
  const stream_family *family = stream_family_of(given->operands[0]);
  if (family && family->bench)
    return family->bench(given->operands[0], given);
  gfec_mode *mode;
  int status = frame_source_mode(&mode, given->operands[0]);
  if (!status)
    status = measure(mode, given);
  gfec_mode_destroy(mode);
  return status;
}
