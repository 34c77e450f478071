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

/* The address of symbol `index`. */
static inline const void *gfi_symbol_at(const void *symbols, gfec_format format, size_t index) {
  return (const char *)symbols + index * gfi_symbol_bytes(format);
}

/* For a caller's frame, which is read once and often lies in main memory. The address may be beyond
 * its end, so it is formed as an integer. */
GFI_INLINE const void *gfi_ahead(const void *at) {
  return (const void *)((uintptr_t)at + 8192); // NOLINT(performance-no-int-to-ptr)
}
GFI_INLINE void gfi_prefetch_ahead(const void *at) { __builtin_prefetch(gfi_ahead(at), 0, 2); }

/* What one least significant bit stands for, with full scale at 1; 1 for floats. */
static inline float gfi_symbol_unit(gfec_format format) {
  return format == GFEC_CF32 ? 1 : format == GFEC_CI16 ? 1.0F / 32768 : 1.0F / 128;
}

/* Value `index` (2 s for I of symbol s, 2 s + 1 for Q) of symbols at any alignment. Every integer
 * converts exactly. simd/body/symbols.h has the vector form. */
GFI_INLINE float gfi_symbol_value(const void *symbols, gfec_format format, size_t index) {
  const uint8_t *bytes = (const uint8_t *)symbols;
  if (format == GFEC_CF32) {
    float value;
    memcpy(&value, bytes + index * sizeof value, sizeof value);
    return value;
  }
  if (format == GFEC_CI16) {
    int16_t value;
    memcpy(&value, bytes + index * sizeof value, sizeof value);
    return (float)value * gfi_symbol_unit(GFEC_CI16);
  }
  return (format == GFEC_CI8 ? (float)(int8_t)bytes[index] : (float)bytes[index] - 127.5F) *
         gfi_symbol_unit(GFEC_CI8);
}

#endif
