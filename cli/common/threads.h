/* A fixed number of threads that run one function in parallel. */
#ifndef CLI_THREADS_H
#define CLI_THREADS_H

#include "common/options.h"

/* --threads, or one for each core that this process may use. */
size_t thread_count(const options *given);

/* Runs work(context, index) for indices 0 to count - 1, each on a thread, and returns the worst
 * status. */
typedef int thread_work(void *context, size_t index);
int threads_run(size_t count, thread_work *work, void *context);

#endif
