/* The processes that Open MPI's mpirun started. Without mpirun there is one, and MPI is not even
 * loaded. All processes must run the same program on the same kind of CPU. */
#ifndef CLI_CLUSTER_H
#define CLI_CLUSTER_H

#include "common/options.h"

/* Under mpirun, also lowers the default of --threads to this process's share of its machine. */
int cluster_join(options *given);

/* Returns the status to exit with. Rank 0 alone reports a failure, since mpirun would end it, and
 * its output, as soon as another process did. */
int cluster_leave(int status);

size_t cluster_rank(void);
size_t cluster_size(void);

/* Every process calls these, from its main thread and in the same order. */

/* `all` receives each process's `bytes`, in the order of their ranks. */
void cluster_gather(const void *mine, void *all, size_t bytes);

/* The largest of all processes' statuses. */
int cluster_worst(int status);

#endif
