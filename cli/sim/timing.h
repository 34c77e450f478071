/* Decodes a workload against the clock, and compares every payload with what was sent. */
#ifndef CLI_SIM_TIMING_H
#define CLI_SIM_TIMING_H

#include "sim/latency.h"
#include "sim/workload.h"

/* Each thread has this many submissions in the engine, so that it never waits for the next one. */
enum { SUBMISSIONS_PER_THREAD = 4 };

/* Starts zeroed. */
typedef struct timing {
  uint64_t frames, frame_errors, iterations;
  double seconds, cpu_seconds;
  latencies delays;
} timing;

typedef struct timing_plan {
  const workload *load;
  size_t threads;
  size_t batch; /* frames in a call, or in the engine */
  double seconds;
} timing_plan;

/* The CPU time that all threads have used. */
double process_cpu_seconds(void);

/* Each thread calls its own decoder. A delay is that of one call. */
int time_calls(const timing_plan *plan, timing *result);

/* One thread feeds an engine with arrays of frames. A delay runs from an array's submission to its
 * receipt. */
int time_engine(const timing_plan *plan, timing *result);

#endif
