/* A fixed number of threads that run one function side by side. */
#ifndef CLI_TEAM_H
#define CLI_TEAM_H

#include "options.h"

/* --threads, or as many as an engine takes: one for each core that this process may use. */
size_t team_size(const options *given);

/* Runs work(context, member) for members 0 to size - 1, and returns the worst status. */
typedef int team_work(void *context, size_t member);
int team_run(size_t size, team_work *work, void *context);

#endif
