/* Loading libmpi and what it depends on takes longer than decoding a short file, and many machines
 * lack it. So it is opened at run time, and only under mpirun. */
#include "common/cluster.h"

#include "common/message.h"
#include "common/threads.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static size_t own_rank, rank_count = 1;

#ifdef MPI_LIBRARY
#include <dlfcn.h>
#include <mpi.h>

static struct {
  __typeof__(MPI_Init_thread) *init_thread;
  __typeof__(MPI_Comm_rank) *comm_rank;
  __typeof__(MPI_Comm_size) *comm_size;
  __typeof__(MPI_Allgather) *allgather;
  __typeof__(MPI_Allreduce) *allreduce;
  __typeof__(MPI_Finalize) *finalize;
  /* Open MPI's predefined handles are the addresses of its objects. */
  MPI_Comm world;
  MPI_Datatype byte, integer;
  MPI_Op max;
} mpi;

static bool find(void *library, const char *name, void *pointer) {
  void *address = dlsym(library, name);
  memcpy(pointer, (const void *)&address, sizeof address);
  return address != NULL;
}
#define FIND(name, member) find(library, name, (void *)&mpi.member)

/* MPI ends all processes when one of its calls fails, so their results need no checks. */
static int start(void) {
  void *library = dlopen(MPI_LIBRARY, RTLD_NOW | RTLD_GLOBAL);
  if (!library || !FIND("MPI_Init_thread", init_thread) || !FIND("MPI_Comm_rank", comm_rank) ||
      !FIND("MPI_Comm_size", comm_size) || !FIND("MPI_Allgather", allgather) ||
      !FIND("MPI_Allreduce", allreduce) || !FIND("MPI_Finalize", finalize) ||
      !FIND("ompi_mpi_comm_world", world) || !FIND("ompi_mpi_byte", byte) ||
      !FIND("ompi_mpi_int", integer) || !FIND("ompi_mpi_op_max", max))
    return fail(STATUS_INPUT, "cannot load Open MPI: %s", dlerror());
  int provided, rank, size;
  mpi.init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &provided);
  mpi.comm_rank(mpi.world, &rank);
  mpi.comm_size(mpi.world, &size);
  own_rank = (size_t)rank;
  rank_count = (size_t)size;
  return STATUS_OK;
}
#else
static int start(void) {
  return fail(STATUS_INPUT, "this build has no MPI support, so each process would repeat the same "
                            "work; rebuild with Open MPI's headers installed");
}
#endif

static long from_environment(const char *name, long absent) {
  const char *text = getenv(name);
  return text ? strtol(text, NULL, 10) : absent;
}

int cluster_join(options *given) {
  if (from_environment("SLURM_STEP_NUM_TASKS", 1) > 1 && !getenv("OMPI_COMM_WORLD_SIZE") &&
      !from_environment("SLURM_PROCID", 0) && from_environment("GIGAFEC_MPI", 1))
    say("under srun every task does all the work; use mpirun to share it, or set GIGAFEC_MPI=0");
  if (from_environment("OMPI_COMM_WORLD_SIZE", 1) < 2 || !from_environment("GIGAFEC_MPI", 1))
    return STATUS_OK;
  long neighbours = from_environment("OMPI_COMM_WORLD_LOCAL_SIZE", 1);
  if (!given->threads && neighbours > 1) {
    long share = sysconf(_SC_NPROCESSORS_ONLN) / neighbours, bound = (long)thread_count(given);
    given->threads = share < 1 ? 1 : share < bound ? share : bound;
  }
  return start();
}

size_t cluster_rank(void) { return own_rank; }
size_t cluster_size(void) { return rank_count; }

int cluster_leave(int status) {
  status = cluster_worst(status);
#ifdef MPI_LIBRARY
  if (mpi.max)
    mpi.finalize();
#endif
  return own_rank == 0 ? status : STATUS_OK;
}

void cluster_gather(const void *mine, void *all, size_t bytes) {
  if (rank_count == 1)
    memcpy(all, mine, bytes);
#ifdef MPI_LIBRARY
  else
    mpi.allgather(mine, (int)bytes, mpi.byte, all, (int)bytes, mpi.byte, mpi.world);
#endif
}

int cluster_worst(int status) {
  int worst = status;
#ifdef MPI_LIBRARY
  if (rank_count > 1)
    mpi.allreduce(&status, &worst, 1, mpi.integer, mpi.max, mpi.world);
#endif
  return worst;
}
