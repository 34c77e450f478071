/* Kernels that map bits to symbols, and log-MAP demappers from symbols to LLRs.
 *
 * Bits and LLRs lie in planes, `stride` bytes apart. A point table has a plane for each label bit.
 * A square QAM has one for each bit level, in which the bits of I and Q alternate.
 *
 * The demappers add likelihoods as floats, and take exp and log as the piecewise linear functions
 * that relate a float to its bit pattern (Schraudolph's method). The error is about half a step of
 * an int8 LLR at most. */
#ifndef GFI_KERNELS_MODEM_H
#define GFI_KERNELS_MODEM_H

#include "kernels/symbol_format.h"
#include "kernels/table.h"

enum {
  GFI_MAX_LABEL_BITS = 12,
  GFI_MAX_BIT_LEVELS = GFI_MAX_LABEL_BITS / 2,
  GFI_MIN_QUADRANT_BITS = 6, /* label bits from which gfi_quadrant pays */
  GFI_SYMBOL_BLOCK = 64,     /* mappers and demappers take multiples of this many symbols */
  GFI_SCRATCH_PER_POINT = 64
};

/* ln(x) times GFI_LOG_UNIT is about the bit pattern of the float x, less a constant. The nearest
 * point's likelihood gets the pattern GFI_LOG_TOP, and none falls below GFI_LOG_FLOOR. */
#define GFI_LOG_UNIT 12102203.0F
#define GFI_LOG_TOP (235 * 8388608.0F)
#define GFI_LOG_FLOOR (125 * 8388608.0F)
#define GFI_LOG_LOST (183 * 8388608.0F) /* e^-36 of the top, which leaves room for any LLR */

/* A likelihood ratio of 1 has the pattern GFI_LOG_ONE, less half of exp's largest error. No ratio
 * falls below GFI_LOG_MIN_RATIO, so a likelihood times two of them is never subnormal. */
#define GFI_LOG_ONE (126.96F * 8388608.0F)
#define GFI_LOG_MIN_RATIO (66 * 8388608.0F)

/* A Gray-coded square QAM with amplitudes at odd multiples of `step`. Each axis carries `depth` bit
 * levels, the most reliable first. With t[0] = y / step and t[d] = |t[d - 1]| - 2^(depth - d), the
 * bit of level d is 1 where sign[d][axis] t[d] < 0. */
typedef struct gfi_square_qam {
  unsigned depth;
  float step;
  float sign[GFI_MAX_BIT_LEVELS][2];
  /* The amplitudes in steps, indexed by the bits t[d] < 0, with level 0 highest. */
  float levels[1 << GFI_MAX_BIT_LEVELS];
} gfi_square_qam;

/* A constellation that is symmetric about both axes, with one label bit for the sign of I and one
 * for that of Q, as in DVB-S2X's APSK. A symbol is reflected into the first quadrant. The mirror
 * image of the point (x, y) in the Q axis is then less likely by the ratio exp(-4 x |I| / N0), and
 * likewise for y, so one likelihood and two ratios stand for four points. */
typedef struct gfi_quadrant {
  unsigned bits;       /* of the label, without the two signs; 0 if there is no such symmetry */
  const float *points; /* x, y and x^2 + y^2 in the first quadrant, indexed by these bits */
  uint8_t plane[GFI_MAX_LABEL_BITS]; /* the label bit of each of them, and then of the two signs */
  float sign[2];                     /* -1 if a positive I or Q means a 1, else 1 */
} gfi_quadrant;

typedef struct gfi_demap_job {
  const float *symbols;
  size_t count;
  float scale;          /* brings the symbols to the size of the points */
  float limit;          /* on each scaled I and Q; with `weight` it keeps the arithmetic in range */
  float weight;         /* 1 / N0 after scaling */
  const float *weights; /* or, if not NULL, one for each I and each Q */
  int8_t *planes;
  size_t stride;
  void *scratch;   /* for point tables: GFI_SCRATCH_PER_POINT bytes per point, aligned */
  bool keep_zeros; /* else a symbol of exactly 0 is an erasure, with LLRs of 0 */
} gfi_demap_job;

/* A demapper returns its count of LLRs at +-127, or this if a value was NaN or beyond the limit.
 * The LLRs are then of no use. */
#define GFI_OUT_OF_RANGE SIZE_MAX

/* Channel state information for `count` symbols. */
typedef struct gfi_csi {
  size_t count;
  const float *gains, *snrs; /* for each symbol */
  float limit;
  float weight_per_snr, max_weight;
} gfi_csi;

/* Float i becomes own[i % 4] times itself plus other[i % 4] times the other float of its symbol. So
 * even and odd symbols can be rotated by different angles. */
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

  /* Takes no `weights`. It does not search for the nearest point, but gives GFI_LOG_TOP to the
   * symbol itself, so a symbol whose likelihood is below GFI_LOG_LOST is out of range. */
  size_t (*demap_quadrant)(const gfi_demap_job *job, const gfi_quadrant *quadrant);

  /* Divides symbols by their gains, limits them, and writes the weight 1 / N0 of each I and Q.
   * Where nothing is known, both value and weight become 0. Returns how many floats were NaN. */
  size_t (*apply_csi)(float *symbols, float *weights, const gfi_csi *state);

  /* Rotates any number of symbols, taking each I from `with_i` and each Q from `with_q`. */
  void (*rotate)(float *to, const float *with_i, const float *with_q, size_t count,
                 const gfi_rotation *rotation);

  /* Converts any number of symbols from any symbol format. */
  void (*to_floats)(float *to, const void *symbols, gfec_format format, size_t count);
} gfi_modem_kernels;

GFI_DECLARE_KERNELS(modem);

#endif
