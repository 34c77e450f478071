#include "sim/plot.h"

#include "common/message.h"
#include "sim/results.h"

#include <math.h>

enum { WIDTH = 800, LEFT = 80, RIGHT = 770, TOP = 50, BOTTOM = 470, LEGEND = 545, LINE = 20 };
enum { INSET = 16 }; /* keeps the outermost marks off the frame */

typedef struct axes {
  FILE *svg;
  abscissa by;
  double least, most; /* dB, or per cent */
  int decades;
} axes;

/* Okabe and Ito's colours, which stay distinct for colour-blind readers; shapes help in print. */
static const char *const colours[] = {"#0072B2", "#D55E00", "#009E73", "#CC79A7",
                                      "#E69F00", "#56B4E9", "#000000"};
static const char *const shapes[] = {"m-4 0a4 4 0 0 0 8 0a4 4 0 0 0-8 0z", "m-3.5-3.5h7v7h-7z",
                                     "m0-5l5 5l-5 5l-5-5z", "m0-5l4.5 8h-9z"};
#define PICK(array, index) (array)[(index) % (sizeof(array) / sizeof((array)[0]))]
#define DASHED " stroke-dasharray='5 4' stroke-width='1.2'"

static double value_of(const axes *plot, const point *at) {
  return plot->by == BY_INPUT_BER ? 100 * at->input_ber
         : plot->by == BY_EBN0    ? at->ebn0_db
                                  : at->esn0_db;
}

static double x_of(const axes *plot, double value) {
  double share = (value - plot->least) / (plot->most - plot->least);
  return LEFT + INSET + share * (RIGHT - LEFT - 2 * INSET);
}

static double y_of(const axes *plot, double rate) {
  return fmin(TOP - log10(rate) / plot->decades * (BOTTOM - TOP), BOTTOM);
}

static axes fit_axes(FILE *svg, const point *points, size_t count, abscissa by) {
  axes plot = {.svg = svg, .by = by, .least = INFINITY, .most = -INFINITY};
  double lowest = 0.1;
  for (const point *at = points; at < points + count; at++) {
    rates rate = rates_of(&at->counts);
    lowest = fmin(lowest, rate.ber > 0 ? fmin(rate.ber, rate.fer_low) : rate.fer_high / 2);
    plot.least = fmin(plot.least, value_of(&plot, at));
    plot.most = fmax(plot.most, value_of(&plot, at));
  }
  plot.decades = (int)ceil(-log10(lowest));
  if (plot.most - plot.least < 1e-9) {
    plot.least -= 0.5;
    plot.most += 0.5;
  }
  return plot;
}

static void put_text(FILE *svg, int x, int y, const char *attributes, const char *text) {
  char printable[4096];
  escape_text(printable, sizeof printable, text);
  fprintf(svg, "<text x='%d' y='%d'%s>", x, y, attributes);
  for (const char *c = printable; *c; c++)
    if (*c == '<' || *c == '>' || *c == '&')
      fprintf(svg, "&#%d;", *c);
    else
      fputc(*c, svg);
  fputs("</text>\n", svg);
}

/* 1, 2 or 5 times a power of ten, for about five to ten ticks. */
static double tick_step(double span) {
  double power = pow(10, floor(log10(span / 10))), ratio = span / 10 / power;
  return power * (ratio < 1.01 ? 1 : ratio < 2.01 ? 2 : ratio < 5.01 ? 5 : 10);
}

static void draw_grid(const axes *plot) {
  FILE *svg = plot->svg;
  for (int decade = 0; decade <= plot->decades; decade++) {
    for (int digit = 1; digit <= (decade ? 9 : 1); digit++)
      fprintf(svg, "<path d='M%d %.1fH%d' stroke='%s'/>\n", LEFT,
              y_of(plot, digit * pow(10, -decade)), RIGHT, digit == 1 ? "#ccc" : "#f0f0f0");
    fprintf(svg, "<text x='%d' y='%.1f'>10<tspan dy='-6' font-size='10'>%s%d</tspan></text>\n",
            LEFT - 38, y_of(plot, pow(10, -decade)) + 5, decade ? "&#8722;" : "", decade);
  }
  double step = tick_step(plot->most - plot->least);
  long last = lround(floor(plot->most / step + 1e-6));
  for (long tick = lround(ceil(plot->least / step - 1e-6)); tick <= last; tick++) {
    double value = (double)tick * step, x = x_of(plot, value);
    fprintf(svg, "<path d='M%.1f %dV%d' stroke='#ccc'/>\n", x, TOP, BOTTOM);
    fprintf(svg, "<text x='%.1f' y='%d' text-anchor='middle'>%g</text>\n", x, BOTTOM + LINE, value);
  }
  fprintf(svg, "<path d='M%d %dH%dV%dH%dz' fill='none' stroke='#444'/>\n", LEFT, TOP, RIGHT, BOTTOM,
          LEFT);
  put_text(svg, (LEFT + RIGHT) / 2, BOTTOM + 44, " text-anchor='middle'",
           plot->by == BY_INPUT_BER ? "Input BER (%)"
           : plot->by == BY_EBN0    ? "Eb/N0 (dB)"
                                    : "Es/N0 (dB)");
  put_text(svg, -(TOP + BOTTOM) / 2, 24, " text-anchor='middle' transform='rotate(-90)'",
           "Error rate");
}

