#include "codes/rs/hard_block.h"

#include "kernels/hard.h"

enum { MIN_DEGREE = 4 };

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
  *block = (gfi_hard_block){.stream_bits = stream_bits,
                            .unit_bits = unit,
                            .words = 1,
                            .word_bits = stream_bits,
                            .message_bits = stream_bits,
                            .t = code.t};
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
  block->units = (block->word_bits + unit - 1) / unit;
  block->words = stream_bits / (block->units * unit);
  if (!block->words)
    return gfi_fail(error, GFEC_ERROR_MODE,
                    "a word of %zu bits does not fit a level of %zu; choose a shorter code",
                    block->units * unit, stream_bits);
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
  const size_t bytes = gfi_bytes(block->stream_bits), units = block->words * block->units;
  *work = (gfi_hard_work){
      .block = block,
      .isa = isa,
      .kernels = GFI_KERNELS(rs, isa),
      .stream = GFI_NEW(arena, uint8_t, bytes),
      .units = GFI_NEW(arena, uint16_t, gfi_round_up(block->words, GFI_RS_GROUP) * block->units),
      .erased_units = GFI_NEW(arena, uint16_t, units),
      .results = GFI_NEW(arena, gfi_rs_result, block->words),
      .errors = GFI_NEW(arena, gfi_rs_error, block->words * block->t),
      .interleaved = GFI_NEW(arena, uint16_t, units),
      .bits = GFI_NEW(arena, uint8_t, bytes),
      .erased_bits = GFI_NEW(arena, uint8_t, bytes),
      .word = GFI_NEW(arena, uint8_t, gfi_bytes(block->units * block->unit_bits))};
  if (!work->stream || !work->units || !work->erased_units || !work->interleaved || !work->bits ||
      !work->erased_bits || !work->word || !work->results || !work->errors)
    return gfi_no_memory(error);
  for (size_t i = 0; i < bytes; i++) {
    seed = seed * 1664525 + 1013904223;
    work->stream[i] = (uint8_t)(seed >> 24);
  }
  /* The padding begins with zeros up to a multiple of four units a word. */
  const size_t zeros_end =
      GFI_MIN(gfi_round_up(block->units, 4) * block->words * block->unit_bits, block->stream_bits);
  for (size_t i = units * block->unit_bits; block->words > 1 && i < zeros_end; i++)
    gfi_set_bit(work->stream, i, 0);
  return block->rs ? gfi_rs_work_create(&work->rs, arena, block->rs, isa, error) : GFEC_OK;
}

/* ---- Between packed bits and units ---- */

static uint16_t *units_of(const gfi_hard_work *work, size_t word) {
  return work->units + word * work->block->units;
}

static void deinterleave_stream(const gfi_hard_work *work) {
  const gfi_hard_block *block = work->block;
  for (size_t w = 0; w < block->words; w += GFI_RS_GROUP) {
    const gfi_rs_matrix matrix = {work->stream, w * block->unit_bits, block->units, block->words,
                                  block->unit_bits};
    work->kernels.deinterleave(units_of(work, w), block->units, &matrix);
  }
}

/* Reads `count` bits. Zeros complete the last unit. */
static void read_units(const gfi_hard_work *work, uint16_t *units, const uint8_t *bits, size_t at,
                       size_t count) {
  const unsigned width = work->block->unit_bits;
  const gfi_rs_matrix column = {bits, at, (count + width - 1) / width, 1, width};
  work->kernels.deinterleave(units, 0, &column);
  units[column.rows - 1] &= (uint16_t)(0xFFFFU << (column.rows * width - count));
}

/* Writes the first `count` bits of the units, and no others. */
static void write_units(const gfi_hard_work *work, uint8_t *bits, size_t at, const uint16_t *units,
                        size_t count) {
  const unsigned width = work->block->unit_bits;
  work->kernels.pack(bits, at, units, count / width, width);
  for (size_t i = count / width * width; i < count; i++)
    gfi_set_bit(bits, at + i, units[i / width] >> (width - 1 - i % width) & 1);
}

static void interleave_stream(const gfi_hard_work *work) {
  const gfi_hard_block *block = work->block;
  if (block->words == 1) { /* here the padding begins right after the word's last bit */
    write_units(work, work->stream, 0, work->units, block->word_bits);
    return;
  }
  work->kernels.interleave(work->interleaved, work->units, block->units, block->units,
                           block->words);
  work->kernels.pack(work->stream, 0, work->interleaved, block->words * block->units,
                     block->unit_bits);
}

static gfi_rs_blocks rs_words(const gfi_hard_work *work, const uint16_t *erased) {
  return (gfi_rs_blocks){.data = work->units,
                         .count = work->block->words,
                         .stride_bytes = work->block->units * sizeof *work->units,
                         .depth = 1,
                         .unpacked = true,
                         .as_sent = true,
                         .erased = erased};
}

static bool is_uncoded(const gfi_hard_block *block) { return !block->rs && !block->bch; }

/* ---- Encoding ---- */

