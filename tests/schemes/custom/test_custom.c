/* Modes from a user's own parts, the section interleaver among them. */
#include "support/link.h"

#include <gigafec/custom.h>
#include <math.h>
#include <string.h>

enum { MAX_BLOCKS = 60, MAX_Q = 24, PARITY_BLOCKS = 4 };

typedef struct own_code {
  gfec_code code;
  gfec_circulant circulants[PARITY_BLOCKS * MAX_BLOCKS];
} own_code;

/* Information block 5 has weight 4 and the others 3; the parity is a staircase. */
static const gfec_code *make_code(own_code *own, uint32_t blocks, uint32_t q) {
  const uint32_t information = blocks - PARITY_BLOCKS;
  size_t count = 0;
  for (uint32_t row = 0; row < PARITY_BLOCKS; row++)
    for (uint32_t column = 0; column < blocks; column++)
      if (column < information ? column % PARITY_BLOCKS != row || column == 5
                               : column - information == row || column - information + 1 == row)
        own->circulants[count++] =
            (gfec_circulant){row, column, (row * row + row) * column / 2 % q};
  own->code = (gfec_code){.size = sizeof own->code,
                          .circulants = own->circulants,
                          .circulant_count = count,
                          .lifting_size = q,
                          .rows = PARITY_BLOCKS,
                          .columns = blocks};
  return &own->code;
}

static gfec_mode *make_mimo(uint32_t blocks, uint32_t q, gfec_mimo mimo) {
  own_code own;
  gfec_mode *mode;
  mimo.size = sizeof mimo;
  MUST(gfec_mode_create_mimo(&mode, make_code(&own, blocks, q), &mimo, &error));
  return mode;
}

static void own_parts_give_the_built_in_mode(void **state) {
  (void)state;
  static const float points[] = {3,  3, 3,  1, 1,  3, 1,  1, 3,  -3, 3,  -1, 1,  -3, 1,  -1,
                                 -3, 3, -3, 1, -1, 3, -1, 1, -3, -3, -3, -1, -1, -3, -1, -1};
  test_link built_in = link_named(NULL, "t2-short-16qam-2_3");
  const gfec_code code = {.size = sizeof code, .mode = "s2-short-8psk-2_3"};
  const gfec_modulation modulation = {sizeof modulation, built_in.mode->permutation, 16200, points,
                                      16};
  gfec_mode *mode;
  MUST(gfec_mode_create_custom(&mode, &code, &modulation, &error));
  test_link own = link_adopt(mode, NULL);
  link_send(&built_in, 11);
  link_send(&own, 11);
  for (size_t i = 0; i < 2 * mode->symbols; i++)
    assert_true(fabsf(own.symbols[i] - built_in.symbols[i]) < 1e-6F);
  assert_true(link_receive(&own));
  link_close(&own);
  link_close(&built_in);
}

/* The permutation punctures bits 0 to 9, repeats 10 to 19 and pads; LLRs cover them all. */
static void an_own_matrix_works_with_bch_puncturing_and_repeats(void **state) {
  (void)state;
  enum { BITS = 12 * 23 };
  int32_t permutation[BITS + 1] = {[BITS] = -1};
  for (int32_t i = 0; i < BITS; i++)
    permutation[BITS - 1 - i] = i < 10 ? i + 10 : i;
  own_code own;
  make_code(&own, 12, 23);
  own.code.bch_errors = 2;
  own.code.bch_polynomial = 0x11D;
  const gfec_modulation modulation = {sizeof modulation, permutation, BITS + 1,
                                      (const float[]){0, 2, 1, 0, -1, 0, 0, -1}, 4};
  gfec_mode *mode;
  MUST(gfec_mode_create_custom(&mode, &own.code, &modulation, &error));
  assert_int_equal(gfec_mode_size(mode, GFEC_PAYLOAD_BITS), 8 * 23 - 16);
  assert_int_equal(gfec_mode_size(mode, GFEC_SYMBOLS), BITS / 2 + 1);
  test_link link = link_adopt(mode, NULL);
  for (size_t i = 0; i < 20; i++) {
    link_send(&link, 14);
    link.frame.format = i % 2 ? GFEC_BITS : GFEC_CF32;
    link.frame.input = i % 2 ? (void *)link.codeword : link.received;
    link.frame.input_bytes = i % 2 ? gfi_bytes(BITS) : 8 * mode->symbols;
    assert_true(link_receive(&link));
    assert_int_equal(link.frame.outer, GFEC_CHECK_PASSED);
  }
  link_close(&link);
}

