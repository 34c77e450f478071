/* The multilevel kernels in generic C. Each lane's work is independent of the others'. */
#include "kernels/mlc.h"

#include "kernels/rounding.h"

#include <math.h>
#include <stdlib.h>

typedef float reals;
typedef int32_t integers;
typedef uint32_t words;
GFI_INLINE words bits_of(reals a) { return (words)gfi_float_bits(a); }
GFI_INLINE reals flip_sign(reals a, words by) {
  return gfi_bits_float((int32_t)(bits_of(a) ^ by >> 31 << 31));
}
GFI_INLINE reals fused(reals a, reals b, reals c) { return a * b + c; }
GFI_INLINE reals minimum(reals a, reals b) { return GFI_MIN(a, b); }
GFI_INLINE reals maximum(reals a, reals b) { return GFI_MAX(a, b); }
GFI_INLINE reals magnitude(reals a) { return fabsf(a); }
GFI_INLINE reals pick(integers first, reals a, reals b) { return first ? a : b; }
GFI_INLINE reals to_reals(integers a) { return (reals)a; }
GFI_INLINE integers to_integers(reals a) { return (integers)lrintf(a); }

#include "kernels/mlc_lanes.h"

enum { STEPS = GFI_MLC_CROSS_STEPS, SQUARE_STEPS = GFI_MLC_SQUARE_STEPS };

static int within(int value, int low, int high) { return GFI_MAX(GFI_MIN(value, high), low); }

static float value_at(const gfi_mlc_signal *signal, size_t lane) {
  return gfi_symbol_value(signal->symbols, signal->format, lane);
}

static float x_at(const gfi_mlc_signal *signal, size_t lane) {
  const float value = value_at(signal, lane);
  return isnan(value) ? 0 : scale_and_limit(value, signal->scale);
}

static float weight_at(const gfi_mlc_signal *signal, size_t lane) {
  return signal->weights ? signal->weights[lane] : signal->weight;
}

static gfi_mlc_counts demap_first(const gfi_mlc_signal *signal, int8_t *llr, int8_t *positions) {
  gfi_mlc_counts counts = {0};
  for (size_t i = 0; i < signal->lanes; i++) {
    const float x = x_at(signal, i);
    const int value =
        to_integers(first_llr(x, x_at(signal, i ^ 1), weight_at(signal, i), signal->amplitudes,
                              signal->amplitudes == GFI_MLC_CROSS));
    llr[i] = (int8_t)within(value, -INT8_MAX, INT8_MAX);
    positions[i] =
        (int8_t)within(position_of(x, signal->amplitudes == GFI_MLC_CROSS), INT8_MIN, INT8_MAX);
    counts.erased += isnan(value_at(signal, i)) != 0;
    counts.clipped += abs(value) >= INT8_MAX;
  }
  return counts;
}

static axis axis_at(const gfi_mlc_signal *signal, const gfi_mlc_query *query, size_t lane) {
  return (axis){x_at(signal, lane), query->priors ? (float)query->priors[lane] : 0,
                query->labels[lane]};
}

static void demap_soft(const gfi_mlc_signal *signal, const gfi_mlc_query *query, int8_t *llr) {
  for (size_t i = 0; i < signal->lanes; i++) {
    const axis own = axis_at(signal, query, i), other = axis_at(signal, query, i ^ 1);
    llr[i] = (int8_t)to_integers(
        soft_llr(&own, &other, (int)(i % 2), weight_at(signal, i), signal->amplitudes, query));
  }
}

#include "kernels/mlc_slice.h"

static void slice(uint8_t *bits, const int8_t *positions, const uint8_t *labels, size_t lanes,
                  uint32_t amplitudes, uint32_t level) {
  for (size_t i = 0; i < lanes; i += 2) {
    const int both[2] = {positions[i], positions[i + 1]}, known[2] = {labels[i], labels[i + 1]};
    for (unsigned lane = 0; lane < 2; lane++)
      gfi_set_bit(bits, i + lane, slice_lane(both, known, lane, amplitudes, level));
  }
}

static void insert(uint8_t *labels, const uint8_t *bits, size_t lanes, uint32_t level) {
  for (size_t i = 0; i < lanes; i++)
    labels[i] = (uint8_t)((labels[i] & ~(1U << level)) | gfi_bit(bits, i) << level);
}

static void map(float *symbols, const uint8_t *labels, size_t lanes, uint32_t amplitudes,
                float spacing) {
  for (size_t i = 0; i < lanes; i++) {
    const int amplitude = amplitudes == GFI_MLC_CROSS
                              ? cross_amplitude(labels[i], labels[i ^ 1], (int)(i % 2))
                              : labels[i];
    symbols[i] = centred(amplitude, amplitudes) * spacing;
  }
}

const gfi_mlc_kernels gfi_mlc_generic = {.demap_first = demap_first,
                                         .demap_soft = demap_soft,
                                         .slice = slice,
                                         .insert = insert,
                                         .map = map};

/* runs[i] has runs of 2^i ones, as far apart as they are long. */
static const uint64_t runs[] = {0x5555555555555555, 0x3333333333333333, 0x0F0F0F0F0F0F0F0F,
                                0x00FF00FF00FF00FF, 0x0000FFFF0000FFFF, 0x00000000FFFFFFFF};

void gfi_mlc_share_bits(uint8_t *lanes, const uint8_t *bits, size_t symbols) {
  for (size_t i = 0; i < symbols; i += 32) {
    uint64_t word = gfi_load_word(bits + i / 8) >> 32;
    for (unsigned step = 5; step--;)
      word = (word | word << (1U << step)) & runs[step];
    gfi_store_word(lanes + i / 4, word * 3);
  }
}

void gfi_mlc_unshare_bits(uint8_t *bits, const uint8_t *lanes, size_t symbols) {
  for (size_t i = 0; i < symbols; i += 32) {
    uint64_t word = gfi_load_word(lanes + i / 4) >> 1 & runs[0];
    for (unsigned step = 0; step < 5; step++)
      word = (word | word >> (1U << step)) & runs[step + 1];
    gfi_store_word(bits + i / 8, word << 32);
  }
}

void gfi_mlc_extrinsic(int8_t *priors, const int8_t *posteriors, const int8_t *llr, size_t count) {
  for (size_t i = 0; i < count; i++)
    priors[i] = (int8_t)within(posteriors[i] - llr[i], -INT8_MAX, INT8_MAX);
}

void gfi_mlc_equalise(float *equalised, const void *symbols, gfec_format format, const float *gains,
                      size_t count) {
  for (size_t i = 0; i < count; i++) {
    const float inverse = gains[i] != 0 ? 1 / gains[i] : 0;
    equalised[2 * i] = gfi_symbol_value(symbols, format, 2 * i) * inverse;
    equalised[2 * i + 1] = gfi_symbol_value(symbols, format, 2 * i + 1) * inverse;
  }
}

void gfi_mlc_weigh(float *weights, const float *snrs, size_t count, float factor) {
  for (size_t i = 0; i < count; i++)
    weights[2 * i] = weights[2 * i + 1] =
        snrs[i] > 0 ? minimum(snrs[i] * factor, GFI_MLC_MAX_WEIGHT) : 0;
}
