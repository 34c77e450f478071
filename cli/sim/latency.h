/* A histogram of durations, for percentiles within 0.3 % in constant memory. */
#ifndef CLI_SIM_LATENCY_H
#define CLI_SIM_LATENCY_H

#include <stdint.h>

enum { LATENCY_BINS_PER_OCTAVE = 128, LATENCY_BINS = 40 * LATENCY_BINS_PER_OCTAVE };

/* Starts zeroed. Bin 0 begins at a nanosecond. */
typedef struct latencies {
  uint64_t bins[LATENCY_BINS];
  uint64_t count;
} latencies;

void latencies_add(latencies *all, double seconds);
void latencies_merge(latencies *all, const latencies *more);

/* The quantile for `share` (0 to 1) of the durations, in microseconds. */
double latencies_percentile(const latencies *all, double share);

#endif
