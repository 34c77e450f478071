/* The LDPC encoder and decoder of every back end against a model, on random graphs. */
#include "backend/ldpc_decoder.h"
#include "codes/ldpc/code.h"
#include "support/ldpc_model.h"
#include "support/random_code.h"
#include "support/support.h"

#include <string.h>

enum { MAX_JOBS = 70 };

static const uint32_t lifting_sizes[] = {1,  2,  5,   16,  27,  33,  63, 64,
                                         65, 81, 160, 208, 360, 384, 449};

static void encoder_satisfies_every_check(void **state) {
  (void)state;
  uint64_t seed = 1;
  for (size_t i = 0; i < GFI_COUNT(lifting_sizes) * SHAPES; i++) {
    gfi_arena arena = {0};
    const uint32_t z = lifting_sizes[i / SHAPES];
    const gfi_ldpc_solver *solver;
    const gfi_ldpc_code *code = random_code(&arena, &seed, z, i % SHAPES, &solver);
    FOR_EACH_ISA(isa) {
      const uint8_t *word = random_codeword(&arena, &seed, solver, z, isa);
      assert_int_equal(model_violations(gfi_ldpc_code_graph(code), word), 0);
    }
    gfi_arena_free(&arena);
  }
}

static void compare_with_model(gfi_arena *arena, const gfi_ldpc_code *code, gfi_settings settings,
                               gfi_ldpc_job *jobs, size_t count) {
  const size_t n = (size_t)code->graph.columns * code->graph.lifting_size;
  gfi_ldpc_job expected[MAX_JOBS];
  for (size_t j = 0; j < count; j++) {
    expected[j] = jobs[j];
    expected[j].bits = test_array(arena, n);
    expected[j].soft = test_array(arena, n);
    model_decode(code, &settings, &expected[j]);
  }
  FOR_EACH_ISA(isa) {
    if (isa != GFI_GENERIC && gfi_ldpc_needs_narrow_vectors(code)) /* the kernels are the same */
      continue;
    settings.isa = isa;
    gfi_ldpc_decoder *decoder;
    MUST(gfi_ldpc_decoder_create(&decoder, arena, code, &settings, &error));
    for (size_t j = 0; j < count; j++) {
      if (jobs[j].soft)
        memset(jobs[j].soft, 1, n);
      memset(jobs[j].bits, 1, n);
    }
    MUST(gfi_ldpc_decode(decoder, jobs, count, &error));
    for (size_t j = 0; j < count; j++) {
      if (jobs[j].soft)
        assert_memory_equal(jobs[j].soft, expected[j].soft, n);
      assert_memory_equal(jobs[j].bits, expected[j].bits, gfi_bytes(jobs[j].bit_count));
      assert_int_equal(jobs[j].iterations, expected[j].iterations);
      assert_int_equal(jobs[j].corrected, expected[j].corrected);
      assert_int_equal(jobs[j].converged, expected[j].converged);
      assert_int_equal(jobs[j].undecided, expected[j].undecided);
    }
  }
}

static void decoder_matches_the_model(void **state) {
  (void)state;
  uint64_t seed = 2;
  for (size_t i = 0; i < GFI_COUNT(lifting_sizes) * SHAPES; i++) {
    gfi_arena arena = {0};
    const uint32_t z = lifting_sizes[i / SHAPES];
    const gfi_ldpc_solver *solver;
    const gfi_ldpc_code *code = random_code(&arena, &seed, z, i % SHAPES, &solver);
    gfi_ldpc_job jobs[MAX_JOBS];
    const size_t count = gfi_ldpc_batch(code) + 1 + random_next(&seed) % 4, n = COLUMNS * z;
    for (size_t j = 0; j < count; j++) {
      const uint8_t *word = random_codeword(&arena, &seed, solver, z, GFI_GENERIC);
      const bool outer = random_next(&seed) % 2;
      jobs[j] = (gfi_ldpc_job){.llr = noisy_llrs(&arena, &seed, word, n),
                               .bits = test_array(&arena, n),
                               .bit_count = n - random_next(&seed) % (n / 2),
                               .soft = outer ? NULL : test_array(&arena, n),
                               .outer = outer ? &random_outer_code : NULL};
    }
    for (gfec_rule rule = GFEC_RULE_BEST; rule <= GFEC_RULE_FAST; rule++) {
      const gfi_settings settings = {.rule = rule,
                                     .iterations = (i + rule) % 3 ? 6 : 17,
                                     .early_stop = random_next(&seed) % 4 != 0,
                                     .extrinsic = random_next(&seed) % 4 == 0};
      compare_with_model(&arena, code, settings, jobs, count);
    }
    gfi_arena_free(&arena);
  }
}

