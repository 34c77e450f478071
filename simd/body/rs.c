#include "rs_ops.h"

#include "common/rs_syndromes.h"

enum { PARTS = VEC_BYTES / 16, PART_LANES = 8 };

/* ---- Moving symbols ---- */

/* Three perfect shuffles turn `count` vectors, whose parts hold 8 rows of `count` symbols, into one
 * vector for each column. With 8 vectors this is a transposition, and its own inverse. */
GFI_INLINE void transpose(vu16 *vectors, size_t count) {
  GFI_UNROLL(3)
  for (unsigned round = 0; round < 3; round++) {
    vu16 zipped[GFI_RS_GROUP] = {vectors[0]};
    GFI_UNROLL(4)
    for (size_t i = 0; i < count / 2; i++) {
      zipped[2 * i] = zip_low(vectors[i], vectors[i + count / 2]);
      zipped[2 * i + 1] = zip_high(vectors[i], vectors[i + count / 2]);
    }
    GFI_UNROLL(8)
    for (size_t i = 0; i < count; i++)
      vectors[i] = zipped[i];
  }
}

/* Unpacks 8 symbols in each part: a lookup fetches the two bytes that hold a symbol, and a
 * multiplication moves its first bit to the top of the lane. */
typedef struct unpacker {
  vi8 bytes;
  vu16 factors;
} unpacker;

GFI_INLINE unpacker unpacker_for(unsigned first_bit, unsigned width) {
  static const uint16_t lanes[] = {0, 1, 2, 3, 4, 5, 6, 7};
  static const uint8_t powers_of_two[16] = {1, 2, 4, 8, 16, 32, 64, 128};
  const vu16 bit = (vu16)v_table(lanes) * (uint16_t)width + (uint16_t)first_bit;
  return (unpacker){(vi8)((bit >> 3) * 0x0101 + 1),
                    (vu16)v_lookup(v_table(powers_of_two), (vi8)((bit & 7) | 0x0800))};
}

/* De-interleaves tiles of LANES rows, from row `first` to `end`. `count` is the number of columns
 * if that is 1, 2 or 4, and else GFI_RS_GROUP. */
GFI_INLINE void deinterleave_tiles(uint16_t *words, size_t stride, const gfi_rs_matrix *matrix,
                                   size_t first, size_t end, size_t count, bool packed) {
  const unsigned width = matrix->width;
  const size_t row_bits = matrix->columns * width; /* also the bytes from a part to the next */
  const size_t vector_bits = count == GFI_RS_GROUP ? row_bits : (size_t)PART_LANES * width;
  const uint8_t *from[GFI_RS_GROUP];
  unpacker unpackers[GFI_RS_GROUP];
  GFI_UNROLL(8)
  for (size_t v = 0; v < count; v++) {
    const size_t at = matrix->first_bit + first * row_bits + v * vector_bits;
    from[v] = (const uint8_t *)matrix->data + at / 8;
    unpackers[v] = unpacker_for(at % 8, width);
  }
  for (size_t row = first, at = 0; row < end; row += LANES, at += PARTS * row_bits) {
    vu16 vectors[GFI_RS_GROUP];
    GFI_UNROLL(8)
    for (size_t v = 0; v < count; v++) {
      vectors[v] = load_parts(from[v] + at, row_bits);
      if (packed) {
        vectors[v] = (vu16)v_lookup((vi8)vectors[v], unpackers[v].bytes) * unpackers[v].factors;
        vectors[v] = width == 8 ? vectors[v] >> 8 : vectors[v] >> 6;
      }
    }
    transpose(vectors, count);
    GFI_UNROLL(8)
    for (size_t w = 0; w < count; w++)
      v_store(words + w * stride + row, (vi8)vectors[w]);
  }
}

/* The last tile overlaps the one before it, so that no row outside the matrix is read. */
GFI_INLINE void deinterleave_as(uint16_t *words, size_t stride, gfi_rs_matrix matrix, size_t count,
                                unsigned width) {
  matrix.width = width;
  if (count < GFI_RS_GROUP)
    matrix.columns = count;
  for (size_t first = 0, end = matrix.rows / LANES * LANES;; first = matrix.rows - LANES) {
    deinterleave_tiles(words, stride, &matrix, first, end, count, width != GFI_RS_UNPACKED);
    if (end == matrix.rows)
      return;
    end = matrix.rows;
  }
}

GFI_INLINE void deinterleave_width(uint16_t *words, size_t stride, const gfi_rs_matrix *matrix,
                                   unsigned width) {
  if (matrix->columns == 1)
    deinterleave_as(words, stride, *matrix, 1, width);
  else if (matrix->columns == 2)
    deinterleave_as(words, stride, *matrix, 2, width);
  else if (matrix->columns == 4)
    deinterleave_as(words, stride, *matrix, 4, width);
  else
    deinterleave_as(words, stride, *matrix, GFI_RS_GROUP, width);
}

