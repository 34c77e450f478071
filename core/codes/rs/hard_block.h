/* A stream of bits filled with interleaved Reed-Solomon or BCH words, or left uncoded.
 *
 * The words take turns to give one unit: a Reed-Solomon symbol, or 10 bits of a BCH word. What the
 * words do not fill is a fixed random pattern, which keeps the mean energy of symbols. */
#ifndef GFI_HARD_BLOCK_H
#define GFI_HARD_BLOCK_H

#include "codes/bch/bch.h"
#include "codes/rs/rs.h"

typedef enum gfi_hard_kind {
  GFI_HARD_RS10,
  GFI_HARD_RS8,
  GFI_HARD_BCH,
  GFI_HARD_UNCODED
} gfi_hard_kind;

typedef struct gfi_hard_code {
  gfi_hard_kind kind;
  size_t n, t; /* length and correctable errors: in symbols, or in bits for BCH */
} gfi_hard_code;

typedef struct gfi_hard_block {
  const gfi_rs *rs;
  const gfi_bch *bch;
  size_t stream_bits, unit_bits, words;
  size_t word_bits, message_bits; /* of one word */
} gfi_hard_block;

gfec_status gfi_hard_block_create(gfi_hard_block *block, gfi_arena *arena, gfi_hard_code code,
                                  size_t stream_bits, gfec_error *error);

/* Where a bit of the stream lies when the words follow one another; -1 for filling. */
int32_t gfi_hard_block_source(const gfi_hard_block *block, size_t stream_bit);

/* Moves LLRs, of which every `step`-th is the stream's, into that order. */
void gfi_hard_block_sort(const gfi_hard_block *block, int8_t *words, const int8_t *stream,
                         size_t step);

/* A stream and one word, for one thread. */
typedef struct gfi_hard_work {
  const gfi_hard_block *block;
  gfi_isa isa;
  gfi_rs_work *rs;
  uint8_t *stream, *word;
} gfi_hard_work;

/* `seed` picks the filling, which must differ between streams that share symbols. */
gfec_status gfi_hard_work_create(gfi_hard_work *work, gfi_arena *arena, const gfi_hard_block *block,
                                 uint32_t seed, gfi_isa isa, gfec_error *error);

/* In these, messages or whole words follow one another in any packed memory, from bit `at`. */
void gfi_hard_encode(const gfi_hard_work *work, const uint8_t *messages, size_t at);
void gfi_hard_put_words(const gfi_hard_work *work, const uint8_t *words);
void gfi_hard_get_words(const gfi_hard_work *work, uint8_t *words, size_t at);

/* Mends every word that it can, in the stream too, counts the bits that it changed, and writes the
 * messages. */
gfec_check gfi_hard_decode(const gfi_hard_work *work, uint8_t *messages, size_t at,
                           uint32_t *corrected);

#endif