static void check_refused(const gfec_code *code, const gfec_modulation *modulation,
                          const char *reason) {
  gfec_mode *mode;
  gfec_error error;
  assert_int_not_equal(gfec_mode_create_custom(&mode, code, modulation, &error), GFEC_OK);
  assert_null(mode);
  if (!strstr(error.message, reason))
    fail_msg("\"%s\" does not say \"%s\"", error.message, reason);
}

static void bad_parts_are_refused(void **state) {
  (void)state;
  own_code own;
  const gfec_code *code = make_code(&own, 15, 8);
  const size_t size = sizeof(gfec_modulation);
  const float points[8] = {0, 0, 0, 0, NAN};
  check_refused(NULL, NULL, "null");
  check_refused(&(gfec_code){0}, NULL, "size");
  check_refused(&(gfec_code){.size = sizeof *code}, NULL, "either");
  check_refused(&(gfec_code){.size = sizeof *code, .mode = "s2-normal"}, NULL, "unknown mode");
  check_refused(code, &(gfec_modulation){size, (int32_t[]){0, 120}, 2, NULL, 0}, "entry 1");
  check_refused(code, &(gfec_modulation){size, NULL, 2, NULL, 0}, "null");
  check_refused(code, &(gfec_modulation){size, NULL, 0, points, 3}, "not 3");
  check_refused(code, &(gfec_modulation){size, NULL, 0, points, 2}, "zero");
  check_refused(code, &(gfec_modulation){size, NULL, 0, points, 4}, "finite");
  own.circulants[0].shift = 8;
  check_refused(code, NULL, "outside");
}

/* ES 2 619 687 has Q = 8 and N = 15, and numbers y from 1. Each list is a use's label bits. */
static void sections_match_the_four_examples(void **state) {
  (void)state;
  static const struct {
    uint32_t qam[2];
    size_t rows, sections, y[10];
  } examples[] = {{{4, 4}, 2, 7, {1, 3, 2, 4}},
                  {{16, 4}, 3, 5, {2, 5, 1, 4, 3, 6}},
                  {{16, 16}, 4, 3, {2, 6, 1, 5, 4, 8, 3, 7}},
                  {{64, 16}, 5, 3, {3, 8, 2, 7, 1, 6, 5, 10, 4, 9}}};
  for (size_t e = 0; e < GFI_COUNT(examples); e++) {
    gfec_mode *mode = make_mimo(
        15, 8,
        (gfec_mimo){.transmit_antennas = 2, .qam = {examples[e].qam[0], examples[e].qam[1]}});
    const size_t rows = examples[e].rows;
    assert_int_equal(mode->sent_bits, 120);
    for (size_t i = 0; i < 120; i++) {
      const size_t use = i / (2 * rows), y = examples[e].y[i % (2 * rows)] - 1;
      const size_t block = use / 4 * rows + y % rows, bit = 2 * (use % 4) + y / rows;
      assert_int_equal(mode->permutation[i],
                       use / 4 < examples[e].sections ? 8 * block + bit : 2 * rows * use + y);
    }
    gfec_mode_destroy(mode);
  }
}

static void shuffle(uint64_t *seed, uint32_t *order, uint32_t count) {
  for (uint32_t i = 0; i < count; i++) {
    const size_t other = random_next(seed) % (i + 1);
    order[i] = i;
    order[i] = order[other];
    order[other] = i;
  }
}

/* Bits of equal robustness are neighbours in a label. Each such pair must come from one block, and
 * no two pairs of a use, on one antenna or on two, from the same. */
