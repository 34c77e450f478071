/* The multilevel kernels, a vector of lanes at a time. kernels/mlc.c explains the slicers. */
#include "kernels/mlc.h"

#include "body/symbols.h"

typedef vf32 reals;
typedef vi32 integers;
typedef vu32 words;
GFI_INLINE words bits_of(reals a) { return (words)a; }
GFI_INLINE reals flip_sign(reals a, words by) { return (reals)((words)a ^ (by & 0x80000000)); }
GFI_INLINE reals fused(reals a, reals b, reals c) { return multiply_add(a, b, c); }
GFI_INLINE reals minimum(reals a, reals b) { return vf_min(a, b); }
GFI_INLINE reals maximum(reals a, reals b) { return vf_max(a, b); }

GFI_INLINE reals pick(integers first, reals a, reals b) {
  return (reals)((first & (vi32)a) | (~first & (vi32)b));
}
GFI_INLINE reals to_reals(integers a) { return __builtin_convertvector(a, reals); }
GFI_INLINE integers to_integers(reals a) { return round_floats(a); }

#include "kernels/mlc_lanes.h"

enum { STEPS = GFI_MLC_CROSS_STEPS, SQUARE_STEPS = GFI_MLC_SQUARE_STEPS };

/* Each lane gets the value of its symbol's other axis. */
GFI_INLINE vi32 other_axis(vi32 a) { return (vi32)((vu64)a << 32 | (vu64)a >> 32); }
GFI_INLINE vi8 other_byte(vi8 a) { return (vi8)((vu16)a << 8 | (vu16)a >> 8); }
GFI_INLINE vi32 q_lanes(void) { return (vi32)((vu64){0} + ((uint64_t)1 << 32)); }

/* For the rare block that is the last, or holds NaN or a value out of range. */
static __attribute__((noinline)) uint32_t load_irregular_block(reals *x, gfi_mlc_signal signal,
                                                               size_t lane) {
  memset(x, 0, 4 * sizeof *x);
  for (size_t i = 0; i < GFI_MIN(signal.lanes - lane, VEC_BYTES); i++)
    x[i / VEC_FLOATS][i % VEC_FLOATS] = gfi_symbol_value(signal.symbols, signal.format, lane + i);
  uint32_t erased = 0;
  for (size_t v = 0; v < 4; v++) {
    const vi32 missing = is_nan(x[v]);
    erased += (uint32_t)__builtin_popcountll(v_signs((vi8)missing)) / 4;
    x[v] = scale_and_limit(pick(missing, all(0), x[v]), signal.scale);
  }
  return erased;
}

/* Four vectors of x from `lane` on. Returns how many were NaN. */
GFI_INLINE uint32_t load_block(reals *x, const gfi_mlc_signal *signal, size_t lane) {
  if (lane + VEC_BYTES <= signal->lanes) {
    const float scale = signal->scale * gfi_symbol_unit(signal->format);
    load_symbol_values(x, 4, signal->symbols, signal->format, lane);
    reals energy = all(0);
    GFI_UNROLL(4)
    for (size_t v = 0; v < 4; v++) {
      x[v] *= scale;
      energy = fused(x[v], x[v], energy);
    }
    if (__builtin_expect(!v_signs((vi8)((vu32)energy > (vu32)all(MAX_AMPLITUDE * MAX_AMPLITUDE))),
                         1))
      return 0;
  }
  reals irregular[4];
  const uint32_t erased = load_irregular_block(irregular, *signal, lane);
  for (size_t v = 0; v < 4; v++)
    x[v] = irregular[v];
  return erased;
}

/* The signal is passed by value, so that the stores of LLRs cannot alias it. */
GFI_INLINE gfi_mlc_counts demap_first_floats(gfi_mlc_signal signal, int8_t *llr, int8_t *positions,
                                             bool cross, bool weighted) {
  gfi_mlc_counts counts = {0};
  for (size_t lane = 0; lane < signal.lanes; lane += VEC_BYTES) {
    reals x[4];
    vi32 llrs[4], places[4];
    counts.erased += load_block(x, &signal, lane);
    GFI_UNROLL(4)
    for (size_t v = 0; v < 4; v++) {
      const size_t at = lane + v * VEC_FLOATS;
      const reals weight =
          weighted && at < signal.lanes ? (reals)v_load(signal.weights + at) : all(signal.weight);
      llrs[v] = to_integers(
          first_llr(x[v], (reals)other_axis((vi32)x[v]), weight, signal.amplitudes, cross));
      places[v] = position_of(x[v], cross);
    }
    counts.clipped += (uint32_t)store_llrs(llr + lane, llrs);
    v_store(positions + lane, narrow(places));
  }
  return counts;
}

