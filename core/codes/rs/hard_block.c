#include "codes/rs/hard_block.h"

enum { MIN_DEGREE = 4, GROUP = 4 /* units that always make whole bytes */ };

/* Primitive polynomials of degree 4 to 16. */
static const uint32_t polynomials[] = {0x13,  0x25,   0x43,   0x89,   0x11D,  0x211,  0x409,
                                       0x805, 0x1053, 0x201B, 0x402B, 0x802D, 0x1002D};

static gfec_status create_bch(gfi_hard_block *block, gfi_arena *arena, gfi_hard_code code,
                              gfec_error *error) {
  size_t field = 0;
  while (field + 1 < GFI_COUNT(polynomials) && code.n >> (MIN_DEGREE + field))
    field++;
  GFI_TRY(gfi_bch_create(&block->bch, arena, polynomials[field], (uint32_t)code.t, code.n, error));
  block->word_bits = code.n;
  block->message_bits = gfi_bch_message_bits(block->bch);
  return GFEC_OK;
}

gfec_status gfi_hard_block_create(gfi_hard_block *block, gfi_arena *arena, gfi_hard_code code,
                                  size_t stream_bits, gfec_error *error) {
  const unsigned unit = code.kind == GFI_HARD_RS8 ? 8 : 10;
  *block = (gfi_hard_block){NULL, NULL, stream_bits, unit, 1, stream_bits, stream_bits};
  if (code.kind == GFI_HARD_UNCODED)
    return GFEC_OK;
  if (code.kind == GFI_HARD_BCH) {
    GFI_TRY(create_bch(block, arena, code, error));
  } else {
    const size_t k = code.n - GFI_MIN(2 * code.t, code.n);
    GFI_TRY(gfi_rs_create(&block->rs, arena,
                          unit == 8 ? gfi_rs_g709(code.n, k) : gfi_rs_ethernet(code.n, k), error));
    block->word_bits = code.n * unit;
    block->message_bits = k * unit;
  }
  block->words = stream_bits / gfi_round_up(block->word_bits, unit);
  if (!block->words)
    return gfi_fail(error, GFEC_ERROR_MODE,
                    "a word of %zu bits does not fit a level of %zu; choose a shorter code",
                    gfi_round_up(block->word_bits, unit), stream_bits);
  return GFEC_OK;
}

int32_t gfi_hard_block_source(const gfi_hard_block *block, size_t stream_bit) {
  const size_t unit = stream_bit / block->unit_bits;
  const size_t bit = unit / block->words * block->unit_bits + stream_bit % block->unit_bits;
  return bit < block->word_bits ? (int32_t)(unit % block->words * block->word_bits + bit) : -1;
}

void gfi_hard_block_sort(const gfi_hard_block *block, int8_t *words, const int8_t *stream,
                         size_t step) {
  for (size_t first = 0; first < block->word_bits; first += block->unit_bits)
    for (size_t w = 0; w < block->words; w++, stream += block->unit_bits * step)
      for (size_t i = 0; i < block->unit_bits && first + i < block->word_bits; i++)
        words[w * block->word_bits + first + i] = stream[i * step];
}

gfec_status gfi_hard_work_create(gfi_hard_work *work, gfi_arena *arena, const gfi_hard_block *block,
                                 uint32_t seed, gfi_isa isa, gfec_error *error) {
  /* A word's last group may reach past the stream. */
  const size_t spare = GROUP * block->words * block->unit_bits;
  *work = (gfi_hard_work){block, isa, NULL,
                          GFI_NEW(arena, uint8_t, gfi_bytes(block->stream_bits + spare)),
                          GFI_NEW(arena, uint8_t, gfi_bytes(block->word_bits))};
  if (!work->stream || !work->word)
    return gfi_no_memory(error);
  if (block->rs)
    GFI_TRY(gfi_rs_work_create(&work->rs, arena, block->rs, isa, error));

  for (size_t i = 0; i < gfi_bytes(block->stream_bits); i++) {
    seed = seed * 1664525 + 1013904223;
    work->stream[i] = (uint8_t)(seed >> 24);
  }
  return GFEC_OK;
}

/* Moves a word between the stream and `word`. Its units start at the same bits of their bytes in
 * every group. */
