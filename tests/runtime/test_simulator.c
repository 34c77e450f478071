/* What a program needs to study a code of its own: any matrix, batches, and error rates. */
#include "support/link.h"

#include <gigafec/custom.h>
#include <gigafec/simulate.h>
#include <stdlib.h>

enum { N = 96, M = 48, WEIGHT = 3, FRAMES = 300 };

/* Gallager's (3,6) construction, whose rows are always dependent. */
static void draw_matrix(gfec_circulant *ones, uint64_t *seed) {
  for (uint32_t band = 0; band < WEIGHT; band++, ones += N)
    for (uint32_t i = 0; i < N; i++) {
      const uint32_t other = (uint32_t)(random_next(seed) % (i + 1));
      ones[i] = (gfec_circulant){band * M / WEIGHT + i / 6, other < i ? ones[other].column : i, 0};
      ones[other].column = i;
    }
}

static void assert_payload_at_its_columns(const test_link *link) {
  const char *text = gfec_mode_value(link->mode, "information_columns");
  size_t bit = 0;
  for (char *end; text; text = *end ? end + 1 : NULL) {
    const size_t first = strtoul(text, &end, 10),
                 last = *end == '-' ? strtoul(end + 1, &end, 10) : first;
    for (size_t column = first; column <= last; column++)
      assert_int_equal(gfi_bit(link->codeword, column), gfi_bit(link->payload, bit++));
  }
  assert_int_equal(bit, link->payload_bits);
}

static void any_matrix_from_memory_encodes_and_decodes(void **state) {
  (void)state;
  uint64_t seed = 1;
  for (size_t trial = 0; trial < 20; trial++) {
    gfec_circulant ones[WEIGHT * N];
    draw_matrix(ones, &seed);
    /* Every second one has a row without ones too. */
    const gfec_code code = {.size = sizeof code,
                            .circulants = ones,
                            .circulant_count = GFI_COUNT(ones),
                            .lifting_size = 1,
                            .rows = M + trial % 2,
                            .columns = N};
    gfec_mode *mode;
    MUST(gfec_mode_create_custom(&mode, &code, NULL, &error));
    test_link link = link_adopt(mode, NULL);
    assert_true(link.payload_bits >= N - M + WEIGHT - 1);
    link_send(&link, 9);
    unsigned checks[M] = {0};
    for (size_t i = 0; i < GFI_COUNT(ones); i++)
      checks[ones[i].row] ^= gfi_bit(link.codeword, ones[i].column);
    assert_memory_equal(checks, (unsigned[M]){0}, sizeof checks);
    assert_payload_at_its_columns(&link);
    assert_true(link_receive(&link));
    link_close(&link);
  }
}

static void a_batch_is_its_frames_in_turn(void **state) {
  (void)state;
  test_link link = link_named(NULL, "wifi-648-1_2");
  enum { IN = 41, OUT = 81 };
  uint8_t payloads[3][IN], words[3][OUT];
  random_bits(&link.seed, *payloads, 8 * sizeof payloads);
  MUST(gfec_encode_frames(link.encoder, 3, payloads, sizeof payloads, GFEC_BITS, words,
                          sizeof words, &error));
  for (size_t i = 0; i < 3; i++) {
    memcpy(link.payload, payloads[i], IN);
    link_encode(&link);
    assert_memory_equal(words[i], link.codeword, OUT);
  }
  assert_int_equal(gfec_encode_frames(link.encoder, 2, payloads, sizeof payloads, GFEC_BITS, words,
                                      sizeof words, NULL),
                   GFEC_ERROR_ARGUMENT);
  link_close(&link);
}

static void a_point_is_the_sum_of_its_ranges(void **state) {
  (void)state;
  gfec_mode *mode = mode_named("wifi-648-1_2");
  gfec_simulator *simulator;
  MUST(gfec_simulator_create(&simulator, mode, NULL, &error));
  gfec_outcome outcomes[FRAMES];
  gfec_point whole = {
      .size = sizeof whole, .esn0_db = 1.2, .max_frames = FRAMES, .outcomes = outcomes};
  MUST(gfec_simulate(simulator, &whole, &error));
  assert_in_range(whole.frame_errors, 20, FRAMES / 2);
  gfec_point head = {
      .size = sizeof head, .esn0_db = 1.2, .max_frames = FRAMES, .max_frame_errors = 7};
  MUST(gfec_simulate(simulator, &head, &error));
  assert_true(head.frame_errors == 7 && outcomes[head.frames - 1].bit_errors > 0);
  gfec_point tail = {.size = sizeof tail,
                     .esn0_db = 1.2,
                     .first_frame = head.frames,
                     .max_frames = FRAMES - head.frames};
  MUST(gfec_simulate(simulator, &tail, &error));
  assert_int_equal(head.bit_errors + tail.bit_errors, whole.bit_errors);
  assert_int_equal(head.iterations + tail.iterations, whole.iterations);
  tail.crossover = 0.6;
  assert_int_equal(gfec_simulate(simulator, &tail, NULL), GFEC_ERROR_ARGUMENT);
  gfec_simulator_destroy(simulator);
  gfec_mode_destroy(mode);
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(any_matrix_from_memory_encodes_and_decodes),
                                     cmocka_unit_test(a_batch_is_its_frames_in_turn),
                                     cmocka_unit_test(a_point_is_the_sum_of_its_ranges)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
