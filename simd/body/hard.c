#include "kernels/hard.h"

#include "body/symbols.h"
#include "hard_ops.h"

/* VEC_BYTES values as bytes that have their signs, and are 0 for 0 and NaN. GFEC_CU8 has no 0. */
GFI_INLINE vi8 load_signs(const uint8_t *from, gfec_format format) {
  if (format == GFEC_CF32) {
    vi32 values[4];
    GFI_UNROLL(4)
    for (size_t i = 0; i < 4; i++) {
      const vf32 value = load_ahead(from + i * VEC_BYTES);
      values[i] = (vi32)where(magnitude(value) > 0, value);
    }
    return narrow(values);
  }
  if (format == GFEC_CI16)
    return narrow_words((vi16)load_ahead(from), (vi16)load_ahead(from + VEC_BYTES));
  return (vi8)load_ahead(from) ^ (int8_t)(format == GFEC_CU8 ? INT8_MIN : 0);
}

GFI_INLINE size_t decide_as(uint8_t *bits, uint8_t *erased, const uint8_t *values,
                            gfec_format format, size_t value_bytes, size_t count) {
  static const int8_t reversal[16] = {7, 6, 5, 4, 3, 2, 1, 0, 15, 14, 13, 12, 11, 10, 9, 8};
  size_t i = 0, erasures = 0;
  for (; i + VEC_BYTES <= count; i += VEC_BYTES) {
    const vi8 bytes = v_lookup(load_signs(values + i * value_bytes, format), v_table(reversal));
    const uint64_t signs = v_signs(bytes);
    const uint64_t gaps = format == GFEC_CU8 ? 0 : v_signs(bytes == 0);
    memcpy(bits + i / 8, &signs, VEC_BYTES / 8);
    memcpy(erased + i / 8, &gaps, VEC_BYTES / 8);
    erasures += (size_t)__builtin_popcountll(gaps);
  }
  if (i == count)
    return erasures;
  return erasures + gfi_hard_generic.hard_decide(bits + i / 8, erased + i / 8,
                                                 values + i * value_bytes, format, count - i);
}

static size_t hard_decide(uint8_t *bits, uint8_t *erased, const void *values, gfec_format format,
                          size_t count) {
  if (format == GFEC_CF32)
    return decide_as(bits, erased, values, GFEC_CF32, sizeof(float), count);
  if (format == GFEC_CI16)
    return decide_as(bits, erased, values, GFEC_CI16, sizeof(int16_t), count);
  if (format == GFEC_CU8)
    return decide_as(bits, erased, values, GFEC_CU8, 1, count);
  return decide_as(bits, erased, values, GFEC_LLR8, 1, count);
}

static gfi_deviations deviations(const void *symbols, gfec_format format, size_t runs,
                                 size_t spacing, float centre) {
  const float unit = gfi_symbol_unit(format);
  vf32 sum = {0}, squares = {0}, peak = {0};
  for (size_t run = 0; run < runs; run++)
    for (size_t i = 0; i < GFI_HARD_RUN; i += VEC_FLOATS) {
      vf32 values;
      load_symbol_values(&values, 1, symbols, format, run * spacing + i);
      const vf32 deviation = magnitude(values) * unit - centre;
      sum += deviation;
      squares += deviation * deviation;
      peak = vf_max(peak, deviation * deviation);
    }
  gfi_deviations found = {0};
  for (size_t i = 0; i < VEC_FLOATS; i++) {
    found.sum += sum[i];
    found.squares += squares[i];
    found.peak = GFI_MAX(found.peak, peak[i]);
  }
  return found;
}

const gfi_hard_kernels GFI_TABLE(hard) = {.hard_decide = hard_decide, .deviations = deviations};
