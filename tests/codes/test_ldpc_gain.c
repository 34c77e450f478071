/* The default rule against float sum-product, on the same frames and the same noise. */
#include "backend/ldpc_decoder.h"
#include "schemes/dvb/code.h"
#include "support/ldpc_model.h"
#include "support/support.h"

#include <math.h>

enum { FRAMES = 60, ITERATIONS = 30, BCH_CAPACITY = 12 };

static const double MARGIN_DB = 0.1;

static float true_llr(unsigned bit, double noise, double esn0_db) {
  const double variance = pow(10, -esn0_db / 10);
  return (float)(2 * ((bit ? -1 : 1) + sqrt(variance) * noise) / variance);
}

/* `esn0_db` is in sum-product's waterfall, so that a loss of a few hundredths of a dB shows. */
static void compare_with_sum_product(const char *rate, double esn0_db) {
  gfi_arena arena = {0};
  gfi_dvb_code code;
  const gfi_ldpc_solver *solver;
  gfi_ldpc_encoder *encoder;
  gfi_ldpc_decoder *decoder;
  const gfi_settings settings = {.isa = GFI_GENERIC, .iterations = ITERATIONS, .early_stop = true};
  MUST(gfi_dvb_code_create(&code, &arena, "short", rate, &error));
  MUST(gfi_ldpc_solver_create(&solver, &arena, code.ldpc, &error));
  MUST(gfi_ldpc_encoder_create(&encoder, &arena, solver, GFI_GENERIC, &error));
  MUST(gfi_ldpc_decoder_create(&decoder, &arena, code.ldpc, &settings, &error));
  uint8_t *word = test_array(&arena, code.n), *bits = test_array(&arena, code.n);
  float *floats = test_array(&arena, code.n * sizeof(float));
  int8_t *llr = test_array(&arena, code.n);
  size_t our_failures = 0, float_failures = 0;
  uint64_t seed = 1;
  for (size_t frame = 0; frame < FRAMES; frame++) {
    random_bits(&seed, word, code.k);
    gfi_ldpc_encode(encoder, word);
    for (size_t i = 0; i < code.n; i++) {
      const double noise = random_normal(&seed);
      floats[i] = true_llr(gfi_bit(word, i), noise, esn0_db);
      const float steps = 4 * true_llr(gfi_bit(word, i), noise, esn0_db + MARGIN_DB);
      llr[i] = (int8_t)lrintf(fmaxf(-127, fminf(steps, 127)));
    }
    gfi_ldpc_job job = {.llr = llr, .bits = bits, .bit_count = code.k};
    MUST(gfi_ldpc_decode(decoder, &job, 1, &error));
    model_sum_product(gfi_ldpc_code_graph(code.ldpc), ITERATIONS, floats);
    size_t our_errors = 0, float_errors = 0;
    for (size_t i = 0; i < code.k; i++) {
      our_errors += gfi_bit(bits, i) != gfi_bit(word, i);
      float_errors += (floats[i] < 0) != gfi_bit(word, i);
    }
    our_failures += our_errors > BCH_CAPACITY;
    float_failures += float_errors > BCH_CAPACITY;
  }
  print_message("rate %s: %zu failures, and %zu with sum-product\n", rate, our_failures,
                float_failures);
  assert_in_range(float_failures, FRAMES / 10, FRAMES * 8 / 10);
  assert_true(our_failures <= float_failures);
  gfi_arena_free(&arena);
}

static void best_rule_is_within_a_tenth_of_a_decibel(void **state) {
  (void)state;
  compare_with_sum_product("1_2", 0.2);
  compare_with_sum_product("8_9", 6.05);
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(best_rule_is_within_a_tenth_of_a_decibel)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
