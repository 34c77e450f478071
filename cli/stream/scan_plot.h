/* A scan as a picture: the spectrum, and the constellation of each DVB-S2 carrier. */
#ifndef CLI_STREAM_SCAN_PLOT_H
#define CLI_STREAM_SCAN_PLOT_H

#include "capture/output.h"

#include <gigafec/scan.h>

/* Writes SVG. `sample_rate` is in Hz, or 0 if it is unknown. */
int scan_plot(output *file, const gfec_scan *scan, double sample_rate);

#endif
