#include "kernels/sync.h"

#include "body/planes.h"

/* Lane k of PICK(a, b, index) is lane index(k) of `a` followed by `b`. */
#define FOUR(index, k) index(k), index((k) + 1), index((k) + 2), index((k) + 3)
#if VEC_BYTES == 64
#define EACH_LANE(index) FOUR(index, 0), FOUR(index, 4), FOUR(index, 8), FOUR(index, 12)
#elif VEC_BYTES == 32
#define EACH_LANE(index) FOUR(index, 0), FOUR(index, 4)
#else
#define EACH_LANE(index) FOUR(index, 0)
#endif
#ifdef __clang__
#define PICK(a, b, index) __builtin_shufflevector(a, b, EACH_LANE(index))
#else
#define PICK(a, b, index) __builtin_shuffle(a, b, (vi32){EACH_LANE(index)})
#endif

/* These keep within groups of four lanes, or move whole groups, which is faster. */
#define EVEN_IN_GROUP(k) ((k) / 4 * 4 + (k) % 2 * 2 + (k) / 2 % 2 * VEC_FLOATS)
#define ODD_IN_GROUP(k) (EVEN_IN_GROUP(k) + 1)
#define EVEN_GROUP(k) ((k) / 4 * 8 + (k) % 4)
#define ODD_GROUP(k) (EVEN_GROUP(k) + 4)

/* Gives an inlined function its last argument, the format, as a constant. */
#define FOR_FORMAT(function, format, ...)                                                          \
  ((format) == GFEC_CF32   ? function(__VA_ARGS__, GFEC_CF32)                                      \
   : (format) == GFEC_CI16 ? function(__VA_ARGS__, GFEC_CI16)                                      \
   : (format) == GFEC_CI8  ? function(__VA_ARGS__, GFEC_CI8)                                       \
                           : function(__VA_ARGS__, GFEC_CU8))

GFI_INLINE vf32 to_floats(vi32 values) { return __builtin_convertvector(values, vf32); }

/* Samples k onwards. Integers keep their own scale, and an unsigned type its offset. */
GFI_INLINE pair load_samples(const void *samples, size_t k, gfec_format format) {
  const int8_t *at = (const int8_t *)samples + k * gfi_symbol_bytes(format);
  if (format == GFEC_CI16) {
    const vi32 both = (vi32)v_load(at);
    return (pair){to_floats((vi32)((vu32)both << 16) >> 16), to_floats(both >> 16)};
  }
  const int mask = format == GFEC_CU8 ? 255 : -1;
  const vf32 a = format == GFEC_CF32 ? load_floats(at) : to_floats(widen(at) & mask);
  const vf32 b =
      format == GFEC_CF32 ? load_floats(at + VEC_BYTES) : to_floats(widen(at + VEC_FLOATS) & mask);
  return (pair){evens(a, b), odds(a, b)};
}

GFI_INLINE float scale_of(gfec_format format) {
  return format == GFEC_CF32 ? 1 : format == GFEC_CI16 ? 0x1p-15F : 0x1p-7F;
}
GFI_INLINE float zero_of(gfec_format format) { return format == GFEC_CU8 ? 127.5F : 0; }

GFI_INLINE gfi_sample_sums measure_as(const void *samples, size_t count, gfec_format format) {
  pair sum = {{0}, {0}};
  vf32 energy = {0}, peak = {0};
  for (size_t k = 0; k < count; k += VEC_FLOATS) {
    const pair raw = load_samples(samples, k, format);
    const pair x = {raw.i - zero_of(format), raw.q - zero_of(format)};
    const vf32 power = power_of(x);
    sum = (pair){sum.i + x.i, sum.q + x.q};
    energy += power;
    peak = vf_max(peak, power);
  }
  for (size_t left = VEC_FLOATS; left > 1; left /= 2)
    peak = vf_max(evens(peak, peak), odds(peak, peak));
  const float scale = scale_of(format);
  const vf32 sums = sum_lanes(sum.i, sum.q) * scale;
  return (gfi_sample_sums){sums[0], sums[1], sum_lanes(energy, energy)[0] * (scale * scale),
                           peak[0] * (scale * scale)};
}

static gfi_sample_sums measure(const void *samples, gfec_format format, size_t count) {
  return FOR_FORMAT(measure_as, format, samples, count);
}

