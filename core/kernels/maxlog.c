/* Inner loops run over LANES independent values, so that compilers vectorise them. */
#include "kernels/maxlog.h"

#include "kernels/rounding.h"
#include <stdlib.h>

enum { LANES = 32 };
typedef int16_t lanes[LANES];

/* Right up to 2^22: the sum's last bit is worth 1. */
GFI_INLINE int32_t nearest(float value) {
  return (int32_t)((uint32_t)gfi_float_bits(value + 0x1.8p23F) - 0x4B400000);
}

/* Reads the job's values from `first` on. */
GFI_INLINE void read_values(float *restrict to, size_t count, const gfi_maxlog_job *job,
                            size_t first) {
  if (job->format == GFEC_CF32)
    memcpy(to, (const char *)job->symbols + first * sizeof *to, count * sizeof *to);
  else
    gfi_modem_generic.to_floats(to, gfi_symbol_at(job->symbols, job->format, first / 2),
                                job->format, count / 2);
}

/* Scales and rounds every `step`th value. Returns whether they were in range. */
GFI_INLINE bool to_fixed_point(int16_t *restrict to, const float *from, size_t step,
                               const float *scales) {
  int32_t beyond = 0;
  for (size_t i = 0; i < LANES; i++) {
    const float value = from[i * step] * scales[i];
    beyond |= gfi_float_bits(GFI_MAXLOG_LIMIT) - gfi_magnitude_bits(value);
    const int32_t size = GFI_MIN(gfi_magnitude_bits(value), gfi_float_bits(0x1p16F));
    const int32_t whole = nearest(gfi_bits_float(size | (gfi_float_bits(value) & INT32_MIN)));
    to[i] = (int16_t)GFI_MAX(GFI_MIN(whole, INT16_MAX), INT16_MIN);
  }
  return beyond >= 0;
}

/* `kept` is 0 for an erasure, and else -1. */
GFI_INLINE size_t store_llrs(int8_t *restrict to, const int16_t *llr, const int16_t *kept) {
  uint8_t clipped = 0;
  for (size_t i = 0; i < LANES; i++) {
    to[i] = (int8_t)(GFI_MAX(GFI_MIN(llr[i], 127), -127) & kept[i]);
    clipped += (to[i] == 127) | (to[i] == -127);
  }
  return clipped;
}

GFI_INLINE void bit_level_llrs(int16_t *restrict llr, const int16_t *t, const int16_t *flip,
                               const int16_t *spacings, int levels) {
  lanes size;
  for (size_t i = 0; i < LANES; i++) {
    const int16_t limited = (int16_t)GFI_MAX(GFI_MIN(t[i], 127), -127),
                  opposite = (int16_t)-limited;
    llr[i] = size[i] = GFI_MAX(limited, opposite);
  }
  for (int term = 1; term < GFI_MIN(levels, GFI_QAM_TERMS); term++)
    for (size_t i = 0; i < LANES; i++) {
      size[i] = (int16_t)(size[i] - spacings[i]);
      llr[i] = (int16_t)(llr[i] + GFI_MAX(size[i], 0));
    }
  for (size_t i = 0; i < LANES; i++)
    llr[i] = (int16_t)((t[i] ^ flip[i]) < 0 ? -llr[i] : llr[i]);
}

static void find_spacings(int16_t *spacings, float *scales, const gfi_maxlog_job *job, size_t at,
                          bool rounded) {
  for (size_t i = 0; i < LANES; i++) {
    const float wanted = job->snrs ? job->spacing * job->snrs[(at + i) / 2] : job->spacing;
    const float spacing = wanted > 0 ? GFI_MIN(wanted, GFI_MAX_SPACING) : 0;
    spacings[i] = (int16_t)nearest(spacing);
    scales[i] = job->scale * (rounded ? (float)spacings[i] : spacing);
  }
}

