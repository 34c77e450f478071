/* gigafec bench nr-cell: the time that each slot of a simulated 5G cell takes. */
#ifndef CLI_SIM_CELL_BENCH_H
#define CLI_SIM_CELL_BENCH_H

#include "common/options.h"

/* Whether the text is "nr-cell", with or without keys. */
bool cell_is_named(const char *text);

int cell_bench(const char *name, const options *given);

#endif