void gfi_hard_encode(const gfi_hard_work *work, const uint8_t *messages, size_t at) {
  const gfi_hard_block *block = work->block;
  if (is_uncoded(block)) {
    gfi_copy_bits(work->stream, 0, messages, at, block->stream_bits);
    return;
  }
  for (size_t w = 0; w < block->words; w++, at += block->message_bits)
    if (block->rs) {
      read_units(work, units_of(work, w), messages, at, block->message_bits);
    } else {
      gfi_copy_bits(work->word, 0, messages, at, block->message_bits);
      gfi_bch_encode(block->bch, work->isa, work->word);
      read_units(work, units_of(work, w), work->word, 0, block->word_bits);
    }
  if (block->rs)
    gfi_rs_encode(work->rs, rs_words(work, NULL));
  interleave_stream(work);
}

void gfi_hard_get_words(const gfi_hard_work *work, uint8_t *words, size_t at) {
  const gfi_hard_block *block = work->block;
  if (is_uncoded(block)) {
    gfi_copy_bits(words, at, work->stream, 0, block->stream_bits);
    return;
  }
  for (size_t w = 0; w < block->words; w++)
    write_units(work, words, at + w * block->word_bits, units_of(work, w), block->word_bits);
}

/* ---- Decoding ---- */

/* `erased` is NULL, or the erasures as units. Corrections go into the units and the stream. */
static bool correct_rs_words(const gfi_hard_work *work, const uint16_t *erased,
                             uint32_t *corrected) {
  const gfi_hard_block *block = work->block;
  const size_t failures =
      gfi_rs_decode(work->rs, rs_words(work, erased), work->results, work->errors);
  for (size_t w = 0; w < block->words; w++) {
    const gfi_rs_error *errors = work->errors + w * block->t;
    for (size_t e = 0; e < work->results[w].symbol_errors; e++)
      gfi_rs_flip(work->stream, errors[e].position * block->words + w, block->unit_bits,
                  errors[e].value);
    *corrected += work->results[w].bit_errors;
  }
  return !failures;
}

/* The same for BCH word w and its own erasures. Returns the bits that changed, or -1. */
static int correct_bch(const gfi_hard_work *work, size_t w, const uint16_t *erased) {
  const gfi_hard_block *block = work->block;
  uint16_t *units = units_of(work, w), *corrected = work->interleaved;
  work->kernels.pack(work->word, 0, units, block->units, block->unit_bits);
  const int changed = gfi_bch_decode(block->bch, work->isa, work->word);
  if (changed < 0 || (!changed && !erased))
    return changed;
  read_units(work, corrected, work->word, 0, block->units * block->unit_bits);
  size_t doubtful = 0;
  for (size_t i = 0; erased && i < block->units; i++)
    doubtful += (size_t)__builtin_popcount(erased[i] | (units[i] ^ corrected[i]));
  if (doubtful > 2 * block->t)
    return -1;
  for (size_t i = 0; i < block->units; i++)
    if (units[i] != corrected[i]) {
      gfi_rs_flip(work->stream, i * block->words + w, block->unit_bits, units[i] ^ corrected[i]);
      units[i] = corrected[i];
    }
  return changed;
}

static gfec_check decode_units(const gfi_hard_work *work, const uint16_t *erased, uint8_t *messages,
                               size_t at, uint32_t *corrected) {
  const gfi_hard_block *block = work->block;
  bool passed = !block->rs || correct_rs_words(work, erased, corrected);
  for (size_t w = 0; block->bch && w < block->words; w++) {
    const int changed = correct_bch(work, w, erased ? erased + w * block->units : NULL);
    passed &= changed >= 0;
    *corrected += (uint32_t)GFI_MAX(changed, 0);
  }
  for (size_t w = 0; w < block->words; w++)
    write_units(work, messages, at + w * block->message_bits, units_of(work, w),
                block->message_bits);
  return passed ? GFEC_CHECK_PASSED : GFEC_CHECK_FAILED;
}

gfec_check gfi_hard_decode(const gfi_hard_work *work, uint8_t *messages, size_t at,
                           uint32_t *corrected) {
  *corrected = 0;
  if (is_uncoded(work->block)) {
    gfi_copy_bits(messages, at, work->stream, 0, work->block->stream_bits);
    return GFEC_CHECK_NONE;
  }
  deinterleave_stream(work);
  return decode_units(work, NULL, messages, at, corrected);
}

gfec_check gfi_hard_decode_llrs(const gfi_hard_work *work, const int8_t *llr, uint8_t *messages,
                                size_t at, uint32_t *corrected) {
  const gfi_hard_block *block = work->block;
  const size_t count = block->words * block->word_bits;
  const size_t erasures = GFI_KERNEL(hard, work->isa, hard_decide)(work->bits, work->erased_bits,
                                                                   llr, GFEC_LLR8, count);
  *corrected = 0;
  if (is_uncoded(block)) {
    gfi_copy_bits(messages, at, work->bits, 0, count);
    return erasures ? GFEC_CHECK_FAILED : GFEC_CHECK_NONE;
  }
  /* With at most t corrections, t erasures cannot fail a word. */
  uint16_t *erased = erasures > block->t ? work->erased_units : NULL;
  for (size_t w = 0; w < block->words; w++) {
    read_units(work, units_of(work, w), work->bits, w * block->word_bits, block->word_bits);
    if (erased)
      read_units(work, erased + w * block->units, work->erased_bits, w * block->word_bits,
                 block->word_bits);
  }
  return decode_units(work, erased, messages, at, corrected);
}
