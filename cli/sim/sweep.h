/* A whole run of `sim`: every operand at every Es/N0, with its table, summary and plot. */
#ifndef CLI_SIM_SWEEP_H
#define CLI_SIM_SWEEP_H

#include "sim/link.h"

/* `streams` is the link of the operands' stream family, or NULL for modes of gfec_mode_create.
 * With --ebn0, `esn0_db` holds values of Eb/N0. */
int sweep_run(const link_kind *streams, const double *esn0_db, size_t count, const options *given);

#endif
