/* The tables of the oFEC component code, and the order of the payload. */
#include "codes/product/ofec.h"

#include "base/galois.h"

enum { FIELD_POLYNOMIAL = 0x11D };

static void fill_field_tables(gfi_ofec_tables *t, const gfi_field *field) {
  memset(t->root_log, GFI_OFEC_NONE, sizeof t->root_log);
  for (unsigned x = 0; x < 256; x++) {
    t->repeated[x] = x * 0x01010101U;
    t->exp[x] = (uint8_t)field->exp[x];
    t->log[x] = x ? (uint8_t)field->log[x] : GFI_OFEC_NONE;
    t->cube[x] = (uint8_t)gfi_field_multiply(field, x, gfi_field_multiply(field, x, x));
  }
  for (unsigned y = 1; y < 256; y++)
    t->root_log[t->log[gfi_field_multiply(field, y, y) ^ y ^ 1]] = t->log[y];
  for (unsigned i = 0; i < GFI_OFEC_WORD; i++) {
    const uint8_t x = t->locator[i] = i < 255 ? t->exp[254 - i] : 0;
    t->position[x] = (uint8_t)i;
    t->columns[i] =
        (gfi_ofec_column){t->repeated[x], t->repeated[t->cube[x]], x * (uint32_t)GFI_OFEC_LANES};
  }
}

/* The likeliest patterns come first: those with the smallest sum of rank + 4 over their bits. A
 * word gets those of its own parity, since two more errors are solved for. */
static void fill_patterns(gfi_ofec_tables *t) {
  size_t counts[2] = {0};
  memset(t->member, 128, sizeof t->member);
  for (unsigned wanted = 0; GFI_MIN(counts[0], counts[1]) < GFI_OFEC_PATTERNS; wanted++)
    for (unsigned pattern = 0; pattern < 1 << GFI_OFEC_WEAK; pattern++) {
      uint8_t ranks[GFI_OFEC_WEAK];
      unsigned flips = 0, sum = 0;
      for (unsigned rank = GFI_OFEC_WEAK; rank--;)
        if (pattern >> rank & 1) {
          ranks[flips++] = (uint8_t)rank;
          sum += rank + 4;
        }
      const size_t odd = flips % 2, at = counts[odd];
      if (sum != wanted || flips > GFI_OFEC_MAX_FLIPS || at == GFI_OFEC_PATTERNS)
        continue;
      t->pattern[odd][counts[odd]++] = (uint8_t)pattern;
      for (size_t j = 0; j < flips; j++)
        t->member[odd][j][at] = ranks[j];
    }
}

gfec_status gfi_ofec_create(const gfi_ofec **code, gfi_arena *arena, unsigned encoders,
                            unsigned symbol_bits, gfec_error *error) {
  GFI_ASSERT((encoders == 2 || encoders == 4) && (symbol_bits == 4 || symbol_bits == 8));
  gfi_field field;
  GFI_TRY(gfi_field_create(&field, arena, FIELD_POLYNOMIAL, error));
  gfi_ofec *made = GFI_NEW(arena, gfi_ofec, 1);
  if (!made)
    return gfi_no_memory(error);
  made->encoders = encoders;
  made->symbol_bits = symbol_bits;
  fill_field_tables(&made->tables, &field);
  fill_patterns(&made->tables);
  *code = made;
  return GFEC_OK;
}

/* The payload runs through the encoders fastest, then through the 16 positions of a square (15 in
 * the seventh), then through the words of two block rows. So each square is a bit matrix to
 * transpose: from 16 positions k with bits (encoder e, word r), to 16 words with bits (k, e). */
enum { SQUARES = 7 };
typedef uint64_t bit_matrices[16][SQUARES + 1]; /* an even count, for the vectoriser */

/* Exchanges bit `row_bit` of the row number with bit `column_bit` of the column number. With
 * `reversed`, both are also complemented. */
GFI_INLINE void exchange(bit_matrices m, unsigned row_bit, unsigned column_bit, bool reversed) {
  const unsigned shift = 1U << column_bit, step = 1U << row_bit;
  const uint64_t mask = UINT64_MAX / ((1ULL << shift) + 1);
  GFI_UNROLL(16)
  for (unsigned i = 0; i < 16; i++) {
    if (i & step)
      continue;
    uint64_t *restrict a = m[reversed ? i + step : i], *restrict b = m[reversed ? i : i + step];
    for (size_t square = 0; square <= SQUARES; square++) {
      const uint64_t change = (a[square] >> shift ^ b[square]) & mask;
      a[square] ^= change << shift;
      b[square] ^= change;
    }
  }
}

