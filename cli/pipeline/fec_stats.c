#include "pipeline/fec_stats.h"

#include "capture/format.h"
#include "common/message.h"

#include <gigafec/ethernet.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

enum { WIDTH = 800, HEIGHT = 520, LEFT = 80, RIGHT = 770, TOP = 70, BOTTOM = 460 };

typedef struct derived {
  uint64_t codewords, uncorrectable, symbols;
  uint32_t highest_bin;
  double pre_fec_ber, expected[MAX_CORRECTABLE + 2];
  gfec_eth_projection loss;
} derived;

static derived derive(const fec_counts *counts) {
  derived sum = {.uncorrectable = counts->histogram[counts->t + 1], .loss.size = sizeof sum.loss};
  for (uint32_t errors = 0; errors <= counts->t; errors++) {
    sum.codewords += counts->histogram[errors];
    sum.symbols += counts->histogram[errors] * errors;
    sum.highest_bin = counts->histogram[errors] ? errors : sum.highest_bin;
  }
  sum.pre_fec_ber = (double)counts->corrected_bits /
                    fmax((double)sum.codewords * counts->n * counts->symbol_bits, 1);
  sum.codewords += sum.uncorrectable;
  gfec_eth_project(counts->histogram, counts->n, counts->t, counts->interleaved, &sum.loss,
                   sum.expected, NULL);
  return sum;
}

void fec_counts_add(fec_counts *counts, const gfec_mode *mode, const gfec_frame *frame) {
  if (!counts->n) {
    counts->t = (uint32_t)strtoul(gfec_mode_value(mode, "correctable_symbols"), NULL, 10);
    counts->symbol_bits = (uint32_t)strtoul(gfec_mode_value(mode, "symbol_bits"), NULL, 10);
    counts->interleaved = (uint32_t)frame->word_count;
    counts->n =
        (uint32_t)(gfec_mode_size(mode, GFEC_CODED_BITS) / frame->word_count / counts->symbol_bits);
  }
  counts->corrected_bits += frame->outer_corrected;
  for (size_t i = 0; i < frame->word_count; i++)
    counts->histogram[frame->word_errors[i] > counts->t ? counts->t + 1 : frame->word_errors[i]]++;
}

int stats_files_open(stats_files *files, const options *given) {
  if (given->plot && !has_extension(given->plot, ".svg"))
    return fail(STATUS_INPUT, "--plot writes SVG, so '%s' must end in .svg", given->plot);
  const int status = given->stats ? output_open(&files->json, given->stats, false) : STATUS_OK;
  return !status && given->plot ? output_open(&files->plot, given->plot, false) : status;
}

static json_t *json_of(const char *mode, const fec_counts *counts) {
  const derived sum = derive(counts);
  const double extrapolated = sum.loss.frame_loss_extrapolated;
  json_t *histogram = json_array(), *expected = json_array();
  for (uint32_t errors = 0; errors <= counts->t && counts->n; errors++) {
    json_array_append_new(histogram, json_integer((json_int_t)counts->histogram[errors]));
    json_array_append_new(expected, json_real(sum.expected[errors]));
  }
  return json_pack(
      "{ss sI sI sI so so si sI sI sf sb sf sf sf so}", "mode", mode, "codewords",
      (json_int_t)sum.codewords, "corrected",
      (json_int_t)(sum.codewords - sum.uncorrectable - counts->histogram[0]), "uncorrectable",
      (json_int_t)sum.uncorrectable, "histogram", histogram, "histogram_if_independent", expected,
      "max_symbol_errors", (int)sum.highest_bin, "corrected_symbols", (json_int_t)sum.symbols,
      "corrected_bits", (json_int_t)counts->corrected_bits, "pre_fec_ber", sum.pre_fec_ber,
      "pre_fec_ber_is_lower_bound", sum.uncorrectable > 0, "symbol_error_ratio",
      sum.loss.symbol_error_ratio, "frame_loss_ratio", sum.loss.frame_loss_seen,
      "projected_frame_loss_ratio", sum.loss.frame_loss_independent,
      "extrapolated_frame_loss_ratio", isnan(extrapolated) ? json_null() : json_real(extrapolated));
}

