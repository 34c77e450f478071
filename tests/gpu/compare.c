#include "compare.h"

#include "device/ldpc.h"
#include "support/support.h"

#include <string.h>

static gfi_ldpc_job *copy_jobs(gfi_arena *arena, const gfi_ldpc_job *given, size_t count, size_t n,
                               size_t soft_period) {
  gfi_ldpc_job *jobs = memcpy(test_array(arena, count * sizeof *jobs), given, count * sizeof *jobs);
  for (size_t j = 0; j < count; j++) {
    jobs[j].bits = test_array(arena, n);
    jobs[j].soft = soft_period && j % soft_period == 0 ? test_array(arena, n) : NULL;
  }
  return jobs;
}

void compare_with_generic(const gfi_ldpc_code *code, gfi_settings settings,
                          const gfi_ldpc_job *jobs, size_t count, size_t soft_period) {
  const gfi_ldpc_graph *graph = gfi_ldpc_code_graph(code);
  const size_t n = (size_t)graph->columns * graph->lifting_size;
  gfi_arena arena = {0};
  gfi_ldpc_job *got = copy_jobs(&arena, jobs, count, n, soft_period);
  gfi_ldpc_job *expected = copy_jobs(&arena, jobs, count, n, soft_period);
  gfi_device_ldpc *device;
  MUST(gfi_device_ldpc_create(&device, &arena, code, &settings, &error));
  MUST(gfi_device_ldpc_decode(device, got, count, NULL, &error));
  gfi_ldpc_cpu_decoder *generic;
  settings.isa = GFI_GENERIC;
  MUST(gfi_ldpc_cpu_decoder_create(&generic, &arena, code, &settings, &error));
  gfi_ldpc_cpu_decode(generic, expected, count);
  for (size_t j = 0; j < count; j++) {
    const gfi_ldpc_job *a = &got[j], *b = &expected[j];
    const bool same = (!a->soft || !memcmp(a->soft, b->soft, n)) &&
                      !memcmp(a->bits, b->bits, gfi_bytes(a->bit_count)) &&
                      a->iterations == b->iterations && a->converged == b->converged &&
                      a->undecided == b->undecided && a->corrected == b->corrected;
    if (!same)
      fail_msg("frame %zu of a %u by %u code with lifting size %u differs from generic C", j,
               graph->rows, graph->columns, graph->lifting_size);
  }
  gfi_arena_free(&arena);
}
