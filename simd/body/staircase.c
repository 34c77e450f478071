/* Syndromes are sums of table entries, looked up by 4 bits at a time, for each of their 4 bytes. */
#include "kernels/staircase.h"

#include "body/product.h"

enum { ROWS = GFI_STAIRCASE_ROWS, ROW_BYTES = GFI_STAIRCASE_ROW_BYTES };

/* Copies a row's worth of bits, from bit `skip` (0 to 8) of `from` on. */
GFI_INLINE void copy_shifted(uint8_t *to, const uint8_t *from, unsigned skip) {
  const vi8 own = v_splat((int8_t)(0xFF << skip));
  GFI_UNROLL(4)
  for (size_t at = 0; at < ROW_BYTES; at += VEC_BYTES)
    v_store(to + at, ((vi8)((vu64)v_load(from + at) << skip) & own) |
                         ((vi8)((vu64)v_load(from + at + 1) >> (8 - skip)) & ~own));
}

static void unpack(uint8_t *rows, const uint8_t *packed, size_t width) {
  for (size_t r = 0; r < ROWS; r++)
    copy_shifted(rows + r * ROW_BYTES, packed + r * width / 8, r * width % 8);
}

static void pack(uint8_t *packed, const uint8_t *rows, size_t width) {
  unsigned before = 0; /* the last 8 bits of the row before */
  for (size_t r = 0; r < ROWS; r++, rows += ROW_BYTES) {
    uint8_t *to = packed + r * width / 8;
    const unsigned taken = r * width % 8;
    to[0] = (uint8_t)((before << 8 | rows[0]) >> taken);
    copy_shifted(to + 1, rows, 8 - taken);
    before = gfi_load_pair(rows + width / 8 - 1) >> (8 - width % 8);
  }
}

/* Joins four vectors of bytes to 32-bit values: words[q] has quarter q of each segment. */
GFI_INLINE void join_bytes(vi8 *words, const vi8 *bytes) {
  const vi8 even[2] = {zip_low(bytes[0], bytes[2]), zip_high(bytes[0], bytes[2])},
            odd[2] = {zip_low(bytes[1], bytes[3]), zip_high(bytes[1], bytes[3])};
  GFI_UNROLL(2)
  for (size_t half = 0; half < 2; half++) {
    words[2 * half] = zip_low(even[half], odd[half]);
    words[2 * half + 1] = zip_high(even[half], odd[half]);
  }
}

/* After a transposition, each segment holds one byte of 16 rows. */
static void row_syndromes(uint32_t *sums, const uint8_t *rows, const gfi_staircase_tables *tables) {
  for (size_t first = 0; first < ROWS; first += 16) {
    vi8 bytes[4] = {{0}}, words[4];
    for (size_t at = 0; at < ROW_BYTES; at += VEC_BYTES) {
      vi8 v[16];
      GFI_UNROLL(16)
      for (size_t i = 0; i < 16; i++)
        v[i] = v_load(rows + (first + i) * ROW_BYTES + at);
      transpose_segments(v);
      for (size_t j = 0; j < 16; j++) {
        const vi8 high = (vi8)((vu16)v[j] >> 4) & 15, low = v[j] & 15;
        GFI_UNROLL(4)
        for (size_t o = 0; o < 4; o++)
          bytes[o] ^= v_lookup(v_load((const uint8_t *)tables->along_nibbles[j][0][o] + at), high) ^
                      v_lookup(v_load((const uint8_t *)tables->along_nibbles[j][1][o] + at), low);
      }
    }
    join_bytes(words, bytes);
    uint32_t shares[SEGMENTS][16];
    GFI_UNROLL(4)
    for (size_t q = 0; q < 4; q++)
      store_segments((uint32_t *)shares + 4 * q, sizeof shares[0], words[q]);
    for (size_t i = 0; i < 16; i++) {
      uint32_t sum = 0;
      for (size_t s = 0; s < SEGMENTS; s++)
        sum ^= shares[s][i];
      sums[first + i] = sum;
    }
  }
}

/* Swaps the bits of `a` under `mask` with those of `b` that lie `shift` places higher. */
GFI_INLINE void swap_bits(vi8 *a, vi8 *b, unsigned shift, int8_t mask) {
  const vi8 change = (*a ^ (vi8)((vu64)*b >> shift)) & mask;
  *a ^= change;
  *b ^= (vi8)((vu64)change << shift);
}

/* Transposing 4 x 4 bits of 4 rows puts their bits of column 8 i + b in byte i of vector b % 4: in
 * its high half for b < 4. */
static void column_syndromes(uint32_t *sums, const uint8_t *rows,
                             const gfi_staircase_tables *tables) {
  for (size_t at = 0; at < ROW_BYTES; at += VEC_BYTES) {
    vi8 nibbles[4][ROWS / 4];
    for (size_t g = 0; g < ROWS / 4; g++) {
      vi8 v[4];
      GFI_UNROLL(4)
      for (size_t i = 0; i < 4; i++)
        v[i] = v_load(rows + (4 * g + i) * ROW_BYTES + at);
      swap_bits(&v[0], &v[2], 2, 0x33);
      swap_bits(&v[1], &v[3], 2, 0x33);
      swap_bits(&v[0], &v[1], 1, 0x55);
      swap_bits(&v[2], &v[3], 1, 0x55);
      GFI_UNROLL(4)
      for (size_t i = 0; i < 4; i++)
        nibbles[i][g] = v[i];
    }
    for (size_t b = 0; b < 4; b++) {
      vi8 bytes[2][4] = {{{0}}}, words[4];
      for (size_t g = 0; g < ROWS / 4; g++) {
        const vi8 high = (vi8)((vu16)nibbles[b][g] >> 4) & 15, low = nibbles[b][g] & 15;
        GFI_UNROLL(4)
        for (size_t o = 0; o < 4; o++) {
          bytes[0][o] ^= v_lookup(v_table(tables->down_nibbles[g][o]), high);
          bytes[1][o] ^= v_lookup(v_table(tables->down_nibbles[g][o]), low);
        }
      }
      GFI_UNROLL(2)
      for (size_t half = 0; half < 2; half++) {
        uint32_t found[VEC_BYTES];
        join_bytes(words, bytes[half]);
        GFI_UNROLL(4)
        for (size_t q = 0; q < 4; q++)
          store_segments(found + 4 * q, 16 * sizeof *found, words[q]);
        for (size_t i = 0; i < VEC_BYTES; i++)
          sums[8 * (at + i) + 4 * half + b] = found[i];
      }
    }
  }
}

static void syndromes(uint32_t *of_rows, uint32_t *of_columns, const uint8_t *rows,
                      const gfi_staircase_tables *tables) {
  row_syndromes(of_rows, rows, tables);
  column_syndromes(of_columns, rows, tables);
}

const gfi_staircase_kernels GFI_TABLE(staircase) = {
    .unpack = unpack, .pack = pack, .syndromes = syndromes};
