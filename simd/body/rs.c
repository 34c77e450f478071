/* `gf_matvec` splits each symbol in two halves and adds its matrix row to the bucket that each half
 * names. The buckets then give, for each bit of a symbol, the sum of the rows that have it, and
 * Horner's rule in alpha finishes: two XORs a symbol, and ten doublings a word. */
#include "kernels/rs.h"

#include "vec.h"

enum { LANES = VEC_BYTES / 2, PANEL_VECTORS = GFI_RS_PANEL / LANES, MAX_HALF = 5 };
enum { PANEL_SHIFT = 6 }; /* from a bucket's index to its offset in bytes */

typedef struct panel {
  vu16 part[PANEL_VECTORS];
} panel;
_Static_assert(sizeof(panel) == 1 << PANEL_SHIFT, "a panel has 64 bytes");

GFI_INLINE void add_to(panel *to, const panel *from, size_t vectors) {
  for (size_t v = 0; v < vectors; v++)
    to->part[v] ^= from->part[v];
}

/* The symbol is in `window`, above `shift` + PANEL_SHIFT other bits. */
GFI_INLINE void add_row(panel *low, panel *high, const uint16_t *row, uint64_t window,
                        unsigned shift, unsigned half, size_t vectors) {
  const size_t mask = ((1U << half) - 1) << PANEL_SHIFT;
  panel loaded;
  for (size_t v = 0; v < vectors; v++)
    loaded.part[v] = (vu16)v_load(row + v * LANES);
  add_to((panel *)((char *)low + (window >> shift & mask)), &loaded, vectors);
  add_to((panel *)((char *)high + (window >> shift >> half & mask)), &loaded, vectors);
}

/* Every fourth symbol starts at the same bit of a byte. So four in a row come from one load, and
 * interleaved ones take four sweeps with a fixed shift each. */
GFI_INLINE void fill_buckets(panel *low, panel *high, gfi_rs_symbols s, const uint16_t *rows,
                             unsigned half, size_t vectors) {
  const unsigned width = 2 * half, top = 64 - width - PANEL_SHIFT;
  const size_t grouped = s.stride_bits == width ? s.count / 4 * 4 : 0;
  const uint8_t *bytes = s.bits + s.first_bit / 8;
  for (size_t i = 0; i < grouped; i += 4, bytes += half) {
    const uint64_t window = gfi_load_word(bytes) << s.first_bit % 8;
    GFI_UNROLL(4)
    for (unsigned g = 0; g < 4; g++)
      add_row(low, high, rows + (i + g) * GFI_RS_PANEL, window, top - g * width, half, vectors);
  }
  for (size_t first = grouped; first < grouped + 4 && first < s.count; first++) {
    const size_t at = s.first_bit + first * s.stride_bits;
    bytes = s.bits + at / 8;
    GFI_UNROLL(4)
    for (size_t i = first; i < s.count; i += 4, bytes += s.stride_bits / 2)
      add_row(low, high, rows + i * GFI_RS_PANEL, gfi_load_word(bytes), top - at % 8, half,
              vectors);
  }
}

/* planes[b] = the sum of the buckets whose index has bit b. */
GFI_INLINE void sum_planes(vu16 *planes, const panel *buckets, size_t v, unsigned half) {
  vu16 folded[1 << MAX_HALF];
  GFI_UNROLL(32)
  for (unsigned i = 0; i < 1U << half; i++)
    folded[i] = buckets[i].part[v];
  GFI_UNROLL(5)
  for (unsigned done = 0; done < half; done++) {
    const unsigned bit = half - 1 - done;
    planes[bit] = (vu16){0};
    GFI_UNROLL(16)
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
  GFI_UNROLL(32)
  for (unsigned i = 0; i < 1U << half; i++)
    for (size_t v = 0; v < vectors; v++)
      low[i].part[v] = high[i].part[v] = (vu16){0};
  fill_buckets(low, high, *symbols, rows, half, vectors);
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

static void gf_matvec(uint16_t *sum, const gfi_field *field, const gfi_rs_symbols *symbols,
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

static size_t chien_search(uint32_t *positions, size_t most, const uint16_t *const *runs,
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

const gfi_rs_kernels GFI_TABLE(rs) = {gf_matvec, chien_search};
