/* A sweep's points on standard output, each as soon as it is finished: a table, CSV or JSON. */
#ifndef CLI_SIM_RESULTS_H
#define CLI_SIM_RESULTS_H

#include "sim/point.h"

typedef struct rates {
  double fer, ber, mean_iterations;
  double fer_low, fer_high; /* Wilson's 95 % interval */
  double goodput;           /* bit/s/Hz */
} rates;

/* At least one frame must have been counted. */
rates rates_of(const error_counts *counts);

/* Prints the last of `count` points. */
int results_add(const point *points, size_t count, const options *given);
void results_end(size_t count, const options *given);

/* Shows an unfinished point as the table's next row, on a terminal. */
void results_progress(const point *partial);

#endif