static void a_very_large_matrix_takes_a_smaller_batch(void **state) {
  (void)state;
  enum { CHECKS = 40000, DEGREE = 20, STRIP = 6000, N = DEGREE * STRIP, JOBS = 2 };
  gfi_arena arena = {0};
  uint64_t seed = 4;
  gfi_ldpc_entry *entries = test_array(&arena, sizeof *entries * CHECKS * DEGREE);
  for (uint32_t e = 0; e < CHECKS * DEGREE; e++)
    entries[e] = (gfi_ldpc_entry){e / DEGREE, e % DEGREE * STRIP + random_next(&seed) % STRIP, 0};
  const gfi_ldpc_graph graph = {1, CHECKS, N, (size_t)CHECKS * DEGREE, entries, false, 0};
  const gfi_ldpc_code *code;
  MUST(gfi_ldpc_code_create(&code, &arena, &graph, &error));
  assert_true(gfi_ldpc_needs_narrow_vectors(code));
  assert_int_equal(gfi_ldpc_batch(code), 32);
  gfi_ldpc_job jobs[JOBS];
  for (size_t j = 0; j < JOBS; j++)
    jobs[j] = (gfi_ldpc_job){.llr = noisy_llrs(&arena, &seed, test_array(&arena, N), N),
                             .bits = test_array(&arena, N),
                             .bit_count = N,
                             .soft = test_array(&arena, N)};
  compare_with_model(&arena, code, (gfi_settings){.iterations = 2}, jobs, JOBS);
  gfi_arena_free(&arena);
}

static gfi_ldpc_job decode_one(gfi_ldpc_decoder *decoder, const int8_t *llr, uint8_t *bits,
                               size_t n) {
  gfi_ldpc_job job = {.llr = llr, .bits = bits, .bit_count = n};
  MUST(gfi_ldpc_decode(decoder, &job, 1, &error));
  return job;
}

/* In an accumulator, flipping the parity from one bit onwards violates exactly one check. */
static void one_violated_check_is_never_converged(void **state) {
  (void)state;
  enum { Z = 104, N = COLUMNS * Z };
  gfi_arena arena = {0};
  uint64_t seed = 3;
  const gfi_ldpc_solver *solver;
  const gfi_ldpc_code *code = random_code(&arena, &seed, Z, OPEN_ACCUMULATOR, &solver);
  int8_t *llr = test_array(&arena, N);
  uint8_t *bits = test_array(&arena, N);
  FOR_EACH_ISA(isa) {
    const gfi_settings settings = {.isa = isa, .iterations = 0, .early_stop = true};
    gfi_ldpc_decoder *decoder;
    MUST(gfi_ldpc_decoder_create(&decoder, &arena, code, &settings, &error));
    memset(llr, 0, N);
    assert_true(decode_one(decoder, llr, bits, N).undecided);
    assert_false(decode_one(decoder, llr, bits, N).converged);
    memset(llr, 50, N);
    assert_true(decode_one(decoder, llr, bits, N).converged);
    for (size_t r = ROWS * Z; r--;) {
      llr[(COLUMNS - ROWS + r % ROWS) * Z + r / ROWS] = -50;
      assert_false(decode_one(decoder, llr, bits, N).converged);
      assert_int_equal(model_violations(gfi_ldpc_code_graph(code), bits), 1);
    }
  }
  gfi_arena_free(&arena);
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(encoder_satisfies_every_check),
                                     cmocka_unit_test(decoder_matches_the_model),
                                     cmocka_unit_test(a_very_large_matrix_takes_a_smaller_batch),
                                     cmocka_unit_test(one_violated_check_is_never_converged)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
