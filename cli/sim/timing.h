/* Decodes a workload against the clock, and compares every payload with what was sent. */
#ifndef CLI_SIM_TIMING_H
#define CLI_SIM_TIMING_H

#include "sim/latency.h"
#include "sim/workload.h"

/* Starts zeroed. */
typedef struct timing {
  uint64_t frames, frame_errors, iterations;
  double seconds, cpu_seconds;
  latencies delays;
} timing;

typedef struct timing_plan {
  const workload *load;
  size_t threads;
  size_t batch; /* frames a call, or in flight */
  double seconds;
} timing_plan;

/* Each thread calls its own decoder. A delay is that of one call. */
int time_calls(const timing_plan *plan, timing *result);

/* One thread feeds an engine. A delay runs from a frame's submission to its receipt. */
int time_engine(const timing_plan *plan, timing *result);

#endif
