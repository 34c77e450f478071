/* sim --resume FILE: the counts of a sweep so far, one JSON line for each time that a point was
 * saved. A frame depends only on its index, so a point that goes on from saved counts ends exactly
 * as if it had never been interrupted. Without --resume these functions do nothing. */
#ifndef CLI_SIM_CHECKPOINT_H
#define CLI_SIM_CHECKPOINT_H

#include "sim/point.h"

/* Checks that the file, if it exists, is one of these and can be written. */
int checkpoint_check(const options *given);

/* The last counts that were saved for this mode and Es/N0 under the same options, or else zeros. */
int checkpoint_load(const options *given, const char *mode, double esn0_db, error_counts *counts);

int checkpoint_save(const options *given, const point *at);

#endif
