/* Compiled permutations against their index lists. */
#include "support/support.h"

#include "kernels/permute.h"
#include "permute/permutation.h"
#include <stdlib.h>
#include <string.h>

enum { UNTOUCHED = 99, N = 16200, K = 7200, Q = (N - K) / 360 };

/* Exactly `count` bytes, so that a sanitizer sees any step outside them. */
static int8_t *random_llrs(uint64_t *seed, size_t count) {
  int8_t *llr = malloc(count + !count);
  assert_non_null(llr);
  for (size_t i = 0; i < count; i++) {
    const uint64_t draw = random_next(seed) >> 32;
    llr[i] = (int8_t)(draw % 8 ? draw >> 8 : 127 + (draw >> 8 & 1));
  }
  return llr;
}

static void check_receive(const gfi_permutation *permutation, gfi_isa isa, const int32_t *source,
                          size_t sent_bits, size_t code_bits, uint64_t *seed) {
  gfi_arena arena = {0};
  int8_t *sent = random_llrs(seed, sent_bits), *code = test_array(&arena, code_bits);
  int *sums = test_array(&arena, code_bits * sizeof(int));
  int *copies = test_array(&arena, code_bits * sizeof(int));
  for (size_t i = 0; i < sent_bits; i++)
    if (source[i] >= 0)
      copies[source[i]]++;
  for (size_t i = 0; i < sent_bits; i++) {
    if (source[i] < 0)
      continue;
    /* With more than two terms a saturated sum depends on their order. */
    if (copies[source[i]] > 2)
      sent[i] = (int8_t)(sent[i] / (copies[source[i]] + 1));
    sums[source[i]] += GFI_MAX(sent[i], -127);
  }
  memset(code, UNTOUCHED, code_bits);
  gfi_deinterleave(permutation, isa, sent, code,
                   test_array(&arena, gfi_permutation_scratch_bytes(permutation)));
  for (size_t i = 0; i < code_bits; i++)
    assert_int_equal(code[i], copies[i] ? GFI_MAX(GFI_MIN(sums[i], 127), -127) : UNTOUCHED);
  free(sent);
  gfi_arena_free(&arena);
}

static void check_send(const gfi_permutation *permutation, gfi_isa isa, const int32_t *source,
                       size_t sent_bits, size_t code_bits, uint64_t *seed) {
  gfi_arena arena = {0};
  void *scratch = test_array(&arena, gfi_permutation_scratch_bytes(permutation));
  int8_t *code = random_llrs(seed, code_bits), *sent = random_llrs(seed, sent_bits);
  uint8_t *code_packed = test_array(&arena, gfi_bytes(code_bits));
  uint8_t *sent_packed = memset(test_array(&arena, sent_bits), 255, sent_bits);
  for (size_t i = 0; i < code_bits; i++)
    gfi_set_bit(code_packed, i, code[i] < 0);
  gfi_interleave_llrs(permutation, isa, code, sent, scratch);
  memset(scratch, 0, gfi_permutation_scratch_bytes(permutation));
  gfi_interleave(permutation, isa, code_packed, sent_packed, scratch);
  for (size_t i = 0; i < sent_bits; i++) {
    const int padding = source[i] == GFI_PAD_ONE ? -127 : 127;
    assert_int_equal(sent[i], source[i] < 0 ? padding : GFI_MAX(code[source[i]], -127));
    assert_int_equal(gfi_bit(sent_packed, i), sent[i] < 0);
  }
  for (size_t i = sent_bits; i % 8; i++)
    assert_int_equal(gfi_bit(sent_packed, i), 0);
  free(code), free(sent);
  gfi_arena_free(&arena);
}

/* Returns the permutation's estimated cycles. */
static size_t check_plan(const int32_t *source, size_t sent_bits, size_t code_bits, uint64_t seed) {
  gfi_arena arena = {0};
  const gfi_permutation *permutation;
  MUST(gfi_permutation_create(&permutation, &arena, source, sent_bits, code_bits, &error));
  FOR_EACH_ISA(isa) {
    check_receive(permutation, isa, source, sent_bits, code_bits, &seed);
    check_send(permutation, isa, source, sent_bits, code_bits, &seed);
  }
  const size_t cost = gfi_permutation_cost(permutation);
  gfi_arena_free(&arena);
  return cost;
}