/* A point without errors has no place on a logarithmic axis, and breaks the line. */
static void draw_line(const axes *plot, const point *points, size_t count, bool of_bits) {
  fprintf(plot->svg, "<path fill='none'%s d='", of_bits ? DASHED : "");
  char pen = 'M';
  for (const point *at = points; at < points + count; at++) {
    rates rate = rates_of(&at->counts);
    if (rate.fer > 0)
      fprintf(plot->svg, "%c%.1f %.1f", pen, x_of(plot, value_of(plot, at)),
              y_of(plot, of_bits ? rate.ber : rate.fer));
    pen = rate.fer > 0 ? 'L' : 'M';
  }
  fputs("'/>\n", plot->svg);
}

static void draw_bound(FILE *svg, double x, double y) {
  fprintf(svg,
          "<path d='M%.1f %.1fm-4 0h8m-4 0v11m-3-4l3 4l3-4' fill='none' stroke-width='1.2'/>\n", x,
          y);
}

static void draw_marks(const axes *plot, const point *at, const char *shape) {
  rates rate = rates_of(&at->counts);
  double x = x_of(plot, value_of(plot, at)), top = y_of(plot, rate.fer_high);
  if (!at->counts.frame_errors) {
    draw_bound(plot->svg, x, top);
    return;
  }
  fprintf(plot->svg,
          "<path d='M%.1f %.1fm-3 0h6m-3 0V%.1fm-3 0h6' fill='none' stroke-width='1'/>\n", x, top,
          y_of(plot, rate.fer_low));
  fprintf(plot->svg, "<path d='M%.1f %.1f%s' stroke='none'/>\n", x, y_of(plot, rate.fer), shape);
  fprintf(plot->svg, "<path d='M%.1f %.1f%s' fill='white' stroke-width='1'/>\n", x,
          y_of(plot, rate.ber), shape);
}

static void draw_curve(const axes *plot, const point *points, size_t count, size_t index) {
  const char *colour = PICK(colours, index), *shape = PICK(shapes, index);
  fprintf(plot->svg, "<g stroke='%s' fill='%s' stroke-width='2'>\n", colour, colour);
  draw_line(plot, points, count, true);
  draw_line(plot, points, count, false);
  for (size_t i = 0; i < count; i++)
    if (i == 0 || points[i].counts.frame_errors || points[i - 1].counts.frame_errors)
      draw_marks(plot, &points[i], shape); /* more bounds after the first would only be clutter */
  int y = LEGEND + LINE * (int)(index + 1);
  fprintf(plot->svg, "<path d='M%d %dh32'/><path d='M%d %d%s' stroke='none'/></g>\n", LEFT, y,
          LEFT + 16, y, shape);
  char label[2048];
  snprintf(label, sizeof label, "%s, %s", points->mode, points->channel);
  put_text(plot->svg, LEFT + 42, y + 5, "", label);
}

static void draw_key(FILE *svg) {
  enum { Y = LEGEND - 4, BITS = LEFT + 250, BOUND = LEFT + 400 };
  fprintf(svg, "<g stroke='#555'><path d='M%d %dh32' stroke-width='2'/><path d='M%d %dh32'%s/>\n",
          LEFT, Y, BITS, Y, DASHED);
  draw_bound(svg, BOUND + 24, Y - 6);
  fputs("</g>\n", svg);
  put_text(svg, LEFT + 42, Y + 5, " fill='#555'", "frames, with 95 % interval");
  put_text(svg, BITS + 42, Y + 5, " fill='#555'", "payload bits");
  put_text(svg, BOUND + 42, Y + 5, " fill='#555'", "no errors: upper bound for frames");
}

void plot_write(FILE *svg, const point *points, size_t count, const char *title, abscissa by) {
  size_t curves = 1;
  for (size_t i = 1; i < count; i++)
    curves += points[i].mode != points[i - 1].mode;
  size_t height = LEGEND + LINE * (curves + 1);
  fprintf(svg,
          "<svg xmlns='http://www.w3.org/2000/svg' width='%d' height='%zu' viewBox='0 0 %d %zu' "
          "font-family='sans-serif' font-size='13'>\n"
          "<rect width='100%%' height='100%%' fill='white'/>\n",
          WIDTH, height, WIDTH, height);
  put_text(svg, LEFT, TOP - 18, " font-size='15'", title);
  axes plot = fit_axes(svg, points, count, by);
  draw_grid(&plot);
  draw_key(svg);
  for (size_t start = 0, end = 1, index = 0; start < count; end++)
    if (end == count || points[end].mode != points[start].mode) {
      draw_curve(&plot, points + start, end - start, index++);
      start = end;
    }
  fputs("</svg>\n", svg);
}