/* first_llr of a square QAM in 16 bits, which takes half the instructions. Between these weights
 * it is within 0.4 of an LLR step before rounding. The third point matters up to the middle one. */
enum { MIN_WORD_WEIGHT = 4, MAX_THIRD_WEIGHT = 140, MAX_WORD_WEIGHT = 256 };
enum { UNIT = 1 << GFI_MLC_FINE_BITS };

typedef struct word_demapper {
  vi16 last;       /* the outermost decision boundary */
  vi16 third_from; /* the distance from a boundary at which the third point begins to count */
  vi16 third_gain, gain;
} word_demapper;

static word_demapper word_demapper_for(const gfi_mlc_signal *signal) {
  const float weight = signal->weight, slope = 4 * JACOBIAN_SLOPE * weight;
  const float from = GFI_MAX(2 * JACOBIAN_SLOPE * weight - JACOBIAN_ROOT, 0) / slope;
  const float third_gain = weight > MAX_THIRD_WEIGHT ? 0 : slope * slope / (2 * weight) * UNIT;
  const vi16 zero = {0};
  return (word_demapper){zero + (int16_t)((signal->amplitudes / 2 - 1) * UNIT),
                         zero + (int16_t)(from * UNIT + 0.5F), zero + (int16_t)(third_gain + 0.5F),
                         zero + (int16_t)(2 * weight * 32768 / UNIT + 0.5F)};
}

GFI_INLINE vi16 first_llr_words(vi16 x, const word_demapper *by) {
  const vi16 size = word_size(word_max(x, (vi16){0} - INT16_MAX)), outside = size - by->last;
  const vi16 offset = word_max((vi16)(((vu16)size + UNIT / 2) % UNIT) - UNIT / 2, outside);
  const vi16 distance = word_size(offset);
  const vi16 excess = word_max(distance - by->third_from, (vi16){0}) & outside >> 15;
  const vi16 scaled = (vi16)((vu16)excess << 5);
  const vi16 third = word_product(word_product(scaled, by->third_gain), scaled);
  const vi16 llr = word_product(distance - third, by->gain);
  const vi16 parity = (vi16)((vu16)(outside - offset) << (15 - GFI_MLC_FINE_BITS));
  const vi16 negative = ~(offset ^ x ^ parity) >> 15;
  return (llr ^ negative) - negative;
}

static gfi_mlc_counts demap_first_words(gfi_mlc_signal signal, int8_t *llr, int8_t *positions) {
  const word_demapper by = word_demapper_for(&signal);
  gfi_mlc_counts counts = {0};
  for (size_t lane = 0; lane < signal.lanes; lane += VEC_BYTES) {
    reals x[4];
    counts.erased += load_block(x, &signal, lane);
    const vi16 low = pack_words(fixed_point(x[0]), fixed_point(x[1]));
    const vi16 high = pack_words(fixed_point(x[2]), fixed_point(x[3]));
    const vi8 llrs = pack_bytes(first_llr_words(low, &by), first_llr_words(high, &by));
    counts.clipped += (uint32_t)store_counting(llr + lane, v_max(llrs, v_splat(-127)));
    v_store(positions + lane,
            pack_bytes(low >> POSITION_SHIFT(false), high >> POSITION_SHIFT(false)));
  }
  return counts;
}

static gfi_mlc_counts demap_first(const gfi_mlc_signal *signal, int8_t *llr, int8_t *positions) {
  if (signal->amplitudes == GFI_MLC_CROSS)
    return signal->weights ? demap_first_floats(*signal, llr, positions, true, true)
                           : demap_first_floats(*signal, llr, positions, true, false);
  if (signal->weights)
    return demap_first_floats(*signal, llr, positions, false, true);
  return signal->weight >= MIN_WORD_WEIGHT && signal->weight <= MAX_WORD_WEIGHT
             ? demap_first_words(*signal, llr, positions)
             : demap_first_floats(*signal, llr, positions, false, false);
}

static void demap_soft(const gfi_mlc_signal *signal, const gfi_mlc_query *query, int8_t *llr) {
  for (size_t lane = 0; lane < signal->lanes; lane += VEC_BYTES) {
    reals x[4];
    load_block(x, signal, lane);
    vi32 llrs[4] = {{0}};
    for (size_t v = 0, at = lane; v < 4 && at < signal->lanes; v++, at += VEC_FLOATS) {
      const axis own = {x[v], query->priors ? to_reals(widen(query->priors + at)) : all(0),
                        widen((const int8_t *)query->labels + at)};
      const axis other = {(reals)other_axis((vi32)own.x), (reals)other_axis((vi32)own.prior),
                          other_axis(own.label)};
      const reals weight =
          signal->weights ? (reals)v_load(signal->weights + at) : all(signal->weight);
      llrs[v] = to_integers(soft_llr(&own, &other, q_lanes(), weight, signal->amplitudes, query));
    }
    v_store(llr + lane, narrow(llrs));
  }
}

