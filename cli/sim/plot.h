/* The waterfall plot. */
#ifndef CLI_SIM_PLOT_H
#define CLI_SIM_PLOT_H

#include "sim/point.h"

/* Writes an SVG of at least one point. Each run of points with the same `mode` is a curve. The
 * horizontal axis is Es/N0, or the input BER. */
void plot_write(FILE *svg, const point *points, size_t count, const char *title, bool by_input_ber);

#endif
