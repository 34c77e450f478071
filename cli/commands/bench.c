#include "commands/commands.h"
#include "common/message.h"
#include "common/threads.h"
#include "sim/cell_bench.h"
#include "sim/figures.h"
#include "stream/families.h"

#include <math.h>

/* A submission to the engine takes at least this long to decode, so that waking a thread for it
 * costs little. */
static const double SUBMISSION_SECONDS = 200e-6;

/* However short the run, a batch may take this long. */
static const double MAX_BATCH_SECONDS = 0.5;

static int print_figures(const timing_plan *plan, const timing *measured, const options *given,
                         double esn0_db) {
  const gfec_mode *mode = plan->load->flow.mode;
  bench_setting setting = {.mode = gfec_mode_name(mode),
                           .esn0_db = isnan(given->ber) ? esn0_db : NAN,
                           .ber = given->ber,
                           .frame_bits = gfec_mode_size(mode, GFEC_PAYLOAD_BITS),
                           .threads = plan->threads,
                           .batch = plan->batch};
  if (!isnan(given->ber))
    snprintf(setting.channel, sizeof setting.channel, "packed bits, bit error rate %g", given->ber);
  else
    snprintf(setting.channel, sizeof setting.channel, "%s, Es/N0 %.2f dB%s",
             fading_name(&plan->load->flow.channel), esn0_db,
             isnan(given->snr_db) ? " (1 dB above the threshold)" : "");
  return figures_print(&setting, measured, given);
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
                      .seconds = isnan(given->seconds) ? DEFAULT_BENCH_SECONDS : given->seconds};
  int status = workload_open(&load, mode, given, esn0_db, plan.batch);
  if (!status)
    status = choose_batch(&plan, given);
  timing measured;
  if (!status)
    status = given->engine ? time_engine(&plan, &measured) : time_calls(&plan, &measured);
  if (!status)
    status = print_figures(&plan, &measured, given, esn0_db);
  workload_close(&load);
  return status;
}

int run_bench(const options *given) {
  if (!isnan(given->ber) && (!isnan(given->snr_db) || given->fading || given->taps))
    return fail(STATUS_INPUT, "--ber stands for the channel: leave out --snr, --fading and --taps");
  if (cell_is_named(given->operands[0]))
    return cell_bench(given->operands[0], given);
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