static size_t demap_square_qam(const gfi_maxlog_job *job, const gfi_square_qam *qam) {
  lanes flips[GFI_MAX_BIT_LEVELS], spacings, t, llr, kept;
  float scales[LANES], values[LANES];
  for (unsigned d = 0; d < qam->depth; d++)
    for (size_t i = 0; i < LANES; i++)
      flips[d][i] = (int16_t)(qam->sign[d][i % 2] < 0 ? -1 : 0);
  size_t clipped = 0;
  for (size_t at = 0; at < 2 * job->count; at += LANES) {
    if (!at || job->snrs)
      find_spacings(spacings, scales, job, at, qam->depth > 1);
    read_values(values, LANES, job, at);
    if (!to_fixed_point(t, values, 1, scales))
      return GFI_OUT_OF_RANGE;
    for (size_t i = 0; i < LANES; i += 2)
      kept[i] = kept[i + 1] = (int16_t) - ((values[i] != 0) | (values[i + 1] != 0));
    for (unsigned d = 0; d < qam->depth; d++) {
      const int levels = 1 << (qam->depth - 1 - d);
      bit_level_llrs(llr, t, flips[d], spacings, levels);
      clipped += store_llrs(job->planes + d * job->stride + at, llr, kept);
      for (size_t i = 0; levels > 1 && i < LANES; i++)
        t[i] = (int16_t)((uint16_t)(t[i] < 0 ? -t[i] : t[i]) - levels / 2 * spacings[i]);
    }
  }
  return clipped;
}

GFI_INLINE int16_t product(int16_t a, int16_t b) { return (int16_t)(((a * b >> 14) + 1) >> 1); }

/* The LLR of the first of `bits` label bits. Leaves the metrics of the labels without it. */
GFI_INLINE void marginalise(int16_t *restrict llr, lanes *metrics, unsigned bits,
                            const gfi_maxlog_job *job) {
  const size_t half = (size_t)1 << (bits - 1);
  lanes zero, one;
  memcpy(zero, metrics[0], sizeof zero);
  memcpy(one, metrics[half], sizeof one);
  for (size_t p = 0; p < half; p++) {
    int16_t *restrict low = metrics[p], *restrict high = metrics[p + half];
    for (size_t i = 0; i < LANES; i++) {
      zero[i] = GFI_MAX(zero[i], low[i]);
      one[i] = GFI_MAX(one[i], high[i]);
      low[i] = GFI_MAX(low[i], high[i]);
    }
  }
  for (size_t i = 0; i < LANES; i++) {
    const int difference = GFI_MAX(GFI_MIN(zero[i] - one[i], INT16_MAX), INT16_MIN);
    llr[i] = product((int16_t)difference, job->factor);
  }
}

static size_t demap_points(const gfi_maxlog_job *job, const gfi_fixed_point *points,
                           unsigned bits) {
  lanes metrics[1 << GFI_MAXLOG_BITS], in_phase, quadrature, llr, kept;
  float scales[LANES], values[2 * LANES];
  for (size_t i = 0; i < LANES; i++)
    scales[i] = job->scale;
  size_t clipped = 0;
  for (size_t at = 0; at < job->count; at += LANES) {
    read_values(values, 2 * LANES, job, 2 * at);
    if (!to_fixed_point(in_phase, values, 2, scales) ||
        !to_fixed_point(quadrature, values + 1, 2, scales))
      return GFI_OUT_OF_RANGE;
    for (size_t i = 0; i < LANES; i++)
      kept[i] = (int16_t) - ((in_phase[i] | quadrature[i] | job->keep_zeros) != 0);
    for (size_t p = 0; p < (size_t)1 << bits; p++) {
      const int16_t x = points[p].x[0], y = points[p].y[0], bias = points[p].bias[0];
      for (size_t i = 0; i < LANES; i++)
        metrics[p][i] = (int16_t)(product(in_phase[i], x) + product(quadrature[i], y) + bias);
    }
    for (unsigned b = 0; b < bits; b++) {
      marginalise(llr, metrics, bits - b, job);
      clipped += store_llrs(job->planes + b * job->stride + at, llr, kept);
    }
  }
  return clipped;
}

const gfi_maxlog_kernels gfi_maxlog_generic = {demap_square_qam, demap_points};
