#include "kernels/coherent.h"

#include <math.h>
#include <stdlib.h>

static int8_t to_llr(int fine) {
  const int rounded = (fine + GFI_COHERENT_FINE / 2) >> __builtin_ctz(GFI_COHERENT_FINE);
  return (int8_t)GFI_MAX(INT8_MIN, GFI_MIN(rounded, INT8_MAX));
}

/* One product in each statement, so that no compiler fuses it with a sum. */
static float correct(const float *symbol, size_t i, float n, const gfi_coherent_demapping *d) {
  const float own_change = n * d->own_step[i], other_change = n * d->other_step[i];
  const float own = (d->own[i] + own_change) * symbol[i];
  const float other = (d->other[i] + other_change) * symbol[i ^ 1];
  return own + other;
}

static bool demap(int8_t *llr, const float *symbols, size_t count,
                  const gfi_coherent_demapping *d) {
  const size_t per_float = d->symbol_bits / 4;
  bool has_nan = false;
  for (size_t n = 0; n < count; n++, symbols += 4, llr += d->symbol_bits) {
    int8_t found[8];
    int values[4];
    for (size_t i = 0; i < 4; i++) {
      const float value = correct(symbols, i, (float)n, d);
      has_nan |= isnan(value);
      const float limit = GFI_COHERENT_LIMIT;
      values[i] = isnan(value) ? 0 : (int)lrintf(GFI_MAX(-limit, GFI_MIN(value, limit)));
      found[per_float * i] = to_llr(values[i]);
    }
    for (size_t i = 0; per_float == 2 && i < 4; i++) {
      const bool erased = !found[2 * i] && !found[2 * (i ^ 1)];
      found[2 * i + 1] = (int8_t)(erased ? 0 : to_llr(abs(values[i]) - d->threshold[i]));
    }
    for (size_t b = 0; b < d->symbol_bits; b++)
      llr[b] = found[d->order[b]];
  }
  return has_nan;
}

const gfi_coherent_kernels gfi_coherent_generic = {.demap = demap};
