#include "kernels/hard.h"

#include "kernels/symbol_format.h"

#include <math.h>

static size_t hard_decide(uint8_t *bits, uint8_t *erased, const void *values, gfec_format format,
                          size_t count) {
  GFI_ASSERT(format == GFEC_LLR8 || gfi_holds_symbols(format));
  size_t erasures = 0;
  for (size_t first = 0; first < count; first += 8) {
    unsigned signs = 0, gaps = 0;
    for (size_t i = first; i < first + 8 && i < count; i++) {
      const float value = gfi_symbol_value(values, format == GFEC_LLR8 ? GFEC_CI8 : format, i);
      const bool gap = !(value < 0 || value > 0);
      signs |= (unsigned)(value < 0) << (7 - i % 8);
      gaps |= (unsigned)gap << (7 - i % 8);
      erasures += gap;
    }
    bits[first / 8] = (uint8_t)signs;
    erased[first / 8] = (uint8_t)gaps;
  }
  return erasures;
}

static gfi_deviations deviations(const void *symbols, gfec_format format, size_t runs,
                                 size_t spacing, float centre) {
  gfi_deviations found = {0};
  for (size_t run = 0; run < runs; run++)
    for (size_t i = 0; i < GFI_HARD_RUN; i++) {
      const float deviation = fabsf(gfi_symbol_value(symbols, format, run * spacing + i)) - centre;
      found.sum += deviation;
      found.squares += deviation * deviation;
      found.peak = GFI_MAX(found.peak, deviation * deviation);
    }
  return found;
}

const gfi_hard_kernels gfi_hard_generic = {.hard_decide = hard_decide, .deviations = deviations};
