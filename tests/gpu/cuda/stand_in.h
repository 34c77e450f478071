/* A libcuda.so.1 for tests, which runs the kernels on the CPU. It is as strict as the API
 * allows: nothing runs before its stream is synchronised, new memory holds rubbish, and calls need
 * a current context, pinned memory and an opt-in for more than 48 KB of shared memory.
 *
 * STAND_IN_MACHINE_CODE may name a library from scripts/gpu_count.py, whose kernels then run in
 * place of those compiled as C. */
#ifndef STAND_IN_H
#define STAND_IN_H

#include <stdbool.h>

/* Makes one call fail after `calls` more of those that can: allocations, creations, copies,
 * launches and synchronisations. Negative: none. Returns whether the last one asked for came. */
bool stand_in_fail_after(long calls);

/* Buffers, streams, modules and context references that are alive, plus misuses of the API. */
long stand_in_leftovers(void);

/* The card that it poses as: at first one small discrete GPU, or with STAND_IN_CARD set to "large"
 * or "old", two of 128 multiprocessors and 24 GB, or one whose driver cannot load the kernels. */
typedef struct stand_in_card {
  int count, multiprocessors, gibibytes;
  bool integrated, old_driver;
  bool hangs; /* making a context waits while this is set */
} stand_in_card;
void stand_in_pose(stand_in_card card);

typedef struct stand_in_counts {
  long contexts, modules;    /* made so far */
  long bytes;                /* pinned and on the device, now */
  long uploaded, downloaded; /* bytes so far */
} stand_in_counts;
stand_in_counts stand_in_count(void);

#endif
