#include "kernels/measure.h"

#include "kernels/rounding.h"
#include <math.h>

enum { LANES = 1 };
typedef float lanes;
GFI_INLINE lanes lanes_root(lanes a) { return sqrtf(a); }
GFI_INLINE lanes lanes_below(lanes a, float b, lanes value) { return a < b ? value : 0; }

#include "kernels/measure_lanes.h"

/* Reads symbol `index`, and returns its scaled power. */
GFI_INLINE float read_symbol(float *symbol, const gfi_symbol_runs *part, size_t index) {
  symbol[0] = gfi_symbol_value(part->symbols, part->format, 2 * index);
  symbol[1] = gfi_symbol_value(part->symbols, part->format, 2 * index + 1);
  const float i = symbol[0] * part->scale, q = symbol[1] * part->scale;
  return i * i + q * q;
}

static void add_moments(gfi_moments *sums, const gfi_symbol_runs *part, float centre, float limit) {
  gfi_moments m = *sums;
  for (size_t run = 0; run < part->runs; run++)
    for (size_t s = 0; s < part->length; s++) {
      float symbol[2];
      const float power = read_symbol(symbol, part, run * part->spacing + s);
      if (power > 0 && power <= limit) {
        m.count++;
        m.first += power - centre;
        m.second += (power - centre) * (power - centre);
        m.peak = GFI_MAX(m.peak, power);
      }
    }
  *sums = m;
}

static uint8_t bin_of(float magnitude, const float *symbol) {
  const bool silent = symbol[0] == 0 && symbol[1] == 0;
  return magnitude < GFI_BINS - 1 && !silent ? (uint8_t)magnitude : GFI_BINS - 1;
}

static void find_bins(uint8_t *restrict bins, const gfi_symbol_runs *part, bool radial) {
  for (size_t run = 0; run < part->runs; run++)
    for (size_t s = 0; s < part->length; s++) {
      float symbol[2];
      const float power = read_symbol(symbol, part, run * part->spacing + s);
      if (radial) {
        *bins++ = bin_of(sqrtf(power), symbol);
      } else {
        *bins++ = bin_of(fabsf(symbol[0] * part->scale), symbol);
        *bins++ = bin_of(fabsf(symbol[1] * part->scale), symbol);
      }
    }
}

static void quantize(int8_t *restrict llr, const void *restrict floats, size_t count, float scale,
                     uint32_t *erased, uint32_t *clipped) {
  uint32_t unknown = 0, extreme = 0;
  for (size_t i = 0; i < count; i++) {
    float value;
    memcpy(&value, (const char *)floats + i * sizeof value, sizeof value);
    value *= scale;
    const int32_t nan = gfi_magnitude_bits(value) > gfi_float_bits(INFINITY);
    llr[i] = (int8_t)(gfi_round_llr(value) & (nan - 1));
    unknown += nan;
    extreme += (llr[i] == 127) | (llr[i] == -127);
  }
  *erased += unknown;
  *clipped += extreme;
}

const gfi_measure_kernels gfi_measure_generic = {add_moments, find_bins, add_mixture, quantize};
