/* The LDPC decoder's coding gain and convergence. Compared decoders get the same noise. */
#include "base/galois.h"
#include "codes/ldpc/code.h"
#include "schemes/dvb/code.h"
#include "schemes/nr/code.h"
#include "schemes/wifi/code.h"
#include "support/ldpc_model.h"
#include "support/support.h"

#include <math.h>

enum { ITERATIONS = 30, BCH_CAPACITY = 12 };

static const double MARGIN_DB = 0.1;

/* One codeword of a code, sent again and again over QPSK. */
typedef struct trial {
  const gfi_ldpc_code *code;
  size_t n, k, punctured;
  uint8_t *word;
  float *noise;
  int8_t *llr;
  gfi_ldpc_job job;
} trial;

/* A code without an encoder must have the word of all ones. */
static trial begin_trial(gfi_arena *arena, const gfi_ldpc_code *code) {
  const size_t z = code->graph.lifting_size, n = z * code->graph.columns;
  trial t = {.code = code,
             .n = n,
             .k = n,
             .punctured = z * code->graph.unsent_columns,
             .word = memset(test_array(arena, n), 0xFF, n),
             .noise = test_array(arena, n * sizeof(float)),
             .llr = test_array(arena, n)};
  if (code->graph.rows < code->graph.columns) {
    const gfi_ldpc_solver *solver;
    gfi_ldpc_encoder *encoder;
    MUST(gfi_ldpc_solver_create(&solver, arena, code, &error));
    MUST(gfi_ldpc_encoder_create(&encoder, arena, solver, GFI_GENERIC, &error));
    t.k = n - z * code->graph.rows;
    random_bits(&(uint64_t){1}, t.word, t.k);
    gfi_ldpc_encode(encoder, t.word);
  }
  t.job = (gfi_ldpc_job){.llr = t.llr, .bits = test_array(arena, n), .bit_count = t.k};
  return t;
}

static float true_llr(const trial *t, size_t i, double esn0) {
  const double sent = gfi_bit(t->word, i) ? -1 : 1;
  return i < t->punctured ? 0 : (float)(2 * (esn0 * sent + sqrt(esn0) * t->noise[i]));
}

static void send_frame(trial *t, uint64_t *seed, double esn0_db) {
  const double esn0 = pow(10, esn0_db / 10);
  for (size_t i = 0; i < t->n; i++) {
    t->noise[i] = (float)random_normal(seed);
    t->llr[i] = (int8_t)lrintf(fmaxf(-127, fminf(4 * true_llr(t, i, esn0), 127)));
  }
}

static gfi_ldpc_cpu_decoder *new_decoder(gfi_arena *arena, const gfi_ldpc_code *code,
                                         gfi_settings settings) {
  FOR_EACH_ISA(isa) { settings.isa = isa; }
  gfi_ldpc_cpu_decoder *decoder;
  MUST(gfi_ldpc_cpu_decoder_create(&decoder, arena, code, &settings, &error));
  return decoder;
}

/* Returns the wrong information bits. */
static size_t decode(gfi_ldpc_cpu_decoder *decoder, trial *t) {
  gfi_ldpc_cpu_decode(decoder, &t->job, 1);
  size_t errors = 0;
  for (size_t i = 0; i < t->k; i++)
    errors += gfi_bit(t->job.bits, i) != gfi_bit(t->word, i);
  return errors;
}

static const gfi_ldpc_code *dvb_code(gfi_arena *arena, const char *rate) {
  gfi_dvb_code code;
  MUST(gfi_dvb_code_create(&code, arena, "short", rate, &error));
  return code.ldpc;
}

static const gfi_ldpc_code *nr_code(gfi_arena *arena, const gfi_nr_graph *base, size_t z) {
  const gfi_ldpc_code *code;
  MUST(gfi_nr_code_create(&code, arena, base, z, gfi_nr_first_rows(base->rows), &error));
  return code;
}

static const gfi_ldpc_code *wifi_code(gfi_arena *arena, gfi_wifi_rate rate) {
  const gfi_ldpc_code *code;
  MUST(gfi_wifi_code_create(&code, arena, 648, rate, &error));
  return code;
}

