/* A batch divided among the processes that mpirun started. */
#include "pipeline/batch.h"

#include "common/cluster.h"
#include "common/message.h"

#include <stdlib.h>

/* Each process lists the folders for itself, and the shares fit only if all see the same. */
static int check_same_files(const batch *files, uint64_t *digests) {
  uint64_t digest = 0;
  for (const batch_item *item = files->items; item < files->items + files->count; item++)
    for (const char *letter = item->input; *letter; letter++)
      digest = digest * 1000003 + (unsigned char)*letter;
  cluster_gather(&digest, digests, sizeof digest);
  for (size_t rank = 1; rank < cluster_size(); rank++)
    if (digests[rank] != digests[0])
      return fail(STATUS_INPUT, "ranks 0 and %zu see different files; all need the same folders",
                  rank);
  return STATUS_OK;
}

static void gather_results(batch *files, batch_result *results) {
  for (size_t first = 0; first < files->count; first += cluster_size()) {
    const size_t own = first + cluster_rank();
    const batch_result mine = own < files->count ? files->items[own].result : (batch_result){0};
    cluster_gather(&mine, results, sizeof mine);
    for (size_t rank = 0; rank < cluster_size() && first + rank < files->count; rank++)
      files->items[first + rank].result = results[rank];
  }
}

int batch_share(batch *files, int planned, const options *given, batch_work *work,
                const void *context) {
  uint64_t *digests = calloc(cluster_size(), sizeof *digests);
  batch_result *results = calloc(cluster_size(), sizeof *results);
  int status = digests && results ? planned : fail_memory();
  status = worst_status(status, cluster_worst(status));
  if (!status)
    status = check_same_files(files, digests);
  if (!status) {
    batch_run(files, cluster_rank(), cluster_size(), given, work, context);
    gather_results(files, results);
    status = cluster_rank() == 0 ? batch_summarise(files) : STATUS_OK;
  }
  free(results);
  free(digests);
  return status;
}