/* Bars for the counts and dots for the expectation, on a logarithmic axis that starts at 0.01. */
static void draw(FILE *svg, const fec_counts *counts) {
  const derived sum = derive(counts);
  const int decades = 2 + (int)ceil(log10((double)sum.codewords + 1.5));
  const double decade = (double)(BOTTOM - TOP) / decades;
  const double step = (double)(RIGHT - LEFT) / (counts->t + 2);
  fprintf(svg,
          "<svg xmlns='http://www.w3.org/2000/svg' width='%d' height='%d' viewBox='0 0 %d %d' "
          "font-family='sans-serif' font-size='13'>\n<rect width='100%%' height='100%%' "
          "fill='white'/>\n<text x='%d' y='28' font-size='15'>%" PRIu64
          " codewords of %u symbols, %" PRIu64 " uncorrectable; pre-FEC BER %.2e</text>\n",
          WIDTH, HEIGHT, WIDTH, HEIGHT, LEFT, sum.codewords, counts->n, sum.uncorrectable,
          sum.pre_fec_ber);
  for (int i = 0; i <= decades; i++)
    fprintf(svg,
            "<path d='M%d %.1fH%d' stroke='#ccc'/><text x='%d' y='%.1f'>10<tspan dy='-6' "
            "font-size='10'>%d</tspan></text>\n",
            LEFT, BOTTOM - i * decade, RIGHT, LEFT - 34, BOTTOM - i * decade + 5, i - 2);
  for (uint32_t bin = 0; bin <= counts->t + 1; bin++) {
    const double x = LEFT + (bin + 0.5) * step, seen = (double)counts->histogram[bin];
    if (seen > 0)
      fprintf(
          svg,
          "<path d='M%.1f %dv%.1f' stroke='%s' stroke-width='%.1f'><title>%.0f</title></path>\n", x,
          BOTTOM, -(log10(seen) + 2) * decade, bin > counts->t ? "#D55E00" : "#56B4E9", 0.7 * step,
          seen);
    if (sum.expected[bin] >= 0.01)
      fprintf(svg, "<circle cx='%.1f' cy='%.1f' r='4'><title>%.3g</title></circle>\n", x,
              BOTTOM - (log10(sum.expected[bin]) + 2) * decade, sum.expected[bin]);
    if (bin > counts->t || (bin % (counts->t / 24 + 1) == 0 && (bin < counts->t || bin < 24)))
      fprintf(svg, "<text x='%.1f' y='%d' text-anchor='middle'>%s%u</text>\n", x, BOTTOM + 20,
              bin > counts->t ? "&gt;" : "", bin - (bin > counts->t));
  }
  fprintf(svg,
          "<path d='M%d %dH%dV%dH%dz' fill='none' stroke='#444'/>\n"
          "<g transform='translate(%d 52)'><path d='M0 0h24' stroke='#56B4E9' stroke-width='12'/>"
          "<text x='32' y='5'>corrected</text><path d='M120 0h24' stroke='#D55E00' "
          "stroke-width='12'/><text x='152' y='5'>uncorrectable</text><circle cx='280' r='4'/>"
          "<text x='292' y='5'>expected of independent symbol errors</text></g>\n"
          "<text x='%d' y='%d' text-anchor='middle'>Symbol errors in a codeword</text>\n"
          "<text x='%d' y='24' text-anchor='middle' transform='rotate(-90)'>Codewords</text>\n"
          "</svg>\n",
          LEFT, TOP, RIGHT, BOTTOM, LEFT, LEFT, (LEFT + RIGHT) / 2, BOTTOM + 44,
          -(TOP + BOTTOM) / 2);
}

static int write_text(output *file, const json_t *object, const fec_counts *counts) {
  char *text = NULL;
  size_t bytes;
  FILE *memory = open_memstream(&text, &bytes);
  if (!memory)
    return fail_memory();
  if (object) {
    json_dumpf(object, memory, JSON_INDENT(2) | JSON_REAL_PRECISION(10));
    fputc('\n', memory);
  } else {
    draw(memory, counts);
  }
  const int status = fclose(memory) ? fail_memory() : output_write(file, text, bytes);
  free(text);
  return status;
}

int stats_files_write(stats_files *files, const char *mode, const fec_counts *counts,
                      json_t *more) {
  json_t *object = json_of(mode, counts);
  int status = !object || (more && json_object_update(object, more)) ? fail_memory() : STATUS_OK;
  if (!status && files->json)
    status = write_text(files->json, object, counts);
  if (!status && files->plot && derive(counts).codewords)
    status = write_text(files->plot, NULL, counts);
  json_decref(object);
  json_decref(more);
  return status;
}

int stats_files_close(stats_files *files) {
  return worst_status(output_close(files->json), output_close(files->plot));
}

void fec_counts_print(const fec_counts *counts) {
  const derived sum = derive(counts);
  fprintf(stderr, "codewords      %" PRIu64 ": %" PRIu64 " corrected, %" PRIu64 " uncorrectable\n",
          sum.codewords, sum.codewords - sum.uncorrectable - counts->histogram[0],
          sum.uncorrectable);
  if (sum.codewords == sum.uncorrectable)
    return;
  fprintf(stderr, "symbol errors ");
  for (uint32_t errors = 0; errors <= sum.highest_bin; errors++)
    if (counts->histogram[errors])
      fprintf(stderr, " %u:%" PRIu64, errors, counts->histogram[errors]);
  fprintf(stderr, "\npre-FEC BER    %s%.3g (%" PRIu64 " bits corrected)\n",
          sum.uncorrectable ? "at least " : "", sum.pre_fec_ber, counts->corrected_bits);
  fprintf(stderr, "frame loss     %.2g seen, %.2g projected for independent errors",
          sum.loss.frame_loss_seen, sum.loss.frame_loss_independent);
  if (!isnan(sum.loss.frame_loss_extrapolated))
    fprintf(stderr, ", %.2g extrapolated", sum.loss.frame_loss_extrapolated);
  fputc('\n', stderr);
}