/* The cyclic code of the Euclidean plane over GF(q), whose rows and columns have weight q. The
 * polynomial is that of GF(q^2). */
static const gfi_ldpc_code *euclidean_code(gfi_arena *arena, uint32_t q, uint32_t polynomial) {
  gfi_field field;
  MUST(gfi_field_create(&field, arena, polynomial, &error));
  const uint32_t n = field.order;
  gfi_ldpc_entry *entries = test_array(arena, (size_t)n * q * sizeof *entries);
  for (uint32_t j = 0; j < q; j++) { /* the points 1 + b alpha of a line, for b in GF(q) */
    const uint32_t point = j ? field.log[1 ^ field.exp[1 + j * (q + 1)]] : 0;
    for (uint32_t row = 0; row < n; row++)
      entries[row * q + j] = (gfi_ldpc_entry){row, (row + point) % n, 0};
  }
  const gfi_ldpc_graph graph = {1, n, n, (size_t)n * q, entries, false, 0};
  const gfi_ldpc_code *code;
  MUST(gfi_ldpc_code_create(&code, arena, &graph, &error));
  return code;
}

/* `esn0_db` is in sum-product's waterfall, so that a loss of a few hundredths of a dB shows. */
static void compare_with_sum_product(gfi_arena *arena, const gfi_ldpc_code *code, double esn0_db,
                                     size_t frames) {
  const size_t tolerated = code->graph.open_accumulator ? BCH_CAPACITY : 0;
  const double esn0 = pow(10, esn0_db / 10);
  gfi_ldpc_cpu_decoder *decoder =
      new_decoder(arena, code, (gfi_settings){.iterations = ITERATIONS, .early_stop = true});
  trial t = begin_trial(arena, code);
  float *floats = test_array(arena, t.n * sizeof(float));
  size_t our_failures = 0, float_failures = 0;
  uint64_t seed = 1;
  for (size_t frame = 0; frame < frames; frame++) {
    send_frame(&t, &seed, esn0_db + MARGIN_DB);
    our_failures += decode(decoder, &t) > tolerated;
    for (size_t i = 0; i < t.n; i++)
      floats[i] = true_llr(&t, i, esn0);
    model_sum_product(&code->graph, ITERATIONS, floats);
    size_t errors = 0;
    for (size_t i = 0; i < t.k; i++)
      errors += (floats[i] < 0) != gfi_bit(t.word, i);
    float_failures += errors > tolerated;
  }
  print_message("n = %zu: %zu failures, and %zu with sum-product\n", t.n, our_failures,
                float_failures);
  assert_in_range(float_failures, frames / 20, frames * 8 / 10);
  assert_true(our_failures <= float_failures);
}

static void best_rule_is_within_a_tenth_of_a_decibel(void **state) {
  (void)state;
  gfi_arena arena = {0};
  compare_with_sum_product(&arena, dvb_code(&arena, "1_2"), 0.2, 40);
  compare_with_sum_product(&arena, dvb_code(&arena, "8_9"), 6.05, 40);
  compare_with_sum_product(&arena, wifi_code(&arena, GFI_WIFI_5_6), 5.4, 300);
  compare_with_sum_product(&arena, nr_code(&arena, &gfi_nr_graph_1, 32), -1.3, 60);
  compare_with_sum_product(&arena, euclidean_code(&arena, 8, 0x43), 2.5, 1000);
  compare_with_sum_product(&arena, euclidean_code(&arena, 16, 0x11D), 3.3, 400);
  compare_with_sum_product(&arena, euclidean_code(&arena, 32, 0x409), 4.6, 150);
  gfi_arena_free(&arena);
}

/* Some inputs are wrong and certain, among them those of degree 1 where the code has such. */
static void check_stability(gfi_arena *arena, const gfi_ldpc_code *code, double esn0_db) {
  trial t = begin_trial(arena, code);
  uint64_t seed = 2;
  for (gfec_rule rule = GFEC_RULE_BEST; rule <= GFEC_RULE_FAST; rule++) {
    gfi_ldpc_cpu_decoder *decoder =
        new_decoder(arena, code, (gfi_settings){.rule = rule, .iterations = 100});
    for (int frame = 0; frame < 8; frame++) {
      send_frame(&t, &seed, esn0_db + 3 * frame);
      for (size_t i = t.n - 1; i >= t.n / 4; i -= t.n / 4)
        t.llr[i] = gfi_bit(t.word, i) ? INT8_MAX : INT8_MIN;
      assert_int_equal(decode(decoder, &t), 0);
      assert_true(t.job.converged);
    }
  }
}