static int parity_order(int i) { return i < K ? i : K + (i - K) % Q * 360 + (i - K) / Q; }
static int three_columns(int i) { return parity_order((2 - i % 3) * (N / 3) + i / 3); }
static int twisted(int i) { return i * 5 % 12 * (N / 12) + (i / 12 + N - i % 12 * 2) % (N / 12); }
static int circular_buffer(int i) { return (1000 + i % 6 * (N / 6) + i / 6) % 5000; }
static int repeated(int i) { return i / 2; }
static int sections(int i) {
  return i / 1800 * 1800 + i % 10 / 2 * 360 + i % 1800 / 10 * 2 + i % 2;
}
static int tone_mapper(int i) {
  return i / 1800 * 1800 + (i / 8 % 9 * 25 + i % 1800 / 72) * 8 + i % 8;
}

static void regular_permutations_need_no_gather(void **state) {
  (void)state;
  int (*const rules[])(int) = {parity_order, three_columns, twisted,    circular_buffer,
                               repeated,     sections,      tone_mapper};
  static int32_t source[N];
  for (size_t rule = 0; rule < GFI_COUNT(rules); rule++) {
    for (int i = 0; i < N; i++)
      source[i] = rules[rule](i);
    /* A gather is estimated at 2 cycles a bit. */
    assert_in_range(check_plan(source, N, N, rule + 1), 1, N * 3 / 2);
  }
}

/* The first parity bit also continues the run of information bits. */
static void a_run_leaves_the_next_tile_whole(void **state) {
  (void)state;
  static int32_t source[N], parity[N - K];
  for (int i = 0; i < N; i++)
    source[i] = parity_order(i);
  for (int i = 0; i < N - K; i++)
    parity[i] = source[K + i] - K;
  const size_t apart = check_plan(source, K, K, 1) + check_plan(parity, N - K, N - K, 2);
  assert_in_range(check_plan(source, N, N, 3), apart, apart + 1);
}

/* Joins tiles in both directions, runs, padding and scattered bits, which may overlap. */
static size_t random_list(int32_t *source, size_t room, size_t code_bits, uint64_t *seed) {
  size_t count = 0;
  while (count < room) {
    const size_t kind = random_next(seed) % 5, start = random_next(seed) % code_bits;
    const size_t rows = 1 + random_next(seed) % 70, columns = 1 + random_next(seed) % 20;
    for (size_t i = 0; i < rows * columns && count < room; i++) {
      const size_t offsets[] = {i % columns * rows + i / columns, i % rows * columns + i / rows,
                                i / columns * 2 * columns + i % columns, random_next(seed) >> 32};
      source[count++] = kind < 4 ? (int32_t)((start + offsets[kind]) % code_bits)
                                 : GFI_PAD_ZERO - (int32_t)(i / rows % 2);
    }
  }
  return count;
}

static void random_permutations_follow_their_lists(void **state) {
  (void)state;
  static int32_t source[3000];
  uint64_t seed = 3;
  for (size_t trial = 0; trial < 120; trial++) {
    const size_t code_bits = 1 + random_next(&seed) % (trial % 4 ? 9000 : 200);
    const size_t room = 1 + random_next(&seed) % (trial % 4 ? GFI_COUNT(source) : 100);
    check_plan(source, random_list(source, room, code_bits, &seed), code_bits, seed);
  }
}

static void a_bad_index_is_refused(void **state) {
  (void)state;
  gfi_arena arena = {0};
  const gfi_permutation *permutation;
  gfec_error error;
  assert_int_equal(gfi_permutation_create(&permutation, &arena, (int32_t[]){0, 4}, 2, 4, &error),
                   GFEC_ERROR_ARGUMENT);
  assert_non_null(strstr(error.message, "sent bit 1"));
  assert_int_equal(gfi_permutation_create(&permutation, &arena, (int32_t[]){-3}, 1, 4, &error),
                   GFEC_ERROR_ARGUMENT);
  gfi_arena_free(&arena);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(regular_permutations_need_no_gather),
      cmocka_unit_test(a_run_leaves_the_next_tile_whole),
      cmocka_unit_test(random_permutations_follow_their_lists),
      cmocka_unit_test(a_bad_index_is_refused),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
