/* The lanes hold the bits of one word, and then its test patterns. */
#include "kernels/hamming.h"

#include "body/product.h"

enum {
  KEY_VECTORS = 2 * GFI_HAMMING_BITS / VEC_BYTES,
  BATCH = 4 /* words whose searches overlap, since each step waits for the one before */
};

typedef struct word_search {
  vu16 keys[KEY_VECTORS];
  uint8_t magnitudes[256]; /* GFI_HAMMING_NONE behind the word */
  uint16_t weak[GFI_HAMMING_WEAK];
  unsigned syndrome;
  uint8_t *word;
} word_search;

GFI_INLINE void begin(word_search *s, const int8_t *llr) {
  GFI_UNROLL(8)
  for (size_t at = 0; at < GFI_HAMMING_BITS; at += VEC_BYTES) {
    const vi8 magnitude = v_abs(v_load(llr + at));
    v_store(s->magnitudes + at, magnitude);
    for (size_t side = 0; side < 2; side++)
      s->keys[2 * at / VEC_BYTES + side] = make_keys((vu8)magnitude, lane_numbers(at), side);
  }
}

GFI_INLINE void finish(const word_search *s, const gfi_hamming_tables *tables) {
  const uint8_t *patterns = tables->pattern[s->syndrome >> 8];
  uint8_t solved[GFI_HAMMING_PATTERNS];
  vu16 least = ~(vu16){0};
  for (size_t at = 0; at < GFI_HAMMING_PATTERNS; at += VEC_BYTES) {
    vu8 rest = (vu8)v_splat((int8_t)s->syndrome), cost = {0};
    GFI_UNROLL(7)
    for (size_t j = 0; j < GFI_HAMMING_WEAK; j++) {
      const vu8 flips = (vu8)((load_bytes(patterns + at) & (uint8_t)(1 << j)) != 0);
      rest ^= flips & tables->column[s->weak[j] & 255];
      cost = add_costs(cost, flips & (uint8_t)(s->weak[j] >> 8));
    }
    const vu8 position = lookup_256(tables->position, rest);
    v_store(solved + at, (vi8)position);
    cost = add_costs(cost, lookup_256(s->magnitudes, position));
    for (size_t side = 0; side < 2; side++)
      least = min_keys(least, make_keys(cost, lane_numbers(at), side));
  }
  const unsigned best = least_key(least);
  if (best >> 8 != GFI_HAMMING_NONE)
    gfi_hamming_flip(s->word, s->weak, patterns[best & 255], solved[best & 255]);
}

GFI_INLINE void correct(word_search *searches, size_t count, const gfi_hamming_tables *tables) {
  for (size_t j = 0; j < GFI_HAMMING_WEAK; j++)
    for (word_search *s = searches; s < searches + count; s++)
      s->weak[j] = least_key_from(s->keys, KEY_VECTORS, j ? s->weak[j - 1] + 1 : 0);
  for (size_t i = 0; i < count; i++)
    finish(&searches[i], tables);
}

static void decode(uint8_t *decoded, uint8_t *received, const int8_t *llr, size_t count,
                   const gfi_hamming_tables *tables) {
  for (size_t at = 0; at < count * GFI_HAMMING_BITS; at += VEC_BYTES) {
    const uint64_t signs = v_signs(v_lookup(v_load(llr + at), counting() ^ 7));
    memcpy(received + at / 8, &signs, VEC_BYTES / 8);
  }
  memcpy(decoded, received, count * GFI_HAMMING_BYTES);
  word_search searches[BATCH];
  for (size_t i = 0; i < BATCH; i++)
    memset(searches[i].magnitudes, GFI_HAMMING_NONE, sizeof searches[i].magnitudes);
  size_t waiting = 0;
  for (size_t w = 0; w < count; w++) {
    word_search *s = &searches[waiting];
    s->word = decoded + w * GFI_HAMMING_BYTES;
    s->syndrome = gfi_hamming_syndrome(tables, s->word);
    begin(s, llr + w * GFI_HAMMING_BITS);
    waiting += s->syndrome != 0;
    if (waiting == BATCH || w + 1 == count) {
      correct(searches, waiting, tables);
      waiting = 0;
    }
  }
}

const gfi_hamming_kernels GFI_TABLE(hamming) = {.decode = decode};
