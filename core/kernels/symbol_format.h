/* The formats in which symbols arrive: float pairs, or the integer pairs that radios deliver. */
#ifndef GFI_KERNELS_SYMBOL_FORMAT_H
#define GFI_KERNELS_SYMBOL_FORMAT_H

#include "base/base.h"

/* The bytes of one symbol, I and Q; 0 if the format does not hold symbols. */
static inline size_t gfi_symbol_bytes(gfec_format format) {
  if (format == GFEC_CI8 || format == GFEC_CU8)
    return 2;
  return format == GFEC_CF32 ? 8 : format == GFEC_CI16 ? 4 : 0;
}

static inline bool gfi_holds_symbols(gfec_format format) { return gfi_symbol_bytes(format) != 0; }

/* Float `index` (2 s for I of symbol s, 2 s + 1 for Q) of symbols at any alignment. Full scale is
 * 1, and every integer converts exactly. */
GFI_INLINE float gfi_symbol_value(const void *symbols, gfec_format format, size_t index) {
  const uint8_t *bytes = (const uint8_t *)symbols;
  if (format == GFEC_CI8)
    return (float)(int8_t)bytes[index] * (1.0F / 128);
  if (format == GFEC_CU8)
    return ((float)bytes[index] - 127.5F) * (1.0F / 128);
  if (format == GFEC_CI16) {
    int16_t value;
    memcpy(&value, bytes + index * sizeof value, sizeof value);
    return (float)value * (1.0F / 32768);
  }
  float value;
  memcpy(&value, bytes + index * sizeof value, sizeof value);
  return value;
}

#endif
