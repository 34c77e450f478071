/* Syndromes with GF2P8AFFINEQB, which multiplies 8 x 8 binary matrices. Here one matrix is 8
 * symbols and the other is constant. kernels/rs_panel.h has the method. */
#include "vec.h"

#include "common/rs_syndromes.h"

enum { BLOCK = 64, STEP = 32 }; /* symbols that are transposed, and multiplied, at a time */

GFI_INLINE vi8 multiply(vi8 bytes, vi8 matrices) {
  return (vi8)_mm512_gf2p8affine_epi64_epi8((__m512i)bytes, (__m512i)matrices, 0);
}

GFI_INLINE vi8 byte_numbers(void) {
  return (vi8)((vu64){0, 1, 2, 3, 4, 5, 6, 7} * 0x0808080808080808 + 0x0706050403020100);
}

/* Transposes each matrix about its antidiagonal. */
GFI_INLINE vi8 transpose(vi8 matrices) {
  return multiply((vi8)((vu64){0} + 0x0102040810204080), matrices);
}

/* The low bytes of 64 symbols, as a matrix for each 8, with one bit of each symbol in a row. */
GFI_INLINE vi8 bit_planes(vi8 first, vi8 second) {
  const vi8 even = byte_numbers() + byte_numbers();
  return transpose((vi8)_mm512_permutex2var_epi8((__m512i)first, (__m512i)even, (__m512i)second));
}

/* One pass, with 64 results in each of `results`. Each of the `count` sums holds 32 results: over
 * the even matrices in its even 64-bit lanes, and over the odd matrices in the others. */
GFI_INLINE void remainders(vi8 *results, const uint8_t *octets, const uint8_t *planes,
                           size_t length, size_t count) {
  vi8 sums[MAX_RESULTS / 32] = {0};
  for (size_t i = 0; i < length; i += STEP, octets += 2 * count * VEC_BYTES) {
    const vi8 first = v_table(planes + i), second = v_table(planes + i + 16);
    GFI_UNROLL(5)
    for (size_t v = 0; v < count; v++) {
      sums[v] ^= multiply(first, v_load(octets + v * VEC_BYTES)) ^
                 multiply(second, v_load(octets + (count + v) * VEC_BYTES));
      KEEP_IN_REGISTER(sums[v]);
    }
  }
  const __m512i even = (__m512i)(vu64){0, 2, 4, 6, 8, 10, 12, 14};
  const __m512i odd = (__m512i)(vu64){1, 3, 5, 7, 9, 11, 13, 15};
  GFI_UNROLL(3)
  for (size_t v = 0; v < count; v += 2) {
    const __m512i a = (__m512i)sums[v], b = (__m512i)sums[GFI_MIN(v + 1, count - 1)];
    results[v / 2] = transpose((vi8)_mm512_permutex2var_epi64(a, even, b) ^
                               (vi8)_mm512_permutex2var_epi64(a, odd, b));
  }
}

/* Bit b of each lane becomes the parity of that lane of sums[b]. */
GFI_INLINE vu16 parities(const vu16 *sums, unsigned width) {
  vu16 bytes[2] = {0}; /* the parities of each half of the lanes, for each byte of the result */
  GFI_UNROLL(10)
  for (unsigned b = 0; b < width; b++)
    bytes[b / 8] ^=
        (vu16)multiply((vi8)sums[b], (vi8)((vu64){0} + (UINT64_C(0xFF) << 8 * (7 - b % 8))));
  return ((bytes[0] ^ bytes[0] >> 8) & 0x00FF) | ((bytes[1] ^ bytes[1] << 8) & 0xFF00);
}

