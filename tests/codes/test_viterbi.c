/* The Viterbi decoder against exhaustive search, and its kernels against generic C. */
#include "support/support.h"

#include "codes/conv/convolutional.h"
#include "kernels/soft.h"

#include <limits.h>

/* Full-range values, only the extremes, or small ones that tie often. */
static void random_llrs(uint64_t *seed, int8_t *llr, size_t count, size_t kind) {
  for (size_t i = 0; i < count; i++) {
    const int value = (int)(random_next(seed) % 256) - 128;
    llr[i] = (int8_t)(kind % 3 == 0   ? value
                      : kind % 3 == 1 ? (value < 0 ? INT8_MIN : INT8_MAX)
                                      : value / 50);
  }
}

static long correlation(const uint8_t *bits, const int8_t *a, const int8_t *b, size_t count) {
  long sum = 0;
  unsigned history = 0;
  for (size_t i = 0; i < count; i++) {
    history = history >> 1 | gfi_bit(bits, i) << 6;
    sum += __builtin_parity(history & 0133) ? -a[i] : a[i];
    sum += __builtin_parity(history & 0171) ? -b[i] : b[i];
  }
  return sum;
}

static void finds_the_best_path_and_sees_ties(void **state) {
  (void)state;
  uint64_t seed = 1;
  size_t ties = 0;
  for (size_t trial = 0; trial < 200; trial++) {
    const size_t free_bits = 1 + trial % 10, count = free_bits + GFI_TAIL_BITS;
    gfi_arena arena = {0};
    int8_t *a = test_array(&arena, 64), *b = test_array(&arena, 64);
    random_llrs(&seed, a, 64, trial);
    random_llrs(&seed, b, 64, trial);
    uint8_t *bits = test_array(&arena, 8);
    long best = LONG_MIN;
    size_t winners = 0;
    for (uint64_t path = 0; path < 1U << free_bits; path++) {
      gfi_store_word(bits, path << (64 - free_bits));
      const long sum = correlation(bits, a, b, count);
      winners = sum > best ? 1 : winners + (sum == best);
      best = GFI_MAX(best, sum);
    }
    ties += winners > 1;
    FOR_EACH_ISA(isa) {
      gfi_viterbi *decoder;
      MUST(gfi_viterbi_create(&decoder, &arena, count, isa, &error));
      assert_int_equal(gfi_viterbi_decode(decoder, a, b, bits), winners == 1);
      assert_int_equal(correlation(bits, a, b, count), best);
      assert_int_equal(gfi_load_word(bits) << free_bits, 0);
    }
    gfi_arena_free(&arena);
  }
  assert_true(ties > 5);
}

/* Certain LLRs drive the metrics as far apart as they can go. */
static void decodes_what_was_encoded_at_any_length(void **state) {
  (void)state;
  uint64_t seed = 2;
  for (size_t count = 7; count < 5000; count += count < 140 ? 1 : 997) {
    gfi_arena arena = {0};
    uint8_t *bits = test_array(&arena, count), *decoded = test_array(&arena, count);
    uint8_t *coded = test_array(&arena, 2 * count + 16);
    int8_t *llr = test_array(&arena, 2 * count);
    random_bits(&seed, bits, count - GFI_TAIL_BITS);
    gfi_convolve(coded, coded + count + 8, bits, count);
    for (size_t i = 0; i < 2 * count; i++)
      llr[i] = gfi_bit(coded + i / count * (count + 8), i % count) ? INT8_MIN : INT8_MAX;
    FOR_EACH_ISA(isa) {
      gfi_viterbi *decoder;
      MUST(gfi_viterbi_create(&decoder, &arena, count, isa, &error));
      assert_true(gfi_viterbi_decode(decoder, llr, llr + count, decoded));
      assert_memory_equal(decoded, bits, gfi_bytes(count));
    }
    gfi_arena_free(&arena);
  }
}

static void forward_pass_matches_generic(void **state) {
  (void)state;
  enum { STEPS = 30 * GFI_VITERBI_STEPS };
  static int8_t llr[2 * STEPS + 2 * GFI_SLACK];
  static gfi_viterbi_choice expected[STEPS], choices[STEPS];
  uint64_t seed = 3;
  for (size_t trial = 0; trial < 12; trial++) {
    random_llrs(&seed, llr, sizeof llr, trial);
    const int8_t *a = llr + trial, *b = a + STEPS + trial;
    gfi_viterbi_generic.forward(expected, a, b, STEPS);
    FOR_EACH_ISA(isa) {
      GFI_KERNEL(viterbi, isa, forward)(choices, a, b, STEPS);
      assert_memory_equal(choices, expected, sizeof choices);
    }
  }
}

static void soft_kernels_match_generic(void **state) {
  (void)state;
  enum { MOST = 200 };
  uint64_t seed = 4;
  FOR_EACH_ISA(isa) for (size_t count = 0; count < MOST; count++) {
    const gfi_soft_kernels *kernels = KERNELS(soft, isa);
    int8_t input[MOST + 8], expected[MOST + 8], actual[MOST + 8];
    uint8_t bits[MOST / 8 + GFI_SLACK];
    random_bits(&seed, bits, 8 * sizeof bits);
    random_llrs(&seed, input, sizeof input, count);
    random_llrs(&seed, expected, sizeof expected, count);
    memcpy(actual, expected, sizeof actual);
    const int8_t *llr = input + count % 7;
    gfi_soft_generic.accumulate(expected + 1, llr, count);
    kernels->accumulate(actual + 1, llr, count);
    assert_memory_equal(actual, expected, sizeof actual);
    gfi_soft_generic.flip(expected + 1, llr, bits, count);
    kernels->flip(actual + 1, llr, bits, count);
    assert_memory_equal(actual, expected, sizeof actual);
    assert_int_equal(kernels->mismatches(llr, bits, count),
                     gfi_soft_generic.mismatches(llr, bits, count));
  }
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(finds_the_best_path_and_sees_ties),
                                     cmocka_unit_test(decodes_what_was_encoded_at_any_length),
                                     cmocka_unit_test(forward_pass_matches_generic),
                                     cmocka_unit_test(soft_kernels_match_generic)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
