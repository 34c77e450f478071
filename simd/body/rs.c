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
    const vu64 part = (vu64)packed(symbols + i, width);
    const uint64_t first = part[0], second = part[1];
    memcpy(to, &first, sizeof first);
    memcpy(to + sizeof first, &second, width - sizeof first);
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

/* Exchanges neighbours among the 8 symbols that begin each part, 4 in each 64-bit lane. */
GFI_INLINE vu16 swapped(vu16 parts) {
  enum { Z = 0x80 };
  static const uint8_t to_lanes[16] = {4, 3, 2, 1, 0, Z, Z, Z, 9, 8, 7, 6, 5, Z, Z, Z};
  static const uint8_t to_bytes[16] = {4, 3, 2, 1, 0, 12, 11, 10, 9, 8, Z, Z, Z, Z, Z, Z};
  const vu64 symbols = (vu64)v_lookup((vi8)parts, v_table(to_lanes));
  const vu64 change = (symbols ^ symbols >> 10) & 0x003FF003FF;
  return parts ^ (vu16)v_lookup((vi8)(change | change << 10), v_table(to_bytes));
}

static void swap_neighbours(uint8_t *bits, size_t periods) {
  enum { PERIOD = GFI_RS_PERIOD_BYTES, FIRST = PERIOD / 2, SECOND = 3 * PERIOD / 4 };
  for (; periods >= PARTS; periods -= PARTS, bits += (size_t)PARTS * PERIOD) {
    const vu16 first = load_parts(bits + FIRST, PERIOD), second = load_parts(bits + SECOND, PERIOD);
    store_parts(bits + FIRST, PERIOD, swapped(first));
    store_parts(bits + SECOND, PERIOD, swapped(second));
  }
  gfi_rs_generic.swap_neighbours(bits, periods);
}

/* ---- Syndromes ---- */

enum { PRODUCTS = 3, MAX_ROWS = MAX_RESULTS / 2 / 16 };

/* The method of the Four Russians. Each part of a vector becomes a table of all 16 XORs of the low
 * bytes of 4 symbols: of its even symbols, of its odd ones, and of the sums of both. */
GFI_INLINE void make_tables(vi8 tables[PRODUCTS], vu16 symbols) {
  enum { Z = 0x80 }; /* looks up zero */
  static const uint8_t first_two[2][16] = {{Z, 0, 4, 1, Z, 0, 4, 1, Z, 0, 4, 1, Z, 0, 4, 1},
                                           {Z, 2, 6, 3, Z, 2, 6, 3, Z, 2, 6, 3, Z, 2, 6, 3}};
  static const uint8_t last_two[2][16] = {
      {Z, Z, Z, Z, 8, 8, 8, 8, 12, 12, 12, 12, 9, 9, 9, 9},
      {Z, Z, Z, Z, 10, 10, 10, 10, 14, 14, 14, 14, 11, 11, 11, 11}};
  /* Of each four symbols, the first two get their XOR with the one two later as their high byte. */
  const vu64 low = (vu64)(symbols & 0xFF);
  const vi8 bytes = (vi8)(low ^ low << 8 ^ low >> 24);
  GFI_UNROLL(2)
  for (size_t odd = 0; odd < 2; odd++)
    tables[odd] =
        v_lookup(bytes, v_table(first_two[odd])) ^ v_lookup(bytes, v_table(last_two[odd]));
  tables[2] = tables[0] ^ tables[1];
}

/* Adds the products of `count` vectors of symbols, the first of which is symbol i. */
GFI_INLINE void add_products(vi8 sums[PRODUCTS][MAX_ROWS], const uint8_t *nibbles, size_t rows,
                             const vu16 *symbols, size_t count, size_t i) {
  vi8 tables[2][PRODUCTS];
  GFI_UNROLL(2)
  for (size_t v = 0; v < count; v++)
    make_tables(tables[v], symbols[v]);
  nibbles += i / 32 * PRODUCTS * rows * 64 + i % 32 * 2;
  const size_t next = LANES == 32 ? PRODUCTS * rows * 64 : VEC_BYTES;
  GFI_UNROLL(3)
  for (size_t p = 0; p < PRODUCTS; p++) {
    GFI_UNROLL(5)
    for (size_t r = 0; r < rows; r++) {
      GFI_UNROLL(2)
      for (size_t v = 0; v < count; v++)
        sums[p][r] ^= v_lookup(tables[v][p], v_load(nibbles + (p * rows + r) * 64 + v * next));
      KEEP_IN_REGISTER(sums[p][r]);
    }
  }
}

