#include "commands/commands.h"
#include "common/message.h"
#include "common/threads.h"
#include "sim/timing.h"
#include "stream/families.h"

#include <jansson.h>
#include <math.h>

enum { DEFAULT_SECONDS = 2 };

/* A submission to the engine takes at least this long to decode, so that waking a thread for it
 * costs little. */
static const double SUBMISSION_SECONDS = 200e-6;

/* However short the run, a batch may take this long. */
static const double MAX_BATCH_SECONDS = 0.5;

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

static int print_json(const figures *shown, const timing_plan *plan, const timing *measured,
                      double ber) {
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
  if (!isnan(ber)) {
    json_object_set_new(object, "esn0_db", json_null());
    json_object_set_new(object, "ber", json_real(ber));
  }
  json_dumpf(object, stdout, JSON_INDENT(2) | JSON_REAL_PRECISION(6));
  putchar('\n');
  json_decref(object);
  return STATUS_OK;
}

static void print_text(const figures *shown, const timing_plan *plan, const timing *measured,
                       const options *given) {
  printf("mode        %s, stage %s\n", shown->mode, shown->stage);
  if (!isnan(given->ber))
    printf("channel     packed bits, bit error rate %g\n", given->ber);
  else
    printf("channel     %s, Es/N0 %.2f dB%s\n", fading_name(&plan->load->flow.channel),
           shown->esn0_db, isnan(given->snr_db) ? " (1 dB above the threshold)" : "");
  printf("back end    %s, %zu thread%s, %zu frame%s %s\n", shown->backend, plan->threads,
         plan->threads == 1 ? "" : "s", plan->batch, plan->batch == 1 ? "" : "s",
         given->engine ? "in the engine" : "a call");
  printf("throughput  %.1f Mbit/s (%.1f for each busy core)\n", shown->info_mbps, shown->core_mbps);
  printf("iterations  %.2f\n", shown->mean_iterations);
  printf("frames      %llu, of which %llu wrong\n", (unsigned long long)measured->frames,
         (unsigned long long)measured->frame_errors);
  printf("latency     median %.1f us, 90 %% %.1f, 99 %% %.1f, 99.9 %% %.1f, maximum %.1f\n",
         shown->p50, shown->p90, shown->p99, shown->p999, shown->max);
}

/* Replaces plan->batch, which holds the mode's own, by what --batch and --engine ask for. The clock
 * is read only between batches, so one that would outlast the whole run is reduced. */
static int choose_batch(timing_plan *plan, const options *given) {
  const size_t own = plan->batch;
  plan->batch = given->batch ? (size_t)given->batch : own;
  if (given->batch ? plan->batch <= own : !given->engine)
    return STATUS_OK;
  const timing_plan trial = {.load = plan->load, .threads = 1, .batch = own, .seconds = 2e-3};
  timing tried;
  const int status = time_calls(&trial, &tried);
  if (status)
    return status;
  const double call_seconds = latencies_percentile(&tried.delays, 0.5) / 1e6;
  if (!given->batch) {
    plan->batch *=
        (size_t)ceil(SUBMISSION_SECONDS / call_seconds) * SUBMISSIONS_PER_THREAD * plan->threads;
    return STATUS_OK;
  }
  const double busy_cores = fmin((double)plan->threads, (double)gfec_usable_cores());
  const double batches = given->engine ? 1 : (double)plan->threads;
  const double seconds = (double)plan->batch / (double)own * call_seconds * batches / busy_cores;
  const double share = fmax(plan->seconds, MAX_BATCH_SECONDS) / seconds;
  if (share < 1) {
    plan->batch = (size_t)ceil(share * (double)plan->batch);
    say("a batch of %lld frames would take about %.1f s, so this run uses %zu; raise --seconds to "
        "time them all",
        (long long)given->batch, seconds, plan->batch);
  }
  return STATUS_OK;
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
  if (!status)
    status = choose_batch(&plan, given);
  timing measured;
  if (!status)
    status = given->engine ? time_engine(&plan, &measured) : time_calls(&plan, &measured);
  if (!status) {
    figures shown = figures_of(&plan, &measured, given, esn0_db);
    if (given->json)
      status = print_json(&shown, &plan, &measured, given->ber);
    else
      print_text(&shown, &plan, &measured, given);
  }
  workload_close(&load);
  return status;
}

int run_bench(const options *given) {
  if (!isnan(given->ber) && (!isnan(given->snr_db) || given->fading || given->taps))
    return fail(STATUS_INPUT, "--ber stands for the channel: leave out --snr, --fading and --taps");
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