GFI_INLINE void syndromes_as(uint16_t *syndromes, const gfi_rs_panel *panel, const uint16_t *word,
                             bool reversed, unsigned width, size_t slots) {
  const size_t half = gfi_rs_half_results(width, slots), terms = gfi_rs_terms(width);
  _Alignas(64) uint8_t low_planes[1 << GFI_RS_MAX_WIDTH], high_planes[GFI_RS_MAX_SEGMENT];
  for (size_t i = 0; i < panel->length; i += BLOCK)
    v_store(low_planes + i, bit_planes(v_load(word + i), v_load(word + i + LANES)));
  for (size_t i = 0; width > 8 && i < panel->segment; i += BLOCK) {
    const vu16 first = high_bits_at(panel, word, i);
    const vu16 second = i + LANES < panel->segment ? high_bits_at(panel, word, i + LANES) : first;
    v_store(high_planes + i, bit_planes((vi8)first, (vi8)second));
  }
  vi8 low[3], high[3];
  remainders(low, panel->octets, low_planes, panel->length, half / 16);
  if (width > 8)
    remainders(high, panel->octets, high_planes, panel->segment, half / 16);

  const vu16 cosets = cosets_at(panel, 0) * 0x0101;
  vu16 sums[GFI_RS_MAX_WIDTH] = {0};
  GFI_UNROLL(10)
  for (size_t c = 0; c < terms; c++) {
    const size_t first = gfi_rs_result_at(width, slots, width > 8 ? c : 2 * c);
    const size_t second = width > 8 ? first : first + half;
    const vu16 index = cosets + (uint16_t)((64 + second % 64) << 8 | first % 64);
    const __m512i term = _mm512_permutex2var_epi8((__m512i)low[first / 64], (__m512i)index,
                                                  (__m512i)(width > 8 ? high : low)[second / 64]);
    add_term(sums, (vu16)term, panel->masks[reversed] + c * width * GFI_RS_PANEL, width);
  }
  v_store(syndromes, (vi8)parities(sums, width));
}

static void syndromes(uint16_t *sums, const gfi_rs_panel *panel, const uint16_t *word,
                      bool reversed) {
  FOR_PANEL_SHAPE(syndromes_as, panel, sums, panel, word, reversed);
}

/* ---- One or two words of 10-bit symbols, where VPERMB finds each symbol's two bytes ---- */

GFI_INLINE void unpack_rows(uint16_t *words, size_t stride, const gfi_rs_matrix *matrix,
                            size_t first, size_t end, unsigned columns) {
  const size_t at = matrix->first_bit + first * columns * 10;
  const uint8_t *from = (const uint8_t *)matrix->data + at / 8;
  vi8 bytes[2];
  vu16 shifts[2];
  GFI_UNROLL(2)
  for (unsigned w = 0; w < columns; w++) {
    const vu16 row = (vu16)byte_numbers() >> 9;
    const vu16 bit = row * (uint16_t)(10 * columns) + (uint16_t)(10 * w + at % 8);
    bytes[w] = (vi8)((bit >> 3) * 0x0101 + 1);
    shifts[w] = bit & 7;
  }
  for (size_t row = first; row < end; row += LANES, from += (size_t)LANES * columns * 10 / 8) {
    const __m512i low = (__m512i)v_load(from);
    GFI_UNROLL(2)
    for (unsigned w = 0; w < columns; w++) {
      const __m512i pairs =
          columns == 1
              ? _mm512_permutexvar_epi8((__m512i)bytes[w], low)
              : _mm512_permutex2var_epi8(low, (__m512i)bytes[w], (__m512i)v_load(from + VEC_BYTES));
      v_store(words + w * stride + row, (vi8)((vu16)pairs << shifts[w] >> 6));
    }
  }
}

GFI_INLINE void unpack(uint16_t *words, size_t stride, const gfi_rs_matrix *matrix,
                       unsigned columns) {
  const size_t rows = matrix->rows;
  unpack_rows(words, stride, matrix, 0, rows / LANES * LANES, columns);
  if (rows % LANES)
    unpack_rows(words, stride, matrix, rows - LANES, rows, columns);
}

static void deinterleave(uint16_t *words, size_t stride, const gfi_rs_matrix *matrix) {
  if (matrix->width != 10 || matrix->columns > 2 || matrix->rows < LANES || matrix->first_bit % 2)
    GFI_KERNEL(rs, gfi_isa_below(GFI_AVX512_GFNI), deinterleave)(words, stride, matrix);
  else if (matrix->columns == 1)
    unpack(words, stride, matrix, 1);
  else
    unpack(words, stride, matrix, 2);
}

const gfi_rs_kernels GFI_TABLE(rs) = {.deinterleave = deinterleave, .syndromes = syndromes};
