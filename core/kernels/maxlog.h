/* Max-log demappers in 16- and 8-bit fixed point, for frames with one gain. Planes and results are
 * as in modem.h. Values beyond 16 bits saturate. All back ends give identical LLRs. */
#ifndef GFI_KERNELS_MAXLOG_H
#define GFI_KERNELS_MAXLOG_H

#include "kernels/modem.h"

/* A job is out of range if a scaled value is this large, so that none overflows 32 bits. Vector
 * code tests sums of squares, and may say so of several values that are a little smaller. */
#define GFI_MAXLOG_LIMIT 0x1p30F

/* The max-log LLR of a square QAM's bit level is piecewise linear: |t| + (|t| - s) + (|t| - 2 s) +
 * ..., without the negative terms, where t is the distance from the decision boundary and s that
 * between amplitudes, both in LLR steps. There is a term for each amplitude on that side, but with
 * s at least GFI_MIN_SPACING, those after the first GFI_QAM_TERMS lie beyond the clipping. */
enum { GFI_MIN_SPACING = 16, GFI_MAX_SPACING = 512, GFI_QAM_TERMS = 4 };

/* The points of a larger table are too close together for 16 bits. */
enum { GFI_MAXLOG_BITS = 6 };

/* The metric of a point is I x + Q y + bias, with products rounded after a shift by 15. Each value
 * is there twice, since CPUs broadcast 32 bits more cheaply than 16. */
typedef struct gfi_fixed_point {
  int16_t x[2], y[2], bias[2];
} gfi_fixed_point;

typedef struct gfi_maxlog_job {
  const void *symbols;
  gfec_format format;
  size_t count;
  int8_t *planes;
  size_t stride;

  /* For a square QAM, to units of the amplitudes' spacing; else to the points' integers. */
  float scale;

  /* A square QAM's spacing in LLR steps: this, or this times each symbol's entry in `snrs`. It is
   * limited to 0 and GFI_MAX_SPACING, and rounded if there is more than one bit level. */
  float spacing;
  const float *snrs;

  /* For a point table, an LLR is a difference of metrics times factor / 2^15. */
  int16_t factor;
  bool keep_zeros; /* for a point table: else a symbol that rounds to 0 is an erasure */
} gfi_maxlog_job;

typedef struct gfi_maxlog_kernels {
  /* A symbol of exactly 0 is an erasure. */
  size_t (*demap_square_qam)(const gfi_maxlog_job *job, const gfi_square_qam *qam);
  size_t (*demap_points)(const gfi_maxlog_job *job, const gfi_fixed_point *points, unsigned bits);
} gfi_maxlog_kernels;

GFI_DECLARE_KERNELS(maxlog);

#endif