static void check_properties(const gfec_mode *mode, size_t rows, size_t blocks, int32_t q) {
  const int32_t *sent = mode->permutation;
  for (size_t use = 0; use < blocks / rows * (size_t)q / 2; use++) {
    uint64_t drawn_on = 0;
    for (size_t pair = 0; pair < rows; pair++, sent += 2) {
      assert_int_equal(sent[0] / q, sent[1] / q);
      drawn_on |= (uint64_t)1 << sent[0] / q;
    }
    assert_int_equal(__builtin_popcountll(drawn_on), rows);
  }
  unsigned times_sent[MAX_BLOCKS * MAX_Q + 1] = {0};
  for (size_t i = 0; i < mode->sent_bits; i++)
    times_sent[mode->permutation[i] + 1]++;
  assert_true(times_sent[0] < 2 * rows);
  for (size_t i = 1; i <= blocks * (size_t)q; i++)
    assert_int_equal(times_sent[i], 1);
}

static void random_sections_have_the_three_properties(void **state) {
  (void)state;
  uint64_t seed = 7;
  for (size_t trial = 0; trial < 60; trial++) {
    const uint32_t blocks = 8 + random_next(&seed) % (MAX_BLOCKS - 7);
    const uint32_t q = 2 + 2 * (random_next(&seed) % (MAX_Q / 2));
    gfec_mimo mimo = {.transmit_antennas = 2 + trial % 7, .order = trial % 3 == 1};
    size_t rows = 0;
    for (size_t t = 0; t < mimo.transmit_antennas; t++) {
      const unsigned axis_bits = 1 + random_next(&seed) % 6;
      mimo.qam[t] = 1U << 2 * axis_bits;
      rows += axis_bits;
    }
    uint32_t block_order[MAX_BLOCKS], bit_order[MAX_BLOCKS * MAX_Q];
    if (trial % 3 == 2) {
      shuffle(&seed, block_order, blocks);
      for (size_t block = 0; block < blocks; block++)
        shuffle(&seed, bit_order + block * q, q);
      mimo.block_order = block_order;
      mimo.block_count = blocks;
      mimo.bit_order = bit_order;
      mimo.bit_count = trial % 2 ? q : q * blocks;
    }
    gfec_mode *mode = make_mimo(blocks, q, mimo);
    check_properties(mode, rows, blocks, (int32_t)q);
    gfec_mode_destroy(mode);
  }
}

static void orders_move_blocks_and_bits(void **state) {
  (void)state;
  gfec_mimo mimo = {.transmit_antennas = 2, .qam = {64, 16}, .order = GFEC_ORDER_DEGREE};
  gfec_mode *mode = make_mimo(15, 8, mimo);
  assert_int_equal(mode->permutation[6] / 8, 5);    /* the heaviest block, on the 16-QAM's sign */
  assert_int_equal(mode->permutation[114] / 8, 14); /* the lightest, on the 64-QAM's last bit */
  gfec_mode_destroy(mode);

  mimo.order = GFEC_ORDER_NATURAL;
  mimo.block_order = (const uint32_t[]){1, 2, 9, 3, 4, 5, 6, 7, 8, 0, 10, 11, 12, 13, 14};
  mimo.block_count = 15;
  mimo.bit_order = (const uint32_t[]){3, 4, 5, 6, 7, 0, 1, 2};
  mimo.bit_count = 8;
  mode = make_mimo(15, 8, mimo);
  assert_int_equal(mode->permutation[0], 9 * 8 + 3);
  assert_int_equal(mode->permutation[1], 9 * 8 + 4);
  gfec_mode_destroy(mode);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(own_parts_give_the_built_in_mode),
      cmocka_unit_test(an_own_matrix_works_with_bch_puncturing_and_repeats),
      cmocka_unit_test(bad_parts_are_refused),
      cmocka_unit_test(sections_match_the_four_examples),
      cmocka_unit_test(random_sections_have_the_three_properties),
      cmocka_unit_test(orders_move_blocks_and_bits),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
