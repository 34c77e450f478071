#include "kernels/measure.h"

#include "kernels/rounding.h"
#include <math.h>

enum { LANES = 1 };
typedef float lanes;
GFI_INLINE lanes lanes_root(lanes a) { return sqrtf(a); }
GFI_INLINE lanes lanes_below(lanes a, float b, lanes value) { return a < b ? value : 0; }

#include "kernels/measure_lanes.h"

static float power_of(const float *symbol, float scale) {
  const float i = symbol[0] * scale, q = symbol[1] * scale;
  return i * i + q * q;
}

static void add_moments(gfi_moments *sums, const float *symbols, size_t count, float scale,
                        float centre) {
  for (size_t s = 0; s < count; s++) {
    const float power = power_of(symbols + 2 * s, scale), excess = power - centre;
    if (power > 0 && power <= GFI_MAX_POWER) {
      sums->count++;
      sums->first += excess;
      sums->second += excess * excess;
    }
  }
}

static uint8_t bin_of(float magnitude, const float *symbol) {
  const bool silent = symbol[0] == 0 && symbol[1] == 0;
  return magnitude < GFI_BINS - 1 && !silent ? (uint8_t)magnitude : GFI_BINS - 1;
}

static void find_bins(uint8_t *bins, const float *symbols, size_t count, float scale, bool radial) {
  for (const float *symbol = symbols; symbol < symbols + 2 * count; symbol += 2) {
    if (radial) {
      *bins++ = bin_of(sqrtf(power_of(symbol, scale)), symbol);
    } else {
      *bins++ = bin_of(fabsf(symbol[0] * scale), symbol);
      *bins++ = bin_of(fabsf(symbol[1] * scale), symbol);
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

const gfi_measure_kernels gfi_measure_generic = {add_moments, find_bins, spread, quantize};
