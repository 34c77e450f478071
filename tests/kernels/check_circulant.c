/* Against the same XORs of rotated columns, done bit by bit. */
#include "check.h"
#include "kernels/circulant.h"

enum { GIVEN = 3, COLUMNS = 7, TERMS = 5, LEAD = 8 };

static void check_size(size_t z, gfi_arena *arena, uint64_t *seed) {
  const size_t words = (z + 63) / 64, slot_words = gfi_slot_words(z),
               bytes = gfi_bytes(COLUMNS * z);
  uint64_t *store = test_array(arena, 8 * (LEAD + COLUMNS * slot_words));
  uint64_t *column = test_array(arena, 8 * (LEAD + words));
  const gfi_circulants c = {z, words, slot_words, store + LEAD, column + LEAD};
  uint8_t *word = test_array(arena, bytes), *expected = test_array(arena, bytes);
  random_bits(seed, word, GIVEN * z);
  memcpy(expected, word, bytes);
  CALL(circulant, read, &c, word, GIVEN);

  for (size_t w = 0; w < words; w++)
    c.column[w] = random_next(seed);
  for (size_t i = 0; i < z; i++)
    gfi_set_bit(expected, GIVEN * z + i, c.column[i / 64] >> (63 - i % 64) & 1);
  CALL(circulant, set, &c, GIVEN);

  uint32_t terms[COLUMNS][TERMS];
  gfi_ldpc_step steps[COLUMNS];
  for (uint32_t slot = GIVEN + 1; slot < COLUMNS; slot++) {
    steps[slot] = (gfi_ldpc_step){slot, 1 + (uint32_t)(random_next(seed) % TERMS), terms[slot]};
    for (size_t t = 0; t < steps[slot].term_count; t++) {
      const size_t from = random_next(seed) % slot, shift = random_next(seed) % z;
      terms[slot][t] = (uint32_t)(64 * from * slot_words + shift);
      for (size_t i = 0; i < z; i++)
        if (gfi_bit(expected, from * z + (i + shift) % z))
          gfi_flip_bit(expected, slot * z + i);
    }
  }
  CALL(circulant, run, &c, (gfi_ldpc_steps){steps + GIVEN + 1, COLUMNS - GIVEN - 1});
  CALL(circulant, write, &c, word, GIVEN, COLUMNS);
  gfi_clear_spare_bits(word, COLUMNS * z);
  assert_memory_equal(word, expected, bytes);
}

KERNEL_CHECK(circulant) {
  static const size_t sizes[] = {2, 3, 27, 63, 64, 65, 81, 128, 255, 256, 360, 384, 511, 513, 1100};
  uint64_t seed = 1;
  for (size_t i = 0; i < 4 * GFI_COUNT(sizes); i++)
    check_size(sizes[i / 4], arena, &seed);
}
