/* gigafec bench nr-cell: the time that each slot of a simulated 5G cell takes. */
#ifndef CLI_SIM_CELL_BENCH_H
#define CLI_SIM_CELL_BENCH_H

#include "common/options.h"
#include "sim/cell_keys.h"

int cell_bench(const char *name, const options *given);

#endif