GFI_INLINE void move_word(const gfi_hard_work *work, size_t index, unsigned unit, bool to_stream) {
  const size_t stride = work->block->words * unit, bytes = gfi_bytes(work->block->word_bits);
  uint8_t *word = work->word, *place[GROUP];
  unsigned shift[GROUP];
  for (size_t g = 0; g < GROUP; g++) {
    place[g] = work->stream + (index * unit + g * stride) / 8;
    shift[g] = 16 - unit - (index * unit + g * stride) % 8;
  }
  const unsigned mask = (1U << unit) - 1;
  for (size_t i = 0, at = 0; i < bytes; i += GROUP * unit / 8, at += GROUP * stride / 8) {
    uint64_t group = to_stream ? gfi_load_word(word + i) : 0;
    GFI_UNROLL(4)
    for (unsigned g = 0; g < GROUP; g++) {
      const unsigned pair = gfi_load_pair(place[g] + at), rank = 64 - (g + 1) * unit;
      if (to_stream)
        gfi_store_pair(place[g] + at, pair ^ ((pair >> shift[g] ^ group >> rank) & mask)
                                                 << shift[g]);
      else
        group |= (uint64_t)(pair >> shift[g] & mask) << rank;
    }
    if (!to_stream)
      gfi_store_word(word + i, group);
  }
}

/* Where a word's bits lie in a row. A lone word needs no moving. */
static uint8_t *room_for_word(const gfi_hard_work *work) {
  return work->block->words == 1 ? work->stream : work->word;
}

static uint8_t *gather(const gfi_hard_work *work, size_t index) {
  if (work->block->words > 1 && work->block->unit_bits == 8)
    move_word(work, index, 8, false);
  else if (work->block->words > 1)
    move_word(work, index, 10, false);
  return room_for_word(work);
}

/* Zeros complete the word's last group. */
static void scatter(const gfi_hard_work *work, size_t index) {
  if (work->block->words == 1)
    return;
  gfi_clear_spare_bits(work->word, work->block->word_bits);
  gfi_store_word(work->word + gfi_bytes(work->block->word_bits), 0);
  if (work->block->unit_bits == 8)
    move_word(work, index, 8, true);
  else
    move_word(work, index, 10, true);
}

void gfi_hard_encode(const gfi_hard_work *work, const uint8_t *messages, size_t at) {
  const gfi_hard_block *block = work->block;
  uint8_t *word = room_for_word(work);
  for (size_t w = 0; w < block->words; w++) {
    gfi_copy_bits(word, 0, messages, at + w * block->message_bits, block->message_bits);
    if (block->rs)
      gfi_rs_encode(work->rs, (gfi_rs_blocks){.data = word, .count = 1, .depth = 1});
    if (block->bch)
      gfi_bch_encode(block->bch, work->isa, word);
    scatter(work, w);
  }
}

void gfi_hard_put_words(const gfi_hard_work *work, const uint8_t *words) {
  const size_t bits = work->block->word_bits;
  for (size_t w = 0; w < work->block->words; w++) {
    gfi_copy_bits(room_for_word(work), 0, words, w * bits, bits);
    scatter(work, w);
  }
}

void gfi_hard_get_words(const gfi_hard_work *work, uint8_t *words, size_t at) {
  const size_t bits = work->block->word_bits;
  for (size_t w = 0; w < work->block->words; w++)
    gfi_copy_bits(words, at + w * bits, gather(work, w), 0, bits);
}

static int decode_rs(const gfi_hard_work *work, void *word) {
  gfi_rs_result result;
  return gfi_rs_decode(work->rs, (gfi_rs_blocks){.data = word, .count = 1, .depth = 1}, &result,
                       NULL)
             ? -1
             : result.bit_errors;
}

gfec_check gfi_hard_decode(const gfi_hard_work *work, uint8_t *messages, size_t at,
                           uint32_t *corrected) {
  const gfi_hard_block *block = work->block;
  gfec_check check = block->rs || block->bch ? GFEC_CHECK_PASSED : GFEC_CHECK_NONE;
  *corrected = 0;
  for (size_t w = 0; w < block->words; w++) {
    uint8_t *word = gather(work, w);
    const int changed = block->rs    ? decode_rs(work, word)
                        : block->bch ? gfi_bch_decode(block->bch, work->isa, word)
                                     : 0;
    if (changed < 0)
      check = GFEC_CHECK_FAILED;
    if (changed > 0) {
      *corrected += (uint32_t)changed;
      scatter(work, w);
    }
    gfi_copy_bits(messages, at + w * block->message_bits, word, 0, block->message_bits);
  }
  return check;
}
