/* The Reed-Solomon codec with every parameter and layout, against the definition of the code. */
#include "base/galois.h"
#include "codes/rs/rs.h"
#include "support/support.h"

typedef struct batch {
  gfi_arena arena;
  gfi_rs_spec spec;
  gfi_field field;
  gfi_rs_work *work;
  gfi_rs_blocks blocks;
  size_t words, t;
} batch;

static batch open_batch(gfi_rs_spec spec, gfi_rs_blocks blocks, gfi_isa isa) {
  batch b = {.spec = spec, .words = blocks.count * blocks.depth, .t = (spec.n - spec.k) / 2};
  const gfi_rs *code;
  MUST(gfi_field_create(&b.field, &b.arena, spec.polynomial, &error));
  MUST(gfi_rs_create(&code, &b.arena, spec, &error));
  MUST(gfi_rs_work_create(&b.work, &b.arena, code, isa, &error));
  blocks.stride_bytes = gfi_bytes(spec.n * blocks.depth * (blocks.unpacked ? 16 : b.field.degree));
  blocks.data = test_array(&b.arena, blocks.count * blocks.stride_bytes);
  b.blocks = blocks;
  return b;
}

/* Adds `change` to a symbol, bit by bit, and returns the field element that is then there. */
static unsigned add(const batch *b, void *data, size_t word, size_t position, unsigned change) {
  const gfi_rs_blocks *blocks = &b->blocks;
  uint8_t *block = (uint8_t *)data + word / blocks->depth * blocks->stride_bytes;
  const size_t index = position * blocks->depth + word % blocks->depth, width = b->field.degree;
  unsigned element = 0;
  for (size_t bit = 0; bit < width; bit++) {
    const size_t sent = b->spec.lsb_first ? bit : width - 1 - bit;
    if (blocks->unpacked) {
      uint16_t *symbol = (uint16_t *)(void *)block + index;
      const size_t place = blocks->as_sent ? width - 1 - sent : bit;
      *symbol ^= (uint16_t)((change >> bit & 1) << place);
      element |= (*symbol >> place & 1U) << bit;
    } else {
      if (change >> bit & 1)
        gfi_flip_bit(block, index * width + sent);
      element |= gfi_bit(block, index * width + sent) << bit;
    }
  }
  return element;
}

static void assert_codeword(const batch *b, size_t word) {
  uint16_t values[2 * GFI_RS_MAX_T] = {0};
  const size_t parity = b->spec.n - b->spec.k;
  for (size_t i = 0; i < b->spec.n; i++) {
    const unsigned symbol = add(b, b->blocks.data, word, i, 0);
    for (size_t j = 0; j < parity; j++) {
      const uint16_t root = b->field.exp[(b->spec.first_root + j) % b->field.order];
      values[j] = (uint16_t)(gfi_field_multiply(&b->field, values[j], root) ^ symbol);
    }
  }
  for (size_t j = 0; j < parity; j++)
    assert_int_equal(values[j], 0);
}

static uint8_t *copy_of(batch *b) {
  const size_t bytes = b->blocks.count * b->blocks.stride_bytes;
  return memcpy(test_array(&b->arena, bytes), b->blocks.data, bytes);
}

/* The parity's place starts with random symbols too. */
static void encode_random_words(batch *b, uint64_t *seed) {
  for (size_t w = 0; w < b->words; w++)
    for (size_t i = 0; i < b->spec.n; i++)
      add(b, b->blocks.data, w, i, random_next(seed) & b->field.order);
  uint8_t *before = copy_of(b);
  gfi_rs_encode(b->work, b->blocks);
  for (size_t w = 0; w < b->words; w++) {
    assert_codeword(b, w);
    for (size_t i = 0; i < b->spec.k; i++)
      assert_int_equal(add(b, b->blocks.data, w, i, 0), add(b, before, w, i, 0));
  }
}

/* Selection sampling, so the errors come in ascending position. */
static void add_errors(const batch *b, size_t word, gfi_rs_error *errors, size_t count,
                       uint64_t *seed) {
  for (size_t i = 0; count; i++)
    if (random_next(seed) % (b->spec.n - i) < count) {
      *errors = (gfi_rs_error){(uint16_t)i, (uint16_t)(1 + random_next(seed) % b->field.order)};
      add(b, b->blocks.data, word, i, errors++->value);
      count--;
    }
}

static void correct_errors(batch *b, uint64_t *seed) {
  const uint8_t *sent = copy_of(b);
  gfi_rs_error *made = test_array(&b->arena, 2 * b->words * b->t * sizeof *made),
               *found = made + b->words * b->t;
  gfi_rs_result *results = test_array(&b->arena, b->words * sizeof *results);
  const size_t first = random_next(seed) % 64;
  for (size_t w = 0; w < b->words; w++)
    add_errors(b, w, made + w * b->t, (first + w) % (b->t + 1), seed);
  assert_int_equal(gfi_rs_decode(b->work, b->blocks, results, found), 0);
  assert_memory_equal(b->blocks.data, sent, b->blocks.count * b->blocks.stride_bytes);
  for (size_t w = 0; w < b->words; w++, made += b->t, found += b->t) {
    assert_false(results[w].failed);
    assert_int_equal(results[w].symbol_errors, (first + w) % (b->t + 1));
    int bits = 0;
    for (size_t e = 0; e < results[w].symbol_errors; e++) {
      assert_int_equal(found[e].position, made[e].position);
      assert_true(b->blocks.as_sent || found[e].value == made[e].value);
      bits += __builtin_popcount(made[e].value);
    }
    assert_int_equal(results[w].bit_errors, bits);
  }
}

