/* The waterfall plot. */
#ifndef CLI_SIM_PLOT_H
#define CLI_SIM_PLOT_H

#include "sim/point.h"

typedef enum abscissa { BY_ESN0, BY_EBN0, BY_INPUT_BER } abscissa;

/* Writes an SVG of at least one point. Each run of points with the same `mode` is a curve. */
void plot_write(FILE *svg, const point *points, size_t count, const char *title, abscissa by);

#endif
