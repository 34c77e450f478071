/* CUDA's thread model on one processor thread: a block's threads are coroutines that take turns
 * from barrier to barrier. */
#ifndef STAND_IN_THREADS_H
#define STAND_IN_THREADS_H

#include <stdbool.h>
#include <stddef.h>

enum { MAX_BLOCK_THREADS = 1024, MAX_SHARED_BYTES = 99 << 10 };

typedef struct coordinates {
  unsigned x;
} coordinates;

extern coordinates threadIdx, blockIdx, blockDim;
extern unsigned local_memory[];

void wait_at_barrier(void);

/* Runs `kernel` in every thread of the grid. Returns false if the threads of a block did not all
 * meet at each barrier, or wrote past their shared memory. Not reentrant. */
bool run_grid(void (*kernel)(void *arguments), void *arguments, unsigned blocks, unsigned threads,
              size_t shared_bytes);

#endif
