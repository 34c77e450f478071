#include "kernels/measure.h"

#include "body/floats.h"

enum { LANES = VEC_FLOATS };
typedef vf32 lanes;
GFI_INLINE lanes lanes_root(lanes a) { return square_root(a); }
GFI_INLINE lanes lanes_below(lanes a, float b, lanes value) { return where(a < b, value); }

#include "kernels/measure_lanes.h"

GFI_INLINE vf32 powers(const float *symbols, float scale) {
  const vf32 low = load_ahead(symbols) * scale, high = load_ahead(symbols + VEC_FLOATS) * scale;
  return evens(low * low, high * high) + odds(low * low, high * high);
}

static void add_moments(gfi_moments *sums, const float *symbols, size_t count, float scale,
                        float centre) {
  enum { BLOCK = 4096 }; /* few enough terms for float sums */
  const size_t whole = count - count % VEC_FLOATS;
  for (size_t s = 0; s < whole;) {
    vf32 first = {0}, second = {0};
    vi32 counted = {0};
    for (const size_t end = GFI_MIN(s + BLOCK, whole); s < end; s += VEC_FLOATS) {
      const vf32 power = powers(symbols + 2 * s, scale);
      const vi32 counts = (vu32)power - 1 < (vu32)each(GFI_MAX_POWER);
      const vf32 excess = where(counts, power - centre);
      counted -= counts;
      first += excess;
      second = multiply_add(excess, excess, second);
    }
    for (size_t i = 0; i < VEC_FLOATS; i++) {
      sums->first += first[i];
      sums->second += second[i];
    }
    sums->count += (double)sum_counts(counted);
  }
  gfi_measure_generic.add_moments(sums, symbols + 2 * whole, count - whole, scale, centre);
}

/* Bins are offset by -128, which lets narrow() pass them all. */
GFI_INLINE vi32 bins_of(vf32 size, vi32 silent) {
  const vi32 inside = (size < GFI_BINS - 1) & ~silent;
  return (__builtin_convertvector(where(inside, size), vi32) | (~inside & (GFI_BINS - 1))) - 128;
}

GFI_INLINE vi32 radial_bins(const float *symbols, float scale) {
  const vf32 low = load_floats(symbols), high = load_floats(symbols + VEC_FLOATS);
  return bins_of(square_root(powers(symbols, scale)),
                 (evens(low, high) == 0) & (odds(low, high) == 0));
}

GFI_INLINE vi32 axis_bins(const float *symbols, float scale) {
  const vf32 values = magnitude(load_ahead(symbols));
  return bins_of(values * scale, (vi32)((vu64)values == 0));
}

static void find_bins(uint8_t *bins, const float *symbols, size_t count, float scale, bool radial) {
  const size_t part = radial ? VEC_FLOATS : VEC_FLOATS / 2;
  for (; count >= 4 * part; count -= 4 * part, bins += VEC_BYTES) {
    vi32 found[4];
    GFI_UNROLL(4)
    for (size_t i = 0; i < 4; i++, symbols += 2 * part)
      found[i] = radial ? radial_bins(symbols, scale) : axis_bins(symbols, scale);
    v_store(bins, narrow(found) ^ INT8_MIN);
  }
  gfi_measure_generic.find_bins(bins, symbols, count, scale, radial);
}

static void quantize(int8_t *llr, const void *floats, size_t count, float scale, uint32_t *erased,
                     uint32_t *clipped) {
  const char *from = floats;
  vi32 unknown = {0};
  size_t at = 0, extreme = 0;
  for (; at + VEC_BYTES <= count; at += VEC_BYTES) {
    vi32 rounded[4];
    GFI_UNROLL(4)
    for (size_t i = 0; i < 4; i++, from += VEC_BYTES) {
      const vf32 value = load_ahead(from) * scale;
      unknown -= is_nan(value);
      rounded[i] = round_floats(limit_to(where(~is_nan(value), value), 127));
    }
    extreme += store_llrs(llr + at, rounded);
  }
  *erased += (uint32_t)sum_counts(unknown);
  *clipped += (uint32_t)extreme;
  gfi_measure_generic.quantize(llr + at, from, count - at, scale, erased, clipped);
}

const gfi_measure_kernels GFI_TABLE(measure) = {add_moments, find_bins, spread, quantize};