GFI_INLINE void mix_as(const void *samples, size_t count, const gfi_mixer *by, gfi_planes out,
                       gfec_format format) {
  /* Each lane's phasor is a product of powers of the step, chosen by the bits of its number. */
  const vi32 lanes = (vi32)v_load(counting);
  const float scale = scale_of(format);
  pair phasor = {each(by->phasor[0] * scale), each(by->phasor[1] * scale)};
  pair step = {each(by->step[0]), each(by->step[1])};
  for (int bit = 1; bit < VEC_FLOATS; bit *= 2, step = times(step, step)) {
    const vi32 chosen = (lanes & bit) != 0;
    phasor = times(phasor, (pair){1 + where(chosen, step.i - 1), where(chosen, step.q)});
  }
  const pair slope = {each(by->dc_slope[0] / scale), each(by->dc_slope[1] / scale)};
  pair dc = {by->dc[0] / scale + zero_of(format) + to_floats(lanes) * slope.i,
             by->dc[1] / scale + zero_of(format) + to_floats(lanes) * slope.q};
  const vf32 keep_i = each(1 - by->image[0]), keep_q = each(1 + by->image[0]);
  const vf32 leak = each(-by->image[1]);
  for (size_t k = 0; k < count; k += VEC_FLOATS, phasor = times(phasor, step)) {
    const pair x = load_samples(samples, k, format), d = {x.i - dc.i, x.q - dc.q};
    const pair balanced = {multiply_add(d.i, keep_i, d.q * leak),
                           multiply_add(d.q, keep_q, d.i * leak)};
    store_pair(out, k, times(balanced, phasor));
    dc = (pair){dc.i + slope.i * (float)VEC_FLOATS, dc.q + slope.q * (float)VEC_FLOATS};
  }
}

static void mix(const void *samples, gfec_format format, size_t count, const gfi_mixer *by,
                gfi_planes out) {
  FOR_FORMAT(mix_as, format, samples, count, by, out);
}

GFI_INLINE vf32 fold(vf32 a, vf32 b) {
  return PICK(a, b, EVEN_IN_GROUP) + PICK(a, b, ODD_IN_GROUP);
}

/* Adds up each of VEC_FLOATS / 4 vectors, a group of four lanes at a time. */
GFI_INLINE vf32 fold_groups(vf32 *parts) {
  GFI_UNROLL(2)
  for (size_t left = VEC_FLOATS / 8; left; left /= 2)
    GFI_UNROLL(2)
  for (size_t k = 0; k < left; k++)
    parts[k] = PICK(parts[2 * k], parts[2 * k + 1], EVEN_GROUP) +
               PICK(parts[2 * k], parts[2 * k + 1], ODD_GROUP);
  return parts[0];
}

/* One output, still spread over the lanes. */
GFI_INLINE vf32 convolve(const gfi_polyphase *by, size_t taps, gfi_planes in, uint64_t position) {
  const float *row =
      by->rows + ((position & UINT32_MAX) >> (GFI_FRACTION_BITS - by->phase_bits)) * taps;
  const gfi_planes at = gfi_planes_at(in, (ptrdiff_t)(position >> GFI_FRACTION_BITS));
  pair sum = {load_floats(row) * load_floats(at.i), load_floats(row) * load_floats(at.q)};
  GFI_UNROLL(4)
  for (size_t t = VEC_FLOATS; t < taps; t += VEC_FLOATS)
    sum = (pair){multiply_add(load_floats(row + t), load_floats(at.i + t), sum.i),
                 multiply_add(load_floats(row + t), load_floats(at.q + t), sum.q)};
  return fold(sum.i, sum.q);
}

GFI_INLINE void filter_by(gfi_polyphase by, size_t taps, gfi_planes in, uint64_t position,
                          uint64_t step, size_t count, float *pairs) {
  size_t k = 0;
  for (; k + VEC_FLOATS / 2 <= count; k += VEC_FLOATS / 2) {
    vf32 parts[VEC_FLOATS / 4];
    GFI_UNROLL(4)
    for (size_t n = 0; n < VEC_FLOATS / 4; n++, position += 2 * step)
      parts[n] = fold(convolve(&by, taps, in, position), convolve(&by, taps, in, position + step));
    store_floats(pairs + 2 * k, fold_groups(parts));
  }
  for (; k < count; k++, position += step) {
    const vf32 one = convolve(&by, taps, in, position), both = fold(one, one);
    const vf32 sum = fold_groups((vf32[]){both, both, both, both});
    pairs[2 * k] = sum[0];
    pairs[2 * k + 1] = sum[1];
  }
}

/* Short filters gain most from a loop of known length. */
static void filter(const gfi_polyphase *by, gfi_planes in, uint64_t position, uint64_t step,
                   size_t count, float *pairs) {
  if (by->taps == 32)
    filter_by(*by, 32, in, position, step, count, pairs);
  else if (by->taps == 48)
    filter_by(*by, 48, in, position, step, count, pairs);
  else
    filter_by(*by, by->taps, in, position, step, count, pairs);
}

static gfi_sample_sums edge_products(const float *a, const float *b, gfi_planes phasors,
                                     size_t count, gfi_planes out) {
  pair sum = {{0}, {0}};
  vf32 energy = {0};
  for (size_t k = 0; k < count; k += VEC_FLOATS) {
    const pair x = load_samples(a, k, GFEC_CF32), y = load_samples(b, k, GFEC_CF32);
    const pair product = times((pair){power_of(x) - power_of(y), -2 * times_conjugate(x, y).i},
                               load_pair(phasors, k));
    store_pair(out, k, product);
    sum = (pair){sum.i + product.i, sum.q + product.q};
    energy += power_of(x) + power_of(y);
  }
  const vf32 sums = sum_lanes(sum.i, sum.q);
  return (gfi_sample_sums){sums[0], sums[1], sum_lanes(energy, energy)[0], 0};
}

const gfi_sync_kernels GFI_TABLE(sync) = {
    .measure = measure, .mix = mix, .filter = filter, .edge_products = edge_products};