/* Beyond t errors a word either fails and is left alone, or becomes a codeword within t symbols. */
static void overload(batch *b, uint64_t *seed) {
  gfi_rs_error made[GFI_RS_MAX_T + 1];
  gfi_rs_result *results = test_array(&b->arena, b->words * sizeof *results);
  for (size_t w = 0; w < b->words; w++)
    add_errors(b, w, made, b->t + 1, seed);
  uint8_t *received = copy_of(b);
  size_t failures = gfi_rs_decode(b->work, b->blocks, results, NULL);
  for (size_t w = 0; w < b->words; w++) {
    size_t changed = 0;
    for (size_t i = 0; i < b->spec.n; i++)
      changed += add(b, b->blocks.data, w, i, 0) != add(b, received, w, i, 0);
    assert_int_equal(changed, results[w].symbol_errors);
    assert_true(changed <= (results[w].failed ? 0 : b->t));
    if (!results[w].failed)
      assert_codeword(b, w);
    failures -= results[w].failed;
  }
  assert_int_equal(failures, 0);
}

static void every_code_and_layout(void **state) {
  (void)state;
  static const gfi_rs_spec specs[] = {
      {0x409, 0, true, 544, 514},   {0x409, 0, true, 528, 514},    {0x11D, 0, false, 255, 239},
      {0x187, 112, true, 255, 223}, {0x481, 1, false, 77, 73},     {0x409, 1000, true, 133, 64},
      {0x12D, 250, false, 33, 28},  {0x46F, 33, true, 1023, 1017}, {0x11D, 1, false, 3, 1}};
  static const size_t depths[] = {1, 2, 3, 4, 9, 19};
  uint64_t seed = 1;
  for (size_t s = 0; s < GFI_COUNT(specs); s++)
    for (size_t d = 0; d < GFI_COUNT(depths); d++)
      FOR_EACH_ISA(isa) {
        const size_t layout = (s + d + isa) % 3;
        const gfi_rs_blocks blocks = {.count = 1 + 17 / depths[d],
                                      .depth = depths[d],
                                      .unpacked = layout > 0,
                                      .as_sent = layout > 1};
        batch b = open_batch(specs[s], blocks, isa);
        encode_random_words(&b, &seed);
        correct_errors(&b, &seed);
        overload(&b, &seed);
        gfi_arena_free(&b.arena);
      }
}

/* Word w has w % 4 errors, one of them in an erased symbol, and 26 + w / 4 erased symbols. */
static void a_word_needs_k_symbols_that_were_received(void **state) {
  (void)state;
  enum { DEPTH = 12, WORDS = 2 * DEPTH, PARITY = 30 };
  uint64_t seed = 2;
  FOR_EACH_ISA(isa) {
    batch b =
        open_batch(gfi_rs_ethernet(544, 514), (gfi_rs_blocks){.count = 2, .depth = DEPTH}, isa);
    uint8_t *erased = copy_of(&b);
    encode_random_words(&b, &seed);
    for (size_t w = 0; w < WORDS; w++) {
      for (size_t i = 0; i < 26 + w / 4; i++)
        add(&b, erased, w, 543 - i, 1U << i % 10);
      for (size_t e = 0; e < w % 4; e++)
        add(&b, b.blocks.data, w, 543 - 100 * e, 5);
    }
    b.blocks.erased = erased;
    gfi_rs_result results[WORDS];
    gfi_rs_decode(b.work, b.blocks, results, NULL);
    for (size_t w = 0; w < WORDS; w++)
      assert_int_equal(results[w].failed, 26 + w / 4 + (w % 4 ? w % 4 - 1 : 0) > PARITY);
    gfi_arena_free(&b.arena);
  }
}

static void other_fields_are_refused(void **state) {
  (void)state;
  gfi_arena arena = {0};
  const gfi_rs *code;
  gfec_error error;
  assert_int_equal(gfi_rs_create(&code, &arena, (gfi_rs_spec){0x211, 0, false, 20, 10}, &error),
                   GFEC_ERROR_MODE);
  assert_non_null(strstr(error.message, "degree 8 or 10"));
  assert_int_equal(gfi_rs_create(&code, &arena, (gfi_rs_spec){0x11B, 0, false, 20, 10}, &error),
                   GFEC_ERROR_MODE);
  assert_non_null(strstr(error.message, "not primitive"));
  gfi_arena_free(&arena);
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(every_code_and_layout),
                                     cmocka_unit_test(a_word_needs_k_symbols_that_were_received),
                                     cmocka_unit_test(other_fields_are_refused)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