/* The slicers leave each decision in a byte's sign. */
GFI_INLINE vi8 slice_square(vi8 position, vi8 label, int amplitudes, uint32_t level) {
  const vu8 low = (vu8)((vu16)(label & (int8_t)((1 << level) - 1)) * SQUARE_STEPS);
  const vu8 below = low + (uint8_t)(128 - SQUARE_STEPS * amplitudes / 2);
  const vi8 rounded = v_addus(v_subus(position ^ INT8_MIN, (vi8)below),
                              v_splat((int8_t)((SQUARE_STEPS / 2 << level) - SQUARE_STEPS / 2)));
  return (vi8)((vu16)v_minu(rounded, v_splat((int8_t)(SQUARE_STEPS * amplitudes - 1)))
               << (4 - level));
}

GFI_INLINE vi8 slice_cross(vi8 position, vi8 label, uint32_t level) {
  const vi8 odd = -(label & 1),
            near = v_max(v_min(position, v_splat(3 * STEPS + 6)), v_splat(-3 * STEPS - 7));
  const vi8 own = near + STEPS / 2 - (odd & STEPS);
  const vi8 x = own ^ odd, y = other_byte(x), size_x = v_max(x, ~x), size_y = other_byte(size_x);
  if (level == 1)
    return ((size_x - STEPS) ^ (size_y - STEPS)) | (v_max(x, y) + STEPS);
  const vi8 edge = ~(own + (other_byte(own) ^ (vi8)((vu16){0} + 0x00FF)));
  const vi8 corner = (~v_subs(x + size_y, v_splat(2 * STEPS)) & (~x | y)) ^ odd;
  const vi8 on_edge = (vi8)((vu16)label << 6);
  return (on_edge & edge) | (~on_edge & corner);
}

GFI_INLINE void store_signs(uint8_t *bits, vi8 values) {
  const uint64_t packed =
      v_signs(v_lookup(values, v_table((uint64_t[]){0x0001020304050607, 0x08090A0B0C0D0E0F})));
  memcpy(bits, &packed, VEC_BYTES / 8);
}

static void slice(uint8_t *bits, const int8_t *positions, const uint8_t *labels, size_t lanes,
                  uint32_t amplitudes, uint32_t level) {
  if (amplitudes == GFI_MLC_CROSS)
    for (size_t i = 0; i < lanes; i += VEC_BYTES)
      store_signs(bits + i / 8, slice_cross(v_load(positions + i), v_load(labels + i), level));
  else
    for (size_t i = 0; i < lanes; i += VEC_BYTES)
      store_signs(bits + i / 8,
                  slice_square(v_load(positions + i), v_load(labels + i), (int)amplitudes, level));
}

static void insert(uint8_t *labels, const uint8_t *bits, size_t lanes, uint32_t level) {
  const vi8 mask = v_splat((int8_t)(1 << level)), own_bit = (vi8)((vu64){0} + 0x0102040810204080);
  for (size_t i = 0; i < lanes; i += VEC_BYTES) {
    const vi8 set = v_minu(spread_bytes(bits + i / 8) & own_bit, v_splat(1));
    v_store(labels + i, (v_load(labels + i) & ~mask) | (vi8)((vu16)set << level));
  }
}

static void map(float *symbols, const uint8_t *labels, size_t lanes, uint32_t amplitudes,
                float spacing) {
  for (size_t i = 0; i < lanes; i += VEC_FLOATS) {
    vi32 amplitude = widen((const int8_t *)labels + i);
    if (amplitudes == GFI_MLC_CROSS)
      amplitude = cross_amplitude(amplitude, other_axis(amplitude), q_lanes());
    const reals values = centred(amplitude, amplitudes) * spacing;
    if (i + VEC_FLOATS <= lanes)
      v_store(symbols + i, (vi8)values);
    else
      memcpy(symbols + i, &values, (lanes - i) * sizeof *symbols);
  }
}

const gfi_mlc_kernels GFI_TABLE(mlc) = {.demap_first = demap_first,
                                        .demap_soft = demap_soft,
                                        .slice = slice,
                                        .insert = insert,
                                        .map = map};
