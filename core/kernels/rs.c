#include "kernels/rs.h"

static uint16_t symbol_at(const gfi_rs_matrix *matrix, size_t index) {
  const unsigned width = matrix->width;
  const size_t at = matrix->first_bit + index * width;
  if (width == GFI_RS_UNPACKED)
    return ((const uint16_t *)matrix->data)[at / width];
  return (uint16_t)(gfi_load_word((const uint8_t *)matrix->data + at / 8) << at % 8 >>
                    (64 - width));
}

static void deinterleave(uint16_t *words, size_t stride, const gfi_rs_matrix *matrix) {
  for (size_t w = 0; w < matrix->columns && w < GFI_RS_GROUP; w++)
    for (size_t i = 0; i < matrix->rows; i++)
      words[w * stride + i] = symbol_at(matrix, i * matrix->columns + w);
}

static void interleave(uint16_t *matrix, const uint16_t *words, size_t stride, size_t rows,
                       size_t columns) {
  for (size_t w = 0; w < columns; w++)
    for (size_t i = 0; i < rows; i++)
      matrix[i * columns + w] = words[w * stride + i];
}

static void pack(uint8_t *bits, size_t first_bit, const uint16_t *symbols, size_t count,
                 unsigned width) {
  bits += first_bit / 8;
  unsigned held = first_bit % 8; /* the low bits of `pending` that are not yet stored */
  uint64_t pending = held ? *bits >> (8 - held) : 0;
  for (size_t i = 0; i < count; i++) {
    pending = pending << width | symbols[i];
    held += width;
    if (held >= 32) {
      uint8_t bytes[8];
      gfi_store_word(bytes, pending << (64 - held));
      memcpy(bits, bytes, 4);
      bits += 4;
      held -= 32;
    }
  }
  for (; held >= 8; held -= 8)
    *bits++ = (uint8_t)(pending >> (held - 8));
  if (held)
    *bits = (uint8_t)(pending << (8 - held) | (*bits & 0xFF >> held));
}

static void swap_neighbours(uint8_t *bits, size_t periods) {
  enum { GROUPS = 4, GROUP_BYTES = 5 }; /* of four symbols */
  const uint64_t second = 0x003FF003FF000000, after = 0xFFFFFF;
  for (size_t period = 0; period < periods; period++) {
    uint8_t *half = bits + period * GFI_RS_PERIOD_BYTES + GFI_RS_PERIOD_BYTES / 2;
    uint64_t groups[GROUPS];
    for (size_t g = 0; g < GROUPS; g++)
      groups[g] = gfi_load_word(half + g * GROUP_BYTES);
    for (size_t g = 0; g < GROUPS; g++)
      gfi_store_word(half + g * GROUP_BYTES,
                     (groups[g] & second) << 10 | (groups[g] >> 10 & second) | (groups[g] & after));
  }
}

static void syndromes(uint16_t *sums, const gfi_rs_panel *panel, const uint16_t *word,
                      bool reversed) {
  const gfi_field *field = panel->field;
  const uint32_t order = field->order;
  memset(sums, 0, panel->count * sizeof *sums);
  for (uint32_t i = 0; i < panel->length; i++) {
    const unsigned symbol = reversed ? gfi_rs_reverse(word[i], field->degree) : word[i] & order;
    if (!symbol)
      continue;
    const uint32_t degree = panel->length - 1 - i;
    uint32_t power = (field->log[symbol] + panel->first_root * degree) % order;
    for (size_t j = 0; j < panel->count; j++) {
      sums[j] ^= field->exp[power];
      power += degree - (power + degree < order ? 0 : order);
    }
  }
}

static void gf_matvec(uint16_t *sum, const uint16_t *products, const uint16_t *vector, size_t count,
                      unsigned width) {
  const size_t values = (size_t)1 << width / 2;
  memset(sum, 0, GFI_RS_PANEL * sizeof *sum);
  for (size_t i = 0; i < count; i++, products += 2 * values * GFI_RS_PANEL)
    for (size_t j = 0; j < GFI_RS_PANEL; j++)
      sum[j] ^= products[vector[i] % values * GFI_RS_PANEL + j] ^
                products[(values + vector[i] / values) * GFI_RS_PANEL + j];
}

static void chien_search(uint64_t *roots, size_t steps, const uint16_t *const *terms,
                         size_t count) {
  memset(roots, 0, steps * sizeof *roots);
  for (size_t p = 0; p < steps * GFI_RS_CHIEN_STEP; p++) {
    unsigned sum = 0;
    for (size_t r = 0; r < count; r++)
      sum ^= terms[r][p];
    roots[p / 64] |= (uint64_t)(sum == 1) << p % 64;
  }
}

const gfi_rs_kernels gfi_rs_generic = {.deinterleave = deinterleave,
                                       .interleave = interleave,
                                       .pack = pack,
                                       .swap_neighbours = swap_neighbours,
                                       .syndromes = syndromes,
                                       .gf_matvec = gf_matvec,
                                       .chien_search = chien_search};
