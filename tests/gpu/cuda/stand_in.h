/* A libcuda.so.1 for tests, which runs the kernels on the processor. It is as strict as the API
 * allows: nothing runs before its stream is synchronised, new memory holds rubbish, and calls need
 * a current context, pinned memory and an opt-in for more than 48 KB of shared memory. */
#ifndef STAND_IN_H
#define STAND_IN_H

#include <stdbool.h>

/* Makes one call fail after `calls` more of those that can: allocations, creations, copies,
 * launches and synchronisations. Negative: none. Returns whether the last one asked for came. */
bool stand_in_fail_after(long calls);

/* Buffers, streams, modules and context references that are alive, plus misuses of the API. */
long stand_in_leftovers(void);

#endif