static void saturated_frames_stay_converged(void **state) {
  (void)state;
  gfi_arena arena = {0};
  check_stability(&arena, nr_code(&arena, &gfi_nr_graph_1, 384), 0);
  check_stability(&arena, nr_code(&arena, &gfi_nr_graph_2, 64), -1);
  check_stability(&arena, dvb_code(&arena, "1_4"), 0);
  check_stability(&arena, dvb_code(&arena, "8_9"), 8);
  check_stability(&arena, wifi_code(&arena, GFI_WIFI_1_2), 4);
  check_stability(&arena, euclidean_code(&arena, 16, 0x11D), 7);
  gfi_arena_free(&arena);
}

/* An eighth of the accumulator gets LLRs of random sign. Runs of its bits stay wrong, and their
 * checks oppose the information bits in every iteration. */
static void saturated_frames_outlast_violated_checks(void **state) {
  (void)state;
  gfi_arena arena = {0};
  const gfi_ldpc_code *code = dvb_code(&arena, "2_3");
  trial t = begin_trial(&arena, code);
  uint64_t seed = 4;
  gfi_ldpc_cpu_decoder *brief =
      new_decoder(&arena, code, (gfi_settings){.rule = GFEC_RULE_FAST, .iterations = 5});
  gfi_ldpc_cpu_decoder *lengthy =
      new_decoder(&arena, code, (gfi_settings){.rule = GFEC_RULE_FAST, .iterations = 100});
  const size_t z = code->graph.lifting_size;
  for (int frame = 0; frame < 10; frame++) {
    send_frame(&t, &seed, 8);
    for (size_t i = t.k; i < t.n; i++)
      if ((i - t.k) % z < z / 8)
        t.llr[i] = random_next(&seed) % 2 ? 16 : -16;
    assert_in_range(decode(brief, &t), 0, BCH_CAPACITY);
    assert_in_range(decode(lengthy, &t), 0, BCH_CAPACITY);
    assert_false(t.job.converged);
  }
  gfi_arena_free(&arena);
}

static size_t total_iterations(gfi_arena *arena, const gfi_ldpc_code *code, double esn0_db) {
  gfi_ldpc_cpu_decoder *decoder =
      new_decoder(arena, code, (gfi_settings){.iterations = ITERATIONS, .early_stop = true});
  trial t = begin_trial(arena, code);
  uint64_t seed = 3;
  size_t total = 0;
  for (int frame = 0; frame < 40; frame++) {
    send_frame(&t, &seed, esn0_db);
    decode(decoder, &t);
    total += t.job.iterations;
  }
  return total;
}

static void compare_with_natural_order(gfi_arena *arena, const gfi_ldpc_code *code,
                                       double esn0_db) {
  gfi_ldpc_code natural = *code;
  uint32_t *rows = test_array(arena, code->graph.rows * sizeof *rows);
  for (uint32_t row = 0; row < code->graph.rows; row++)
    rows[row] = row;
  natural.layer_row = rows;
  natural.first_row_layer = 0;
  const size_t ours = total_iterations(arena, code, esn0_db);
  const size_t theirs = total_iterations(arena, &natural, esn0_db);
  print_message("%zu iterations, and %zu in natural order\n", ours, theirs);
  assert_true(100 * ours < 98 * theirs);
}

static void layer_orders_save_iterations(void **state) {
  (void)state;
  gfi_arena arena = {0};
  compare_with_natural_order(&arena, dvb_code(&arena, "1_2"), 1.5);
  compare_with_natural_order(&arena, nr_code(&arena, &gfi_nr_graph_1, 192), 0.5);
  gfi_arena_free(&arena);
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(best_rule_is_within_a_tenth_of_a_decibel),
                                     cmocka_unit_test(saturated_frames_stay_converged),
                                     cmocka_unit_test(saturated_frames_outlast_violated_checks),
                                     cmocka_unit_test(layer_orders_save_iterations)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
