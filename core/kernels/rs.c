#include "kernels/rs.h"

#include <string.h>

static void gf_matvec(uint16_t *sum, const gfi_field *field, const gfi_rs_symbols *symbols,
                      const uint16_t *rows, size_t columns) {
  memset(sum, 0, columns * sizeof *sum);
  for (size_t i = 0; i < symbols->count; i++, rows += GFI_RS_PANEL) {
    const size_t at = symbols->first_bit + i * symbols->stride_bits;
    const unsigned sent = gfi_rs_field_at(symbols->bits, at, field->degree);
    const unsigned symbol = symbols->lsb_first ? gfi_rs_reverse(sent, field->degree) : sent;
    for (size_t j = 0; j < columns; j++)
      sum[j] ^= gfi_field_multiply(field, symbol, rows[j]);
  }
}

static size_t chien_search(uint32_t *positions, size_t most, const uint16_t *const *runs,
                           size_t run_count, size_t length) {
  size_t found = 0;
  for (uint32_t p = 0; p < length && found < most; p++) {
    unsigned sum = 0;
    for (size_t r = 0; r < run_count; r++)
      sum ^= runs[r][p];
    if (sum == 1)
      positions[found++] = p;
  }
  return found;
}

const gfi_rs_kernels gfi_rs_generic = {gf_matvec, chien_search};