static void deinterleave(uint16_t *words, size_t stride, const gfi_rs_matrix *matrix) {
  /* From an odd bit, 10 bits can lie in three bytes. */
  if (matrix->rows < LANES || matrix->first_bit % 2)
    gfi_rs_generic.deinterleave(words, stride, matrix);
  else if (matrix->width == 8)
    deinterleave_width(words, stride, matrix, 8);
  else if (matrix->width == 10)
    deinterleave_width(words, stride, matrix, 10);
  else
    deinterleave_width(words, stride, matrix, GFI_RS_UNPACKED);
}

static void interleave(uint16_t *matrix, const uint16_t *words, size_t stride, size_t rows,
                       size_t columns) {
  if (rows < LANES || columns < GFI_RS_GROUP) {
    gfi_rs_generic.interleave(matrix, words, stride, rows, columns);
    return;
  }
  for (size_t next_row = 0; next_row < rows; next_row += LANES)
    for (size_t next_column = 0; next_column < columns; next_column += GFI_RS_GROUP) {
      const size_t row = GFI_MIN(next_row, rows - LANES);
      const size_t column = GFI_MIN(next_column, columns - GFI_RS_GROUP);
      vu16 vectors[GFI_RS_GROUP];
      GFI_UNROLL(8)
      for (size_t w = 0; w < GFI_RS_GROUP; w++)
        vectors[w] = (vu16)v_load(words + (column + w) * stride + row);
      transpose(vectors, GFI_RS_GROUP);
      GFI_UNROLL(8)
      for (size_t v = 0; v < GFI_RS_GROUP; v++)
        store_parts((uint8_t *)(matrix + (row + v) * columns + column),
                    PART_LANES * columns * sizeof *matrix, vectors[v]);
    }
}

/* Each part of the result begins with its 8 symbols, packed into `width` bytes. */
GFI_INLINE vu16 packed(const uint16_t *symbols, unsigned width) {
  static const uint8_t bytes[2][16] = {{3, 2, 1, 0, 11, 10, 9, 8},
                                       {4, 3, 2, 1, 0, 12, 11, 10, 9, 8}};
  const vu32 singles = (vu32)v_load(symbols);
  const vu64 pairs = (vu64)((singles & 0xFFFF) << width | singles >> 16);
  return (vu16)v_lookup((vi8)(pairs << 2 * width | pairs >> 32), v_table(bytes[width > 8]));
}

/* Symbols before the first byte boundary and after the last whole part go one by one. A part's
 * store has 16 bytes, so the last parts are stored singly, at their exact length. */
GFI_INLINE void pack_as(uint8_t *bits, size_t first_bit, const uint16_t *symbols, size_t count,
                        unsigned width) {
  size_t i = 0;
  while (i < count && (first_bit + i * width) % 8)
    i++;
  if (i)
    gfi_rs_generic.pack(bits, first_bit, symbols, i, width);
  uint8_t *to = bits + (first_bit + i * width) / 8;
  for (; i + LANES + PART_LANES <= count; i += LANES, to += (size_t)PARTS * width)
    store_parts(to, width, packed(symbols + i, width));
  for (; i + PART_LANES <= count; i += PART_LANES, to += width) {
    const vu16 part = packed(symbols + i, width);
    memcpy(to, &part, width);
  }
  if (i < count)
    gfi_rs_generic.pack(to, 0, symbols + i, count - i, width);
}

static void pack(uint8_t *bits, size_t first_bit, const uint16_t *symbols, size_t count,
                 unsigned width) {
  if (width == 8)
    pack_as(bits, first_bit, symbols, count, 8);
  else
    pack_as(bits, first_bit, symbols, count, 10);
}

/* ---- Syndromes ---- */

/* One pass over the low bytes of `count` symbols, by the method of the Four Russians. Each part of
 * a vector becomes a table of all 16 XORs of 4 symbols, in which the matrix's nibbles are looked
 * up.
 */
