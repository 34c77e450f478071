/* Kernels that map bits to symbols and demap symbols to LLRs.
 *
 * Bits and LLRs are in planes, `stride` bytes apart. A point table has a plane for each label bit.
 * A grid has one for each fold, in which the bits of I and Q alternate as the floats do.
 *
 * Sums of likelihoods use the straight-line exp and log that a float's bits give for free. Their
 * error is under half a step of an int8 LLR. */
#ifndef GFI_KERNELS_MODEM_H
#define GFI_KERNELS_MODEM_H

#include "kernels/table.h"

enum {
  GFI_MAX_LABEL_BITS = 12,
  GFI_MAX_BIT_LEVELS = GFI_MAX_LABEL_BITS / 2,
  GFI_SYMBOL_BLOCK = 64, /* mappers and demappers take multiples of this many symbols */
  GFI_SCRATCH_PER_POINT = 64
};

/* ln(x) times GFI_LOG_UNIT is about the bits of the float x, less a constant. The nearest point's
 * likelihood is given the bits GFI_LOG_TOP, and none falls below the least normal float. */
#define GFI_LOG_UNIT 12102203.0F
#define GFI_LOG_TOP (200 * 8388608.0F)
#define GFI_LOG_FLOOR 8388608.0F

/* A square Gray QAM with levels at odd multiples of `step`. Folding an axis, t[0] = y / step and
 * t[d] = |t[d - 1]| - 2^(depth - d), gives a bit for each fold: 1 if sign[d][axis] t[d] < 0. */
typedef struct gfi_square_qam {
  unsigned depth;
  float step;
  float sign[GFI_MAX_BIT_LEVELS][2];
  float levels[1 << GFI_MAX_BIT_LEVELS]; /* in steps, indexed by the bits t[d] < 0, the first
                                            highest */
} gfi_square_qam;

typedef struct gfi_demap_job {
  const float *symbols;
  size_t count;
  float scale;          /* brings the symbols to the size of the points */
  float limit;          /* on each scaled I and Q; with `weight` it keeps the arithmetic in range */
  float weight;         /* 1 / N0 after scaling */
  const float *weights; /* or, if not NULL, one for each I and each Q */
  int8_t *planes;
  size_t stride;
  void *scratch; /* for point tables: GFI_SCRATCH_PER_POINT bytes each, aligned */
} gfi_demap_job;

/* What a demapper returns, in place of its count of LLRs at +-127, if a value was not a number
 * within the limit. The LLRs are then of no use. */
#define GFI_OUT_OF_RANGE SIZE_MAX

/* Channel state for `count` symbols. */
typedef struct gfi_csi {
  size_t count;
  const float *gains, *snrs; /* for each symbol */
  float limit;
  float weight_per_snr, max_weight;
} gfi_csi;

/* Float i becomes own[i % 4] times itself plus other[i % 4] times the rest of its symbol. */
typedef struct gfi_rotation {
  float own[4], other[4];
} gfi_rotation;

typedef struct gfi_modem_kernels {
  /* A negative byte of a plane is a 1. */
  void (*map_square_qam)(float *symbols, size_t count, const gfi_square_qam *qam,
                         const int8_t *planes, size_t stride);
  void (*map_points)(float *symbols, size_t count, const float *points, unsigned bits,
                     const int8_t *planes, size_t stride);

  size_t (*demap_square_qam)(const gfi_demap_job *job, const gfi_square_qam *qam);
  size_t (*demap_points)(const gfi_demap_job *job, const float *points, unsigned bits);

  /* Divides symbols by their gains, limits them, and writes the weight of each I and Q. Where
   * nothing is known, both value and weight become 0. Returns how many floats were NaN. */
  size_t (*apply_csi)(float *symbols, float *weights, const gfi_csi *state);

  /* Takes each I from `with_i` and each Q from `with_q`, for any count of symbols. */
  void (*rotate)(float *to, const float *with_i, const float *with_q, size_t count,
                 const gfi_rotation *rotation);
} gfi_modem_kernels;

GFI_DECLARE_KERNELS(modem);

#endif