/* One pass over `count` symbols. Two vectors per step let one instruction XOR three values. */
GFI_INLINE void remainders(uint8_t *results, const uint8_t *nibbles, const uint16_t *symbols,
                           size_t count, size_t rows) {
  static const uint16_t lanes[32] = {0,  1,  2,  3,  4,  5,  6,  7,  8,  9,  10,
                                     11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21,
                                     22, 23, 24, 25, 26, 27, 28, 29, 30, 31};
  vi8 sums[PRODUCTS][MAX_ROWS] = {0};
  size_t i = 0;
  for (; i + 2 * LANES <= count; i += 2 * LANES) {
    const vu16 two[] = {(vu16)v_load(symbols + i), (vu16)v_load(symbols + i + LANES)};
    add_products(sums, nibbles, rows, two, 2, i);
  }
  for (; i < count; i += LANES) {
    const vu16 last =
        (vu16)v_load(symbols + i) & (vu16)((vi16)v_load(lanes) < (int16_t)(count - i));
    add_products(sums, nibbles, rows, &last, 1, i);
  }
  GFI_UNROLL(5)
  for (size_t r = 0; r < rows; r++) {
    store_xor_of_parts(results + 16 * r, sums[2][r] ^ sums[1][r]);
    store_xor_of_parts(results + 16 * (rows + r), sums[2][r] ^ sums[0][r]);
  }
}

/* Bit b of each lane becomes the parity of that lane of sums[b]. Each round halves the bits that
 * hold a parity, and the number of vectors. */
GFI_INLINE vu16 parities(vu16 sums[16]) {
  static const uint16_t low_halves[] = {0x00FF, 0x0F0F, 0x3333, 0x5555};
  GFI_UNROLL(4)
  for (unsigned round = 0; round < 4; round++) {
    const unsigned half = 8 >> round;
    const uint16_t low = low_halves[round], high = (uint16_t)~low;
    GFI_UNROLL(8)
    for (unsigned b = 0; b < half; b++)
      sums[b] =
          ((sums[b] ^ sums[b] >> half) & low) | ((sums[b + half] ^ sums[b + half] << half) & high);
  }
  return sums[0];
}

/* Puts the byte of results[at + coset] into the low or high byte of each lane. An index of 0x80
 * gives zero at every level. */
GFI_INLINE vu16 spread(const uint8_t *results, size_t at, vu16 cosets, bool high) {
  const vu16 index = cosets + (uint16_t)(at % 16);
  return (vu16)v_lookup(v_table(results + at / 16 * 16),
                        (vi8)(high ? index << 8 | 0x80 : index | 0x8000));
}

GFI_INLINE void syndromes_as(uint16_t *syndromes, const gfi_rs_panel *panel, const uint16_t *word,
                             bool reversed, unsigned width, size_t slots) {
  const size_t rows = gfi_rs_half_results(width, slots) / 16, terms = gfi_rs_terms(width);
  _Alignas(64) uint8_t low[MAX_RESULTS], high[MAX_RESULTS];
  _Alignas(64) uint16_t bits[GFI_RS_MAX_SEGMENT];
  for (size_t i = 0; width > 8 && i < panel->segment; i += LANES)
    v_store(bits + i, (vi8)high_bits_at(panel, word, i));
  remainders(low, panel->nibbles, word, panel->length, rows);
  if (width > 8)
    remainders(high, panel->nibbles, bits, panel->segment, rows);
  for (size_t j = 0; j < panel->count; j += LANES) {
    const vu16 cosets = cosets_at(panel, j);
    vu16 sums[16] = {0};
    GFI_UNROLL(10)
    for (size_t c = 0; c < terms; c++) {
      const size_t first = gfi_rs_result_at(width, slots, width > 8 ? c : 2 * c);
      const vu16 second = width > 8 ? spread(high, first, cosets, true)
                                    : spread(low, first + 16 * rows, cosets, true);
      add_term(sums, spread(low, first, cosets, false) | second,
               panel->masks[reversed] + c * width * GFI_RS_PANEL + j, width);
    }
    v_store(syndromes + j, (vi8)parities(sums));
  }
}

static void syndromes(uint16_t *sums, const gfi_rs_panel *panel, const uint16_t *word,
                      bool reversed) {
  FOR_PANEL_SHAPE(syndromes_as, panel, sums, panel, word, reversed);
}

/* ---- Parity and roots ---- */

GFI_INLINE void gf_matvec_as(uint16_t *sum, const uint16_t *products, const uint16_t *vector,
                             size_t count, unsigned half) {
  const size_t values = (size_t)1 << half;
  vi8 sums[GFI_RS_PANEL / LANES] = {0};
  GFI_UNROLL(2)
  for (size_t i = 0; i < count; i++, products += 2 * values * GFI_RS_PANEL) {
    const size_t element = vector[i];
    const uint16_t *low = products + (element & (values - 1)) * GFI_RS_PANEL;
    const uint16_t *high = products + (element >> half) * GFI_RS_PANEL + values * GFI_RS_PANEL;
    GFI_UNROLL(4)
    for (size_t v = 0; v < GFI_COUNT(sums); v++)
      sums[v] ^= v_load(low + v * LANES) ^ v_load(high + v * LANES);
  }
  GFI_UNROLL(4)
  for (size_t v = 0; v < GFI_COUNT(sums); v++)
    v_store(sum + v * LANES, sums[v]);
}

static void gf_matvec(uint16_t *sum, const uint16_t *products, const uint16_t *vector, size_t count,
                      unsigned width) {
  if (width == 8)
    gf_matvec_as(sum, products, vector, count, 4);
  else
    gf_matvec_as(sum, products, vector, count, 5);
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
                                      .swap_neighbours = swap_neighbours,
                                      .syndromes = syndromes,
                                      .gf_matvec = gf_matvec,
                                      .chien_search = chien_search};