GFI_INLINE void remainders(uint8_t *results, const uint8_t *nibbles, const uint16_t *symbols,
                           size_t count, size_t rows) {
  enum { Z = 0x80 }; /* looks up zero */
  static const uint8_t first_pair[2][16] = {{Z, 0, 2, 1, Z, 0, 2, 1, Z, 0, 2, 1, Z, 0, 2, 1},
                                            {Z, 8, 10, 9, Z, 8, 10, 9, Z, 8, 10, 9, Z, 8, 10, 9}};
  static const uint8_t second_pair[2][16] = {
      {Z, Z, Z, Z, 4, 4, 4, 4, 6, 6, 6, 6, 5, 5, 5, 5},
      {Z, Z, Z, Z, 12, 12, 12, 12, 14, 14, 14, 14, 13, 13, 13, 13}};
  vi8 sums[GFI_RS_MAX_WIDTH] = {0};
  for (size_t i = 0; i < count; i += LANES) {
    /* Each 32 bits come to hold the bytes a, a ^ b and b of a pair of symbols. */
    const vu32 low = (vu32)v_load(symbols + i) & 0x00FF00FF;
    const vi8 pairs = (vi8)(low ^ low << 8 ^ low >> 8);
    vi8 tables[2];
    GFI_UNROLL(2)
    for (size_t h = 0; h < 2; h++)
      tables[h] =
          v_lookup(pairs, v_table(first_pair[h])) ^ v_lookup(pairs, v_table(second_pair[h]));
    const uint8_t *index = nibbles + i / 32 * 2 * rows * 64 + i % 32 * 2;
    GFI_UNROLL(10)
    for (size_t r = 0; r < rows; r++) {
      sums[r] ^= v_lookup(tables[0], v_load(index + r * 64)) ^
                 v_lookup(tables[1], v_load(index + (rows + r) * 64));
      KEEP_IN_REGISTER(sums[r]);
    }
  }
  GFI_UNROLL(10)
  for (size_t r = 0; r < rows; r++)
    store_xor_of_parts(results + 16 * r, sums[r]);
}

GFI_INLINE void syndromes_as(uint16_t *syndromes, const gfi_rs_panel *panel, const uint16_t *word,
                             bool reversed, unsigned width, size_t slots) {
  const size_t rows = width * slots / 16;
  _Alignas(64) uint8_t low[MAX_RESULTS], high[MAX_RESULTS];
  remainders(low, panel->nibbles, word, panel->length, rows);
  if (width > 8) {
    _Alignas(64) uint16_t bits[GFI_RS_MAX_SEGMENT];
    for (size_t i = 0; i < panel->segment; i += LANES)
      v_store(bits + i, (vi8)high_bits_at(panel, word, i));
    remainders(high, panel->nibbles, bits, panel->segment, rows);
  }
  evaluate(syndromes, panel, reversed, low, width > 8 ? high : low + 4 * slots, width, slots);
}

static void syndromes(uint16_t *sums, const gfi_rs_panel *panel, const uint16_t *word,
                      bool reversed) {
  FOR_PANEL_SHAPE(syndromes_as, panel, sums, panel, word, reversed);
}

/* ---- Parity and roots ---- */

static void gf_matvec(uint16_t *sum, const uint16_t *products, const uint16_t *vector, size_t count,
                      unsigned width) {
  const unsigned half = width / 2;
  const size_t values = (size_t)1 << half;
  vi8 sums[GFI_RS_PANEL / LANES] = {0};
  for (size_t i = 0; i < count; i++, products += 2 * values * GFI_RS_PANEL) {
    const uint16_t *low = products + (vector[i] & (values - 1)) * GFI_RS_PANEL;
    const uint16_t *high = products + (values + (vector[i] >> half)) * GFI_RS_PANEL;
    GFI_UNROLL(4)
    for (size_t v = 0; v < GFI_COUNT(sums); v++)
      sums[v] ^= v_load(low + v * LANES) ^ v_load(high + v * LANES);
  }
  GFI_UNROLL(4)
  for (size_t v = 0; v < GFI_COUNT(sums); v++)
    v_store(sum + v * LANES, sums[v]);
}

static void chien_search(uint64_t *roots, size_t steps, const uint16_t *const *terms,
                         size_t count) {
  for (size_t step = 0; step < steps; step++) {
    vi8 sums[GFI_RS_CHIEN_STEP / LANES] = {0};
    for (size_t r = 0; r < count; r++) {
      GFI_UNROLL(8)
      for (size_t v = 0; v < GFI_COUNT(sums); v++)
        sums[v] ^= v_load(terms[r] + step * GFI_RS_CHIEN_STEP + v * LANES);
    }
    uint64_t found = 0;
    GFI_UNROLL(8)
    for (size_t v = 0; v < GFI_COUNT(sums); v++)
      found |= ones((vu16)sums[v]) << v * LANES;
    roots[step] = found;
  }
}

const gfi_rs_kernels GFI_TABLE(rs) = {.deinterleave = deinterleave,
                                      .interleave = interleave,
                                      .pack = pack,
                                      .syndromes = syndromes,
                                      .gf_matvec = gf_matvec,
                                      .chien_search = chien_search};
