/* Remainders by carry-less multiplication. Each word of a block of the message is multiplied by the
 * remainder of its own power of x. The products do not wait for each other, and their sum is one
 * word longer than a remainder: it is carried into the next block, and reduced only at the end. */
#ifndef GFI_REMAINDER_FOLDING_H
#define GFI_REMAINDER_FOLDING_H

#include "body/carryless.h"
#include "kernels/remainder.h"

typedef struct products {
  word_pair by_word[GFI_MAX_DIVISOR_WORDS]; /* with each word of the powers, the highest first */
} products;

/* `pair` holds the words of x^(64 power) and of x^(64 (power + 1)). */
CARRYLESS_INLINE void add_products(const gfi_divisor *divisor, size_t words, products *sum,
                                   word_pair pair, size_t power) {
  for (size_t i = 0; i < words; i++) {
    word_pair factors;
    memcpy(&factors, &divisor->powers[i][power], sizeof factors);
    sum->by_word[i] ^= carryless_dot(pair, factors);
  }
}

/* Word i of the sum, from the lowest, for i <= words. */
CARRYLESS_INLINE uint64_t sum_word(const products *sum, size_t words, size_t i) {
  return (i < words ? sum->by_word[words - 1 - i][0] : 0) ^ (i ? sum->by_word[words - i][1] : 0);
}

CARRYLESS_INLINE void add_pairs(const gfi_divisor *divisor, size_t words, products *sum,
                                const uint8_t *bytes, size_t pairs) {
#ifdef CARRYLESS_WIDE_PAIRS
  for (size_t i = 0; i < words && pairs >= CARRYLESS_WIDE_PAIRS; i++) {
    vu64 wide = {0};
    for (size_t left = pairs, at = 0; left >= CARRYLESS_WIDE_PAIRS; at += VEC_BYTES) {
      left -= CARRYLESS_WIDE_PAIRS;
      wide ^= carryless_wide_dot(bytes + at, &divisor->powers[i][2 * left]);
    }
    sum->by_word[i] ^= sum_of_pairs(wide);
  }
  bytes += pairs / CARRYLESS_WIDE_PAIRS * VEC_BYTES;
  pairs %= CARRYLESS_WIDE_PAIRS;
#endif
  GFI_UNROLL(2)
  for (size_t i = 0; i < pairs; i++)
    add_products(divisor, words, sum, load_big_endian(bytes + 16 * i), 2 * (pairs - 1 - i));
}

CARRYLESS_INLINE void add_block(const gfi_divisor *divisor, size_t words, products *sum,
                                const uint8_t *bytes) {
  products next;
  memset(next.by_word, 0, words * sizeof(word_pair));
  add_pairs(divisor, words, &next, bytes, GFI_FOLD_WORDS / 2);
  for (size_t i = 0; i <= words; i += 2) {
    const word_pair carried = {sum_word(sum, words, i),
                               i < words ? sum_word(sum, words, i + 1) : 0};
    add_products(divisor, words, &next, carried, GFI_FOLD_WORDS - words + i);
  }
  memcpy(sum->by_word, next.by_word, words * sizeof(word_pair));
}

CARRYLESS_INLINE void divide_words(const gfi_divisor *divisor, size_t words, const uint8_t *bytes,
                                   size_t count, uint64_t *remainder) {
  const size_t block = sizeof(uint64_t) * GFI_FOLD_WORDS, odd = count % 16, head = count % block;
  products sum;
  memset(sum.by_word, 0, words * sizeof(word_pair));
  if (odd) {
    uint8_t window[32] = {0};
    memcpy(window + 16, bytes, 16);
    add_products(divisor, words, &sum, load_big_endian(window + odd), head / 16 * 2);
  }
  add_pairs(divisor, words, &sum, bytes + odd, head / 16);
  for (size_t at = head; at < count; at += block)
    add_block(divisor, words, &sum, bytes + at);

  uint64_t reduced[GFI_MAX_DIVISOR_WORDS] = {sum_word(&sum, words, words)};
  for (size_t i = 0; i < sizeof(uint64_t); i++)
    gfi_remainder_append(divisor, words, reduced, 0, 8);
  for (size_t i = 0; i < words; i++)
    remainder[i] = reduced[i] ^ sum_word(&sum, words, words - 1 - i);
}

CARRYLESS_TARGET static void fold(const gfi_divisor *divisor, const uint8_t *bytes, size_t count,
                                  uint64_t *remainder) {
  GFI_FOR_DIVISOR_WORDS(divide_words, divisor, bytes, count, remainder);
}

static void divide(const gfi_divisor *divisor, const uint8_t *bytes, size_t count,
                   uint64_t *remainder) {
  if (count >= 16 && carryless_usable())
    fold(divisor, bytes, count, remainder);
  else
    gfi_remainder_generic.divide(divisor, bytes, count, remainder);
}

#endif
