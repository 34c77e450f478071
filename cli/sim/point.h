/* One point of a sweep, shared among threads and processes.
 *
 * A point consists of frames 0, 1, 2, ... up to the one that reaches the limit on frames or on
 * errors. Frames beyond it are discarded, so the counts do not depend on who ran what. */
#ifndef CLI_SIM_POINT_H
#define CLI_SIM_POINT_H

#include "sim/link.h"

typedef struct error_counts {
  uint64_t frames, frame_errors, undetected_errors;
  uint64_t bits, bit_errors, iterations;
  uint64_t symbols, goodput;
  uint64_t codewords, uncorrectable;
} error_counts;

typedef struct point {
  const char *mode, *channel;
  double esn0_db, ebn0_db;
  error_counts counts;
  double input_ber;
  bool has_goodput, has_codewords, has_input_ber;
} point;

typedef struct simulator simulator;

/* Call simulator_close whatever these return. */
int simulator_open(simulator **opened, const gfec_mode *mode, const options *given);
int simulator_open_stream(simulator **opened, const link_kind *kind, const char *name,
                          const options *given);
void simulator_close(simulator *sim);

/* What to add to an Eb/N0 in dB to get the Es/N0; NaN where frames differ in length. */
double simulator_esn0_offset(const simulator *sim);

/* All processes call this together, and get the same result. The point goes on from the counts of
 * --resume, and saves its own there. `progress` sees the counts several times a second. Ctrl-C
 * gives STATUS_FRAMES and the counts so far. */
int simulator_run(simulator *sim, double esn0_db, point *result, void (*progress)(const point *));

#endif