/* The exchanges, in either order. The first payload bit ends up highest, so k and e are
 * complemented, and so is r, which they displace. */
GFI_INLINE void transpose(bit_matrices m, unsigned encoders, bool backwards) {
  static const uint8_t steps[2][6][3] = {
      {{3, 4, 1}, {2, 3, 1}, {1, 2, 1}, {0, 1, 1}, {3, 0, 0}},
      {{3, 5, 1}, {2, 4, 1}, {1, 3, 1}, {0, 2, 1}, {3, 1, 0}, {2, 0, 0}}};
  const size_t count = encoders == 4 ? 6 : 5;
  GFI_UNROLL(6)
  for (size_t i = 0; i < count; i++) {
    const uint8_t *step = steps[encoders == 4][backwards ? count - 1 - i : i];
    exchange(m, step[0], step[1], step[2]);
  }
}

/* The matrix row of word r after the transposition. */
GFI_INLINE size_t row_of_word(size_t r, unsigned encoders) {
  return encoders == 4 ? (r & 3) << 2 | (~r >> 2 & 3) : (r & 1) << 3 | (~r >> 1 & 7);
}

GFI_INLINE size_t run_bits(size_t square, unsigned encoders) {
  return (square == SQUARES - 1 ? 15U : 16U) * encoders;
}

/* Where the payload of word r in a square starts. */
GFI_INLINE size_t run_start(size_t row, size_t square, size_t r, unsigned encoders) {
  return encoders * (row / 2 * 32 * GFI_OFEC_NEW_BITS + 512 * square) +
         (row % 2 * 16 + r) * run_bits(square, encoders);
}

GFI_INLINE void read_payload(uint64_t *bits, const uint8_t *payload, size_t row,
                             unsigned encoders) {
  bit_matrices m = {{0}};
  for (size_t square = 0; square < SQUARES; square++)
    for (size_t r = 0; r < 16; r++) {
      const size_t at = run_start(row, square, r, encoders);
      m[row_of_word(r, encoders)][square] =
          gfi_load_word(payload + at / 8) << at % 8 >> (64 - 16 * encoders);
    }
  transpose(m, encoders, true);
  for (size_t i = 0; i < GFI_OFEC_NEW_BITS; i++)
    bits[i] = m[i % 16][i / 16];
}

GFI_INLINE void write_payload(uint8_t *payload, const uint64_t *bits, size_t row,
                              unsigned encoders) {
  bit_matrices m;
  for (size_t k = 0; k < 16; k++)
    for (size_t square = 0; square <= SQUARES; square++)
      m[k][square] = bits[16 * square + k];
  transpose(m, encoders, false);
  uint8_t word[8];
  for (size_t square = 0; square < SQUARES - 1; square++) {
    GFI_UNROLL(16)
    for (size_t r = 0; r < 16; r++) {
      gfi_store_word(word, m[row_of_word(r, encoders)][square] << (64 - 16 * encoders));
      memcpy(payload + run_start(row, square, r, encoders) / 8, word, 2 * (size_t)encoders);
    }
  }
  /* The last square's runs are no whole bytes. Each store also holds the end of the run before. */
  const size_t length = run_bits(SQUARES - 1, encoders);
  uint8_t *to = payload + run_start(row, SQUARES - 1, 0, encoders) / 8;
  uint64_t runs = 0;
  GFI_UNROLL(16)
  for (size_t r = 0; r < 16; r++) {
    runs = runs << length | m[row_of_word(r, encoders)][SQUARES - 1] >> encoders;
    gfi_store_word(to + r * length / 8, runs << (64 - length - r * length % 8));
  }
}

void gfi_ofec_read_payload(uint64_t *bits, const uint8_t *payload, size_t row, unsigned encoders) {
  if (encoders == 4)
    read_payload(bits, payload, row, 4);
  else
    read_payload(bits, payload, row, 2);
}

void gfi_ofec_write_payload(uint8_t *payload, const uint64_t *bits, size_t row, unsigned encoders) {
  if (encoders == 4)
    write_payload(payload, bits, row, 4);
  else
    write_payload(payload, bits, row, 2);
}
