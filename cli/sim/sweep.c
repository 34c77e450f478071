#include "sim/sweep.h"

#include "capture/format.h"
#include "capture/output.h"
#include "common/cluster.h"
#include "common/message.h"
#include "sim/checkpoint.h"
#include "sim/frame_source.h"
#include "sim/plot.h"
#include "sim/results.h"
#include "stream/families.h"

#include <math.h>
#include <stdlib.h>

typedef struct sweep {
  const options *given;
  const link_kind *streams;
  const double *esn0_db;
  size_t count;
  gfec_mode **modes; /* one per operand */
  point *points;
  size_t point_count;
  output *plot;
} sweep;

/* Checks all arguments before the first frame is simulated. */
static int prepare(sweep *run) {
  const options *given = run->given;
  const bool has_ber =
      run->streams ? run->streams->input_ber != NULL : given->bsc || !isnan(given->ber);
  if (given->plot_axis == AXIS_BER && !has_ber)
    return fail(STATUS_INPUT, "%s states no input BER to plot against", given->operands[0]);
  int status = STATUS_OK;
  run->modes = (gfec_mode **)calloc(given->operand_count, sizeof(gfec_mode *));
  run->points = calloc(given->operand_count, run->count * sizeof *run->points);
  if (!run->modes || !run->points)
    return fail_memory();
  for (size_t i = 0; i < given->operand_count && !status; i++)
    status = run->streams ? stream_check_mode(given->operands[i])
                          : frame_source_mode(&run->modes[i], given->operands[i]);
  if (!status && !cluster_rank())
    status = checkpoint_check(given);
  if (status || !given->plot)
    return status;
  if (!has_extension(given->plot, ".svg"))
    return fail(STATUS_INPUT, "--plot writes SVG, so '%s' must end in .svg", given->plot);
  for (size_t i = 0; i < given->operand_count && !status; i++)
    status = output_protect_mode(given->operands[i]);
  return status || cluster_rank() ? status : output_open(&run->plot, given->plot, false);
}

static int sweep_mode(sweep *run, size_t operand) {
  const char *name = run->given->operands[operand];
  simulator *sim;
  int status =
      cluster_worst(run->streams ? simulator_open_stream(&sim, run->streams, name, run->given)
                                 : simulator_open(&sim, run->modes[operand], run->given));
  const double offset = !status && run->given->ebn0_range ? simulator_esn0_offset(sim) : 0;
  if (isnan(offset))
    status = fail(STATUS_INPUT, "the rate of %s changes from packet to packet: use --snr", name);
  for (size_t i = 0; i < run->count && !status; i++) {
    point *result = &run->points[run->point_count];
    status = simulator_run(sim, run->esn0_db[i] + offset, result, results_progress);
    run->point_count += result->counts.frames > 0;
    if (result->counts.frames && cluster_rank() == 0)
      status = worst_status(status, results_add(run->points, run->point_count, run->given));
    status = cluster_worst(status);
  }
  simulator_close(sim);
  return status;
}

static int write_plot(const sweep *run) {
  const options *given = run->given;
  char title[80] = "Error rates";
  if (!run->streams)
    snprintf(title, sizeof title, "Error rates: %s %d iterations, rule %s",
             given->no_early_stop ? "exactly" : "at most",
             given->iterations ? (int)given->iterations : 25,
             given->rule == RULE_FAST ? "fast" : "best");
  char *text = NULL;
  size_t bytes;
  FILE *svg = open_memstream(&text, &bytes);
  if (!svg)
    return fail_memory();
  plot_write(svg, run->points, run->point_count, title,
             given->plot_axis == AXIS_BER             ? BY_INPUT_BER
             : given->ebn0_range && !given->plot_axis ? BY_EBN0
                                                      : BY_ESN0);
  const int status = fclose(svg) ? fail_memory() : output_write(run->plot, text, bytes);
  free(text);
  return status;
}

static void summarise(const sweep *run, double seconds, bool cut_short) {
  double frames = 0, bits = 0;
  for (size_t i = 0; i < run->point_count; i++) {
    frames += (double)run->points[i].counts.frames;
    bits += (double)run->points[i].counts.bits;
  }
  fflush(stdout);
  say("%s%.0f frames in %.1f s, %.1f Mbit/s", cut_short ? "interrupted after " : "", frames,
      seconds, bits / seconds / 1e6);
}

static int run_sweep(sweep *run) {
  double start = now_seconds();
  int status = STATUS_OK;
  for (size_t i = 0; i < run->given->operand_count && !status; i++)
    status = sweep_mode(run, i);
  if (cluster_rank() == 0 && (run->point_count || status <= STATUS_FRAMES)) {
    results_end(run->point_count, run->given);
    summarise(run, now_seconds() - start, status == STATUS_FRAMES);
  }
  return status;
}

int sweep_run(const link_kind *streams, const double *esn0_db, size_t count, const options *given) {
  if (!count)
    return fail(STATUS_INPUT,
                "sim needs --snr or --ebn0: an Es/N0 in dB, or a sweep such as 0:0.25:2");
  sweep run = {.given = given, .streams = streams, .esn0_db = esn0_db, .count = count};
  int prepared = prepare(&run), status = worst_status(prepared, cluster_worst(prepared));
  if (!status)
    status = run_sweep(&run);
  if (run.plot && run.point_count && status != STATUS_INPUT)
    status = worst_status(status, write_plot(&run));
  status = worst_status(status, output_close(run.plot));
  for (size_t i = 0; run.modes && i < given->operand_count; i++)
    gfec_mode_destroy(run.modes[i]);
  free((void *)run.modes);
  free(run.points);
  return status;
}
