/* Kernels of multilevel coding.
 *
 * A lane is one axis of one symbol, I before Q. Bit l of a lane's label belongs to level l + 1. On
 * a square QAM the label is the index of the amplitude. On the cross (32-QAM) the labels are
 * (b0, b2, b3) for I and (b1, b2, b4) for Q: both lanes hold the one bit of level 2.
 *
 * All arrays but the symbols are arena memory, with one entry (a byte or a packed bit) a lane. */
#ifndef GFI_KERNELS_MLC_H
#define GFI_KERNELS_MLC_H

#include "kernels/mlc_constants.h"
#include "kernels/symbol_format.h"
#include "kernels/table.h"

/* With x = the lane's value * scale, amplitude v lies at v - (amplitudes - 1) / 2, and its cost, in
 * the units of an int8 LLR, is weight * (x - that)^2. NaN is read as 0. */
typedef struct gfi_mlc_signal {
  const void *symbols;  /* the caller's, in `format` */
  const float *weights; /* one per lane, or NULL for `weight`; at most GFI_MLC_MAX_WEIGHT */
  size_t lanes;         /* even */
  uint32_t amplitudes;
  float scale, weight;
  gfec_format format;
} gfi_mlc_signal;

#define GFI_MLC_MAX_WEIGHT 1e6F

/* What a soft demapper is asked, and what it is told. */
typedef struct gfi_mlc_query {
  uint32_t level;        /* from 0 */
  uint32_t unknown;      /* the label bits to sum over, that of `level` among them */
  const uint8_t *labels; /* the other label bits */
  const int8_t *priors;  /* NULL, or the LLR of label bit 0 */
} gfi_mlc_query;

typedef struct gfi_mlc_counts {
  uint32_t erased, clipped;
} gfi_mlc_counts;

typedef struct gfi_mlc_kernels {
  /* The LLRs of label bit 0 when nothing is known, and x in position steps, rounded down. */
  gfi_mlc_counts (*demap_first)(const gfi_mlc_signal *signal, int8_t *llr, int8_t *positions);

  /* The LLRs of any level, by a sum over every point that the query allows. */
  void (*demap_soft)(const gfi_mlc_signal *signal, const gfi_mlc_query *query, int8_t *llr);

  /* Bit `level` > 0 of the nearest point whose lower label bits are those given. Spare bits of the
   * last byte may hold anything. */
  void (*slice)(uint8_t *bits, const int8_t *positions, const uint8_t *labels, size_t lanes,
                uint32_t amplitudes, uint32_t level);

  /* Replaces one bit of each label. */
  void (*insert)(uint8_t *labels, const uint8_t *bits, size_t lanes, uint32_t level);

  /* Neighbouring amplitudes are `spacing` apart. */
  void (*map)(float *symbols, const uint8_t *labels, size_t lanes, uint32_t amplitudes,
              float spacing);
} gfi_mlc_kernels;

GFI_DECLARE_KERNELS(mlc);

/* ---- The same on every instruction set ---- */

/* Converts between one packed bit per symbol and the same bit in both of its lanes. */
void gfi_mlc_share_bits(uint8_t *lanes, const uint8_t *bits, size_t symbols);
void gfi_mlc_unshare_bits(uint8_t *bits, const uint8_t *lanes, size_t symbols);

/* What the decoder added to the demapper's LLRs. The upper demappers see the symbols again, so the
 * whole posterior as a prior would count them twice. */
void gfi_mlc_extrinsic(int8_t *priors, const int8_t *posteriors, const int8_t *llr, size_t count);

/* These take one gain or one SNR per symbol. A gain of 0 gives 0. */
void gfi_mlc_equalise(float *equalised, const void *symbols, gfec_format format, const float *gains,
                      size_t count);
void gfi_mlc_weigh(float *weights, const float *snrs, size_t count, float factor);

#endif
