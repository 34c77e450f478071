/* gpu_count MODE, for scripts/gpu_count.py: decodes noisy frames of a mode's LDPC code with the
 * stand-in's machine code and with generic C. If they agree, prints the instructions an update. */
#include "../compare.h"
#include "backend/dispatch.h"
#include "machine.h"
#include "mode/scheme.h"
#include "support/support.h"

#include <math.h>
#include <stdio.h>

enum { ITERATIONS = 10 };

/* A random codeword in AWGN, at an Eb/N0 that rises with the rate: 2 to 3 dB above threshold. */
static gfi_ldpc_job noisy_job(gfi_arena *arena, uint64_t *seed, const gfi_ldpc_code *code) {
  const gfi_ldpc_graph *graph = gfi_ldpc_code_graph(code);
  const size_t n = (size_t)graph->columns * graph->lifting_size;
  const size_t k = n - (size_t)graph->rows * graph->lifting_size;
  const gfi_ldpc_solver *solver;
  gfi_ldpc_encoder *encoder;
  MUST(gfi_ldpc_solver_create(&solver, arena, code, &error));
  MUST(gfi_ldpc_encoder_create(&encoder, arena, solver, GFI_GENERIC, &error));
  uint8_t *word = test_array(arena, gfi_bytes(n));
  int8_t *llr = test_array(arena, n);
  random_bits(seed, word, k);
  gfi_ldpc_encode(encoder, word);
  const double mean = 4 * 2 * 2 * (double)k / (double)n * (1 + 2 * pow((double)k / (double)n, 2));
  for (size_t i = 0; i < n; i++) {
    const double value = (gfi_bit(word, i) ? -mean : mean) + sqrt(8 * mean) * random_normal(seed);
    llr[i] = (int8_t)GFI_MAX(-128, GFI_MIN(value, 127));
  }
  return (gfi_ldpc_job){.llr = llr, .bit_count = k};
}

int main(int argc, char **argv) {
  if (argc != 2)
    return 2;
  gfi_arena arena = {0};
  gfec_mode *mode;
  gfi_settings settings;
  const gfec_options options = {
      .size = sizeof options, .backend = "cuda", .iterations = ITERATIONS, .no_early_stop = 1};
  MUST(gfec_mode_create(&mode, argv[1], &error));
  MUST(gfi_settings_open(&settings, &options, &error));
  const gfi_ldpc_graph *graph = gfi_ldpc_code_graph(mode->ldpc);
  gfi_ldpc_job jobs[4];
  const size_t count = gfi_ldpc_batch(mode->ldpc) == 1 ? 1 : 4; /* one work-group */
  uint64_t seed = 1;
  for (size_t i = 0; i < count; i++)
    jobs[i] = noisy_job(&arena, &seed, mode->ldpc);
  compare_with_generic(mode->ldpc, settings, jobs, count, 0);
  const size_t updates = count * ITERATIONS * graph->entry_count * graph->lifting_size;
  const double instructions = (double)machine_instructions / (double)updates;
  settings.early_stop = true;
  compare_with_generic(mode->ldpc, settings, jobs, count, 1);
  settings.rule = GFEC_RULE_FAST;
  compare_with_generic(mode->ldpc, settings, jobs, count, 1);
  printf("%.2f\n", instructions);
  gfec_mode_destroy(mode);
  gfi_arena_free(&arena);
  return instructions > 0 ? 0 : 1;
}
