#include "kernels/measure.h"

#include "body/symbols.h"

enum { LANES = VEC_FLOATS };
typedef vf32 lanes;
GFI_INLINE lanes lanes_root(lanes a) { return square_root(a); }
GFI_INLINE lanes lanes_below(lanes a, float b, lanes value) { return where(a < b, value); }

#include "kernels/measure_lanes.h"

/* Of the symbols in two vectors. */
GFI_INLINE vf32 powers(const vf32 *values, float scale) {
  const vf32 low = values[0] * scale, high = values[1] * scale;
  return evens(low * low, high * high) + odds(low * low, high * high);
}

/* What follows the first `done` symbols of each run. */
GFI_INLINE gfi_symbol_runs rest_of(gfi_symbol_runs part, size_t done) {
  part.symbols = gfi_symbol_at(part.symbols, part.format, done);
  part.length -= done;
  return part;
}

typedef struct lane_moments {
  vf32 first, second, peak;
  vi32 count;
} lane_moments;

GFI_INLINE void flush_moments(gfi_moments *sums, lane_moments *m) {
  vf32 first = m->first, second = m->second, peak = m->peak;
  vf32 count = __builtin_convertvector(m->count, vf32);
  GFI_UNROLL(4)
  for (size_t lanes_left = VEC_FLOATS; lanes_left > 1; lanes_left /= 2) {
    first = evens(first, first) + odds(first, first);
    second = evens(second, second) + odds(second, second);
    count = evens(count, count) + odds(count, count);
    peak = vf_max(evens(peak, peak), odds(peak, peak));
  }
  *sums = (gfi_moments){sums->count + count[0], sums->first + first[0], sums->second + second[0],
                        GFI_MAX(sums->peak, peak[0])};
  *m = (lane_moments){0};
}

static void add_moments(gfi_moments *sums, const gfi_symbol_runs *given, float centre,
                        float limit) {
  enum { MAX_TERMS = 512 }; /* few enough for float sums */
  const gfi_symbol_runs part = *given;
  const size_t whole = part.length - part.length % VEC_FLOATS;
  const float scale = part.scale * gfi_symbol_unit(part.format);
  lane_moments m = {0};
  for (size_t run = 0, terms = 0; run < part.runs; run++)
    for (size_t s = 0; s < whole; s += VEC_FLOATS) {
      vf32 values[2];
      load_symbol_values(values, 2, part.symbols, part.format, 2 * (run * part.spacing + s));
      const vf32 power = powers(values, scale);
      const vi32 counts = (vu32)power - 1 < (vu32)each(limit);
      const vf32 excess = where(counts, power - centre);
      m.count -= counts;
      m.first += excess;
      m.second = multiply_add(excess, excess, m.second);
      m.peak = vf_max(m.peak, where(counts, power));
      if (++terms % MAX_TERMS == 0)
        flush_moments(sums, &m);
    }
  flush_moments(sums, &m);
  const gfi_symbol_runs rest = rest_of(part, whole);
  gfi_measure_generic.add_moments(sums, &rest, centre, limit);
}

/* Bins are offset by -128, which lets narrow() pass them all. */
GFI_INLINE vi32 bins_of(vf32 size, vi32 silent) {
  const vi32 inside = (size < GFI_BINS - 1) & ~silent;
  return (__builtin_convertvector(where(inside, size), vi32) | (~inside & (GFI_BINS - 1))) - 128;
}

/* One vector of bins, from value `first` on. */
GFI_INLINE vi32 bins_at(const gfi_symbol_runs *part, size_t first, float scale, bool radial) {
  vf32 v[2];
  load_symbol_values(v, radial ? 2 : 1, part->symbols, part->format, first);
  if (radial)
    return bins_of(square_root(powers(v, scale)),
                   (evens(v[0], v[1]) == 0) & (odds(v[0], v[1]) == 0));
  return bins_of(magnitude(v[0]) * scale, zero_symbols(v[0]));
}

GFI_INLINE void bin_run(uint8_t *bins, const gfi_symbol_runs *run, bool radial) {
  const float scale = run->scale * gfi_symbol_unit(run->format);
  const size_t step = radial ? VEC_FLOATS : VEC_FLOATS / 2;
  size_t s = 0;
  for (; s + 4 * step <= run->length; bins += VEC_BYTES) {
    vi32 found[4];
    GFI_UNROLL(4)
    for (size_t i = 0; i < 4; i++, s += step)
      found[i] = bins_at(run, 2 * s, scale, radial);
    v_store(bins, narrow(found) ^ INT8_MIN);
  }
  const gfi_symbol_runs rest = rest_of(*run, s);
  gfi_measure_generic.find_bins(bins, &rest, radial);
}

static void find_bins(uint8_t *bins, const gfi_symbol_runs *part, bool radial) {
  gfi_symbol_runs run = *part;
  run.runs = 1;
  for (size_t i = 0; i < part->runs; i++) {
    run.symbols = gfi_symbol_at(part->symbols, part->format, i * part->spacing);
    if (radial)
      bin_run(bins + i * run.length, &run, true);
    else
      bin_run(bins + 2 * i * run.length, &run, false);
  }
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

const gfi_measure_kernels GFI_TABLE(measure) = {add_moments, find_bins, add_mixture, quantize};
