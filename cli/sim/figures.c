#include "sim/figures.h"

#include "common/message.h"

#include <math.h>

typedef struct figures {
  char mode[4096];
  const char *backend, *stage;
  double info_mbps, core_mbps, mean_iterations;
} figures;

static figures figures_of(const bench_setting *setting, const timing *measured,
                          const options *given) {
  double megabits = (double)measured->frames * (double)setting->frame_bits / 1e6;
  figures result = {.stage = given->stage == STAGE_CODE ? "code" : "chain",
                    .info_mbps = megabits / measured->seconds,
                    .core_mbps = megabits / fmax(measured->cpu_seconds, 1e-9),
                    .mean_iterations = (double)measured->iterations / (double)measured->frames};
  escape_text(result.mode, sizeof result.mode, setting->mode);
  gfec_backend_select(given->backend, &result.backend, NULL);
  return result;
}

void figures_print_latency(const char *label, const latencies *delays) {
  printf("%-11s median %.1f us, 90 %% %.1f, 99 %% %.1f, 99.9 %% %.1f, maximum %.1f\n", label,
         latencies_percentile(delays, 0.5), latencies_percentile(delays, 0.9),
         latencies_percentile(delays, 0.99), latencies_percentile(delays, 0.999),
         latencies_percentile(delays, 1));
}

json_t *figures_latency_json(const latencies *delays) {
  return json_pack("{sf sf sf sf sf}", "p50", latencies_percentile(delays, 0.5), "p90",
                   latencies_percentile(delays, 0.9), "p99", latencies_percentile(delays, 0.99),
                   "p999", latencies_percentile(delays, 0.999), "max",
                   latencies_percentile(delays, 1));
}

int figures_print_json(json_t *object) {
  if (!object)
    return fail_memory();
  json_dumpf(object, stdout, JSON_INDENT(2) | JSON_REAL_PRECISION(6));
  putchar('\n');
  json_decref(object);
  return STATUS_OK;
}

static int print_json(const figures *shown, const bench_setting *setting, const timing *measured) {
  json_t *object = json_pack(
      "{ss ss ss sI sI so sf sf sf sI sI sf so}", "mode", shown->mode, "stage", shown->stage,
      "backend", shown->backend, "threads", (json_int_t)setting->threads, "batch",
      (json_int_t)setting->batch, "esn0_db",
      isnan(setting->esn0_db) ? json_null() : json_real(setting->esn0_db), "info_mbps",
      shown->info_mbps, "core_mbps", shown->core_mbps, "mean_iterations", shown->mean_iterations,
      "frames", (json_int_t)measured->frames, "frame_errors", (json_int_t)measured->frame_errors,
      "seconds", measured->seconds, "latency_us", figures_latency_json(&measured->delays));
  if (object && !isnan(setting->ber))
    json_object_set_new(object, "ber", json_real(setting->ber));
  return figures_print_json(object);
}

static void print_text(const figures *shown, const bench_setting *setting, const timing *measured,
                       const options *given) {
  printf("mode        %s, stage %s\n", shown->mode, shown->stage);
  printf("channel     %s\n", setting->channel);
  printf("back end    %s, %zu thread%s, %zu frame%s %s\n", shown->backend, setting->threads,
         setting->threads == 1 ? "" : "s", setting->batch, setting->batch == 1 ? "" : "s",
         given->engine ? "in the engine" : "a call");
  printf("throughput  %.1f Mbit/s (%.1f for each busy core)\n", shown->info_mbps, shown->core_mbps);
  printf("iterations  %.2f\n", shown->mean_iterations);
  printf("frames      %llu, of which %llu wrong\n", (unsigned long long)measured->frames,
         (unsigned long long)measured->frame_errors);
  figures_print_latency("latency", &measured->delays);
}

int figures_print(const bench_setting *setting, const timing *measured, const options *given) {
  const figures shown = figures_of(setting, measured, given);
  if (given->json)
    return print_json(&shown, setting, measured);
  print_text(&shown, setting, measured, given);
  return STATUS_OK;
}
