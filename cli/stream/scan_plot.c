#include "stream/scan_plot.h"

#include "common/message.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

/* In pixels. The constellations lie in rows below the spectrum. */
enum { WIDTH = 900, LEFT = 64, SPAN = 812, TOP = 36, HEIGHT = 260, ROWS_TOP = 372 };
enum { COLUMNS = 4, PANEL = 188, PITCH_X = 208, PITCH_Y = 226, MAX_POINTS = 2000 };

#define MAX_RANGE_DB 80.0
#define AXIS_LIMIT 2.0 /* of I and Q */

static double x_of(double frequency) { return LEFT + SPAN * (frequency + 0.5); }

static void draw_frequency_axis(FILE *svg, double sample_rate) {
  const double unit = sample_rate >= 2e6 ? 1e6 : sample_rate >= 2e3 ? 1e3 : 1;
  const double span = sample_rate > 0 ? sample_rate / unit : 1;
  const double decade = pow(10, floor(log10(span / 5)));
  const double step = decade * (span > 25 * decade ? 5 : span > 10 * decade ? 2 : 1);
  for (int k = -(int)(span / 2 / step); k <= (int)(span / 2 / step); k++) {
    const double x = x_of(k * step / span);
    fprintf(svg, "<path d='M%.1f %dv%d' stroke='#ddd'/><text x='%.1f' y='%d'>%g</text>\n", x, TOP,
            HEIGHT, x, TOP + HEIGHT + 18, k * step);
  }
  fprintf(svg, "<text x='%.0f' y='%d'>Frequency from the centre, %s</text>\n", x_of(0),
          TOP + HEIGHT + 38,
          sample_rate <= 0 ? "cycles a sample"
          : unit == 1e6    ? "MHz"
          : unit == 1e3    ? "kHz"
                           : "Hz");
}

static void draw_spectrum(FILE *svg, const gfec_scan *scan) {
  size_t bins;
  const float *db = gfec_scan_spectrum(scan, &bins);
  double range = 10;
  for (size_t k = 0; k < bins; k++)
    range = fmin(fmax(range, 10 * ceil(-db[k] / 10.0)), MAX_RANGE_DB);
  for (int level = 0; level <= (int)range; level += range > 20 ? 10 : 5) {
    const double y = TOP + HEIGHT * level / range;
    fprintf(svg,
            "<path d='M%d %.1fh%d' stroke='#ddd'/><text x='%d' y='%.1f' text-anchor='end'>%d dB"
            "</text>\n",
            LEFT, y, SPAN, LEFT - 6, y + 4, -level);
  }
  fputs("<polyline fill='none' stroke='#0072b2' points='", svg);
  for (size_t k = 0; k < bins; k++)
    fprintf(svg, "%.1f,%.1f ", x_of((double)k / (double)bins - 0.5),
            TOP + HEIGHT * fmin(-db[k] / range, 1));
  fprintf(svg, "'/>\n<rect x='%d' y='%d' width='%d' height='%d' fill='none' stroke='#444'/>\n",
          LEFT, TOP, SPAN, HEIGHT);
}

static void mark_carrier(FILE *svg, const gfec_carrier *carrier, size_t number) {
  const double from = x_of(fmax(carrier->frequency - 0.5 / carrier->sps, -0.5));
  const double to = x_of(fmin(carrier->frequency + 0.5 / carrier->sps, 0.5));
  fprintf(svg,
          "<rect x='%.1f' y='%d' width='%.1f' height='%d' fill='#e69f00' opacity='0.15'/>"
          "<text x='%.1f' y='%d'>%zu</text>\n",
          from, TOP, to - from, HEIGHT, x_of(carrier->frequency), TOP - 8, number);
}

static void draw_constellation(FILE *svg, const gfec_carrier *carrier, size_t number, int place) {
  const int x = LEFT + place % COLUMNS * PITCH_X, y = ROWS_TOP + place / COLUMNS * PITCH_Y;
  const double half = PANEL / 2.0;
  fprintf(svg,
          "<text x='%.0f' y='%d'>%zu: Es/N0 %.1f dB</text>\n"
          "<rect x='%d' y='%d' width='%d' height='%d' fill='none' stroke='#444'/>\n"
          "<path stroke='#0072b2' stroke-width='1.6' stroke-linecap='round' opacity='0.6' d='",
          x + half, y - 8, number, carrier->snr_db, x, y, PANEL, PANEL);
  for (size_t k = 0; k < carrier->symbol_count && k < MAX_POINTS; k++) {
    const double i = carrier->symbols[2 * k] / AXIS_LIMIT;
    const double q = carrier->symbols[2 * k + 1] / AXIS_LIMIT;
    if (fabs(i) < 1 && fabs(q) < 1)
      fprintf(svg, "M%.1f %.1fh0.1", x + half * (1 + i), y + half * (1 - q));
  }
  fputs("'/>\n", svg);
}

static void draw(FILE *svg, const gfec_scan *scan, double sample_rate) {
  const gfec_carrier *carrier;
  int panels = 0;
  for (size_t k = 0; (carrier = gfec_scan_carrier(scan, k)); k++)
    panels += carrier->symbol_count > 0;
  const int height = ROWS_TOP - 24 + (panels + COLUMNS - 1) / COLUMNS * PITCH_Y;
  fprintf(svg,
          "<svg xmlns='http://www.w3.org/2000/svg' width='%d' height='%d' font-family='sans-serif' "
          "font-size='13' text-anchor='middle'>\n<rect width='%d' height='%d' fill='white'/>\n",
          WIDTH, height, WIDTH, height);
  draw_frequency_axis(svg, sample_rate);
  draw_spectrum(svg, scan);
  panels = 0;
  for (size_t k = 0; (carrier = gfec_scan_carrier(scan, k)); k++) {
    mark_carrier(svg, carrier, k + 1);
    if (carrier->symbol_count)
      draw_constellation(svg, carrier, k + 1, panels++);
  }
  fputs("</svg>\n", svg);
}

int scan_plot(output *file, const gfec_scan *scan, double sample_rate) {
  char *text = NULL;
  size_t bytes = 0;
  FILE *svg = open_memstream(&text, &bytes);
  if (!svg)
    return fail_memory();
  draw(svg, scan, sample_rate);
  const int status = fclose(svg) ? fail_memory() : output_write(file, text, bytes);
  free(text);
  return status;
}
