/* A fixed number of threads that run one function side by side. */
#ifndef CLI_THREADS_H
#define CLI_THREADS_H

#include "common/options.h"

/* --threads, or one for each core that this process may use. */
size_t thread_count(const options *given);

/* Runs work(context, member) for members 0 to size - 1, and returns the worst status. */
typedef int thread_work(void *context, size_t member);
int threads_run(size_t size, thread_work *work, void *context);

#endif
