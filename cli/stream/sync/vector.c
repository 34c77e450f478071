#define LANES 4
#define TARGET
#define TABLE vector_baseline
#include "stream/sync/vector_body.h"

#include <gigafec/gigafec.h>
#include <stdlib.h>

const vector_loops *vector_choose(const char *backend) {
  const char *selected = "generic";
  gfec_backend_select(backend, &selected, NULL);
#ifdef __x86_64__
  if (!strcmp(selected, "generic"))
    return &vector_baseline;
  if (strcmp(selected, "avx2") != 0 && gfec_backend_select("avx512", NULL, NULL) == GFEC_OK)
    return &vector_avx512;
  if (gfec_backend_select("avx2", NULL, NULL) == GFEC_OK)
    return &vector_avx2;
#endif
  return &vector_baseline;
}

bool planes_allocate(planes *made, size_t count) {
  const size_t plane = (count / MAX_LANES + 2) * MAX_LANES;
  made->i = aligned_alloc(64, 2 * plane * sizeof(float));
  if (made->i)
    memset(made->i, 0, 2 * plane * sizeof(float));
  made->q = made->i ? made->i + plane : NULL;
  return made->i;
}

void planes_free(planes *made) {
  free(made->i);
  *made = (planes){0};
}

void planes_clear(planes to, size_t count) {
  memset(to.i, 0, count * sizeof(float));
  memset(to.q, 0, count * sizeof(float));
}

void planes_move(planes to, planes from, size_t count) {
  memmove(to.i, from.i, count * sizeof(float));
  memmove(to.q, from.q, count * sizeof(float));
}
