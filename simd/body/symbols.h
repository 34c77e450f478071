/* Vector loads of symbols in any format of kernels/symbol_format.h. */
#ifndef GFI_SYMBOLS_H
#define GFI_SYMBOLS_H

#include "body/floats.h"

/* Loads `count` vectors of I and Q values, from value `first` on, and prefetches what follows. They
 * are in least significant bits: multiply the kernel's scale by gfi_symbol_unit once, and results
 * equal those for the converted floats. The format may be a variable, as its branch is always
 * predicted. */
GFI_INLINE void load_symbol_values(vf32 *values, size_t count, const void *symbols,
                                   gfec_format format, size_t first) {
  const int8_t *bytes = symbols;
  if (format == GFEC_CF32) {
    GFI_UNROLL(4)
    for (size_t i = 0; i < count; i++)
      values[i] = load_ahead(bytes + 4 * (first + i * VEC_FLOATS));
  } else if (format == GFEC_CI16) {
    GFI_UNROLL(4)
    for (size_t i = 0; i < count; i++) {
      const int8_t *from = bytes + 2 * (first + i * VEC_FLOATS);
      if (i % 2 == 0)
        gfi_prefetch_ahead(from);
      values[i] = __builtin_convertvector(widen_words(from), vf32);
    }
  } else {
    const int32_t mask = format == GFEC_CU8 ? UINT8_MAX : -1;
    const float zero = format == GFEC_CU8 ? 127.5F : 0;
    gfi_prefetch_ahead(bytes + first);
    GFI_UNROLL(4)
    for (size_t i = 0; i < count; i++)
      values[i] =
          __builtin_convertvector(widen(bytes + first + i * VEC_FLOATS) & mask, vf32) - zero;
  }
}

/* All ones in both lanes of each symbol that is exactly zero. */
GFI_INLINE vi32 zero_symbols(vf32 values) { return (vi32)((vu64)magnitude(values) == 0); }

#endif
