/* `combine` splits each symbol in two halves and adds its matrix row to the bucket that each half
 * names. The buckets then give, for each bit of a symbol, the sum of the rows that have it, and
 * Horner's rule in alpha finishes: two XORs a symbol, and ten doublings a word. */
#include "kernels/rs.h"

#include "vec.h"

enum { LANES = VEC_BYTES / 2, PANEL_VECTORS = GFI_RS_PANEL / LANES, MAX_HALF = 5 };

typedef struct panel {
  vu16 part[PANEL_VECTORS];
} panel;

GFI_INLINE void add_to(panel *to, const panel *from, size_t vectors) {
  for (size_t v = 0; v < vectors; v++)
    to->part[v] ^= from->part[v];
}

/* Every fourth symbol starts at the same bit of a byte, so each of four sweeps has fixed shifts. */
GFI_INLINE void fill_buckets(panel *low, panel *high, const gfi_rs_symbols *symbols,
                             const uint16_t *rows, unsigned half, size_t vectors) {
  const size_t count = symbols->count, step = 4 * symbols->stride_bits / 8;
  const unsigned mask = ((1U << half) - 1) * sizeof(panel);
  for (size_t phase = 0; phase < 4; phase++) {
    const size_t at = symbols->first_bit + phase * symbols->stride_bits;
    const unsigned low_shift = 32 - 2 * half - at % 8 - __builtin_ctz(sizeof(panel));
    const uint8_t *bytes = symbols->bits + at / 8;
#pragma GCC unroll 4
    for (size_t i = phase; i < count; i += 4, bytes += step) {
      uint32_t window;
      panel row;
      memcpy(&window, bytes, sizeof window);
      window = __builtin_bswap32(window) >> low_shift;
      for (size_t v = 0; v < vectors; v++)
        row.part[v] = (vu16)v_load(rows + i * GFI_RS_PANEL + v * LANES);
      add_to((panel *)((char *)low + (window & mask)), &row, vectors);
      add_to((panel *)((char *)high + (window >> half & mask)), &row, vectors);
    }
  }
}

/* planes[b] = the sum of the buckets whose index has bit b. */
GFI_INLINE void sum_planes(vu16 *planes, const panel *buckets, size_t v, unsigned half) {
  vu16 folded[1 << MAX_HALF];
#pragma GCC unroll 32
  for (unsigned i = 0; i < 1U << half; i++)
    folded[i] = buckets[i].part[v];
#pragma GCC unroll 5
  for (unsigned done = 0; done < half; done++) {
    const unsigned bit = half - 1 - done;
    planes[bit] = (vu16){0};
#pragma GCC unroll 16
    for (unsigned i = 0; i < 1U << bit; i++) {
      planes[bit] ^= folded[i + (1U << bit)];
      folded[i] ^= folded[i + (1U << bit)];
    }
  }
}

GFI_INLINE void combine_as(uint16_t *sum, const gfi_field *field, const gfi_rs_symbols *symbols,
                           const uint16_t *rows, unsigned width, size_t vectors) {
  const unsigned half = width / 2;
  const uint16_t polynomial = (uint16_t)(1U << width | field->exp[width]);
  panel low[1 << MAX_HALF], high[1 << MAX_HALF];
#pragma GCC unroll 32
  for (unsigned i = 0; i < 1U << half; i++)
    for (size_t v = 0; v < vectors; v++)
      low[i].part[v] = high[i].part[v] = (vu16){0};
  fill_buckets(low, high, symbols, rows, half, vectors);
  for (size_t v = 0; v < vectors; v++) {
    vu16 planes[2 * MAX_HALF], total = {0};
    sum_planes(planes, low, v, half);
    sum_planes(planes + half, high, v, half);
    for (unsigned b = 0; b < width; b++) {
      const vu16 carry = (vu16)((vi16)(total << (16 - width)) >> 15);
      total =
          (total + total) ^ (carry & polynomial) ^ planes[symbols->lsb_first ? b : width - 1 - b];
    }
    v_store(sum + v * LANES, (vi8)total);
  }
}

static void combine(uint16_t *sum, const gfi_field *field, const gfi_rs_symbols *symbols,
                    const uint16_t *rows, size_t columns) {
  const size_t few = (PANEL_VECTORS + 1) / 2;
  const bool narrow = few < PANEL_VECTORS && columns <= few * LANES;
  if (field->degree == 8 && narrow)
    combine_as(sum, field, symbols, rows, 8, few);
  else if (field->degree == 8)
    combine_as(sum, field, symbols, rows, 8, PANEL_VECTORS);
  else if (narrow)
    combine_as(sum, field, symbols, rows, 10, few);
  else
    combine_as(sum, field, symbols, rows, 10, PANEL_VECTORS);
}

static size_t find_ones(uint32_t *positions, size_t most, const uint16_t *const *runs,
                        size_t run_count, size_t length) {
  size_t found = 0;
  for (size_t p = 0; p < length && found < most; p += LANES) {
    vu16 sum = {0};
    for (size_t r = 0; r < run_count; r++)
      sum ^= (vu16)v_load(runs[r] + p);
    uint64_t hits = v_signs((vi8)(sum == 1)) & 0x5555555555555555;
    for (; hits && found < most; hits &= hits - 1) {
      const size_t position = p + (size_t)__builtin_ctzll(hits) / 2;
      if (position < length)
        positions[found++] = (uint32_t)position;
    }
  }
  return found;
}

const gfi_rs_kernels GFI_TABLE(rs) = {combine, find_ones};
