#include "capture/format.h"
#include "capture/output.h"
#include "commands/commands.h"
#include "common/cluster.h"
#include "common/message.h"
#include "sim/frame_source.h"
#include "sim/plot.h"
#include "sim/results.h"
#include "stream/families.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_POINTS = 10000, MIN_DB = -50, MAX_DB = 200 };

typedef struct snr_range {
  double first, step;
  size_t count;
} snr_range;

typedef struct sweep {
  const options *given;
  snr_range range;
  gfec_mode **modes; /* one an operand */
  point *points;
  size_t point_count;
  output *plot;
} sweep;

static int parse_range(snr_range *range, const char *text) {
  if (!text)
    return fail(STATUS_INPUT, "sim needs --snr: an Es/N0 in dB, or a sweep such as 0:0.25:2");
  double numbers[3];
  size_t count = 0;
  const char *next = text;
  char *end;
  bool valid;
  do {
    numbers[count] = strtod(next, &end);
    valid = end != next && isfinite(numbers[count++]);
    next = end + 1;
  } while (valid && *end == ':' && count < 3);
  if (!valid || *end || count == 2)
    return fail(STATUS_INPUT, "--snr takes A or A:STEP:B, such as 0:0.25:2, not '%s'", text);
  double first = numbers[0], last = numbers[count - 1], step = count == 3 ? numbers[1] : 1;
  if (fmin(first, last) < MIN_DB || fmax(first, last) > MAX_DB)
    return fail(STATUS_INPUT, "--snr %s leaves the range from %d to %d dB", text, MIN_DB, MAX_DB);
  /* The margin keeps B itself, which rounding might put just out of reach. */
  double steps = floor((last - first) / step + 1e-6);
  if (step == 0 || steps < 0)
    return fail(STATUS_INPUT, "--snr %s: steps of %g do not lead from %g to %g", text, step, first,
                last);
  if (steps >= MAX_POINTS)
    return fail(STATUS_INPUT, "--snr %s has more than %d points", text, MAX_POINTS);
  *range = (snr_range){.first = first, .step = step, .count = (size_t)steps + 1};
  return STATUS_OK;
}

/* Rounded, so that a point is the same in every sweep that holds it. */
static double range_point(const snr_range *range, size_t index) {
  return (double)llround((range->first + (double)index * range->step) * 1e6) / 1e6;
}

/* Everything that can be refused is, before the first frame. */
static int prepare(sweep *run) {
  const options *given = run->given;
  int status = parse_range(&run->range, given->snr_range);
  if (status)
    return status;
  run->modes = (gfec_mode **)calloc(given->operand_count, sizeof(gfec_mode *));
  run->points = calloc(given->operand_count, run->range.count * sizeof *run->points);
  if (!run->modes || !run->points)
    return fail_memory();
  for (size_t i = 0; i < given->operand_count && !status; i++)
    status = frame_source_mode(&run->modes[i], given->operands[i]);
  if (status || !given->plot)
    return status;
  if (!has_extension(given->plot, ".svg"))
    return fail(STATUS_INPUT, "--plot writes SVG, so '%s' must end in .svg", given->plot);
  for (size_t i = 0; i < given->operand_count && !status; i++)
    status = output_protect_mode(given->operands[i]);
  return status || cluster_rank() ? status : output_open(&run->plot, given->plot, false);
}

static int sweep_mode(sweep *run, const gfec_mode *mode) {
  simulator *sim;
  int status = cluster_worst(simulator_open(&sim, mode, run->given));
  for (size_t i = 0; i < run->range.count && !status; i++) {
    point *result = &run->points[run->point_count];
    status = simulator_run(sim, range_point(&run->range, i), result, results_progress);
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
  char title[80];
  snprintf(title, sizeof title, "Error rates: %s %d iterations, rule %s",
           given->no_early_stop ? "exactly" : "at most",
           given->iterations ? (int)given->iterations : 25,
           given->rule == RULE_FAST ? "fast" : "best");
  char *text = NULL;
  size_t bytes;
  FILE *svg = open_memstream(&text, &bytes);
  if (!svg)
    return fail_memory();
  plot_write(svg, run->points, run->point_count, title);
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
    status = sweep_mode(run, run->modes[i]);
  if (cluster_rank() == 0 && (run->point_count || status <= STATUS_FRAMES)) {
    results_end(run->point_count, run->given);
    summarise(run, now_seconds() - start, status == STATUS_FRAMES);
  }
  return status;
}

static int simulate_streams(const stream_family *family, const options *given) {
  for (size_t i = 1; i < given->operand_count; i++)
    if (stream_family_of(given->operands[i]) != family)
      return fail(STATUS_INPUT, "%s and %s are measured differently: simulate them apart",
                  given->operands[0], given->operands[i]);
  snr_range range = {0};
  const int status = given->snr_range ? parse_range(&range, given->snr_range) : STATUS_OK;
  double esn0_db[MAX_POINTS];
  for (size_t i = 0; i < range.count; i++)
    esn0_db[i] = range_point(&range, i);
  return status ? status : family->sim(esn0_db, range.count, given);
}

int run_sim(const options *given) {
  if (given->json && given->csv)
    return fail(STATUS_INPUT, "choose one of --json and --csv");
  const stream_family *family = stream_family_of(given->operands[0]);
  if (family && family->sim)
    return simulate_streams(family, given);
  sweep run = {.given = given};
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
