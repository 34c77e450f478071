/* A stream of bits filled with interleaved Reed-Solomon or BCH words, or left uncoded.
 *
 * The words are interleaved by unit: a Reed-Solomon symbol, or 10 bits of a BCH word. The rest of
 * the stream is a fixed pseudorandom padding, which keeps the mean energy of symbols. */
#ifndef GFI_HARD_BLOCK_H
#define GFI_HARD_BLOCK_H

#include "codes/bch/bch.h"
#include "codes/rs/rs.h"
#include "kernels/rs.h"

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
  size_t stream_bits, words;
  unsigned unit_bits;
  size_t word_bits, message_bits; /* of one word */
  size_t units;                   /* of one word; a BCH word's last unit may end in padding */
  size_t t;
} gfi_hard_block;

gfec_status gfi_hard_block_create(gfi_hard_block *block, gfi_arena *arena, gfi_hard_code code,
                                  size_t stream_bits, gfec_error *error);

/* Where a bit of the stream lies when the words follow one another; -1 for padding. */
int32_t gfi_hard_block_source(const gfi_hard_block *block, size_t stream_bit);

/* Moves LLRs, of which every `step`-th is the stream's, into that order. */
void gfi_hard_block_sort(const gfi_hard_block *block, int8_t *words, const int8_t *stream,
                         size_t step);

/* One thread's buffers. Only `stream` is for the caller to read and write. */
typedef struct gfi_hard_work {
  const gfi_hard_block *block;
  gfi_isa isa;
  gfi_rs_kernels kernels;
  gfi_rs_work *rs;
  uint8_t *stream;
  uint16_t *units, *erased_units; /* word after word */
  uint16_t *interleaved;          /* the units in the stream's order */
  uint8_t *bits, *erased_bits;    /* of all words, packed */
  uint8_t *word;                  /* one BCH word, packed */
  gfi_rs_result *results;
  gfi_rs_error *errors; /* t for each Reed-Solomon word */
} gfi_hard_work;

/* `seed` picks the padding, which must differ between streams that share symbols. */
gfec_status gfi_hard_work_create(gfi_hard_work *work, gfi_arena *arena, const gfi_hard_block *block,
                                 uint32_t seed, gfi_isa isa, gfec_error *error);

/* In all of these, messages or whole words follow one another in packed memory from bit `at`. */

/* Writes the stream. `messages` is arena memory. */
void gfi_hard_encode(const gfi_hard_work *work, const uint8_t *messages, size_t at);

/* Copies out the words that gfi_hard_encode last made. */
void gfi_hard_get_words(const gfi_hard_work *work, uint8_t *words, size_t at);

/* Corrects every word that it can, in the stream too, counts the bits that it changed, and writes
 * the messages. The result is GFEC_CHECK_NONE for an uncoded stream. */
gfec_check gfi_hard_decode(const gfi_hard_work *work, uint8_t *messages, size_t at,
                           uint32_t *corrected);

/* The same from the LLRs of the words, which may be a caller's; the stream is left undefined. An
 * LLR of 0 is an erasure. A word fails if its erased and corrected symbols together reach its
 * designed distance, since the rest do not determine it. An uncoded stream fails on any erasure. */
gfec_check gfi_hard_decode_llrs(const gfi_hard_work *work, const int8_t *llr, uint8_t *messages,
                                size_t at, uint32_t *corrected);

#endif
