/* What the modem knows about a constellation, as plain data. */
#ifndef GFI_GEOMETRY_H
#define GFI_GEOMETRY_H

#include "kernels/maxlog.h"
#include "modem/constellation.h"

enum { GFI_MAX_AMPLITUDES = 64 };

/* The magnitudes that the blind estimator looks for: those of I and Q, or the rings' radii,
 * whichever are fewer. Those of a rotated grid are as before the rotation. */
typedef struct gfi_amplitudes {
  bool radial;
  unsigned count;
  unsigned of_zero;                /* the index of label 0's */
  float spacing;                   /* roughly, between the amplitudes that stand apart */
  float size[GFI_MAX_AMPLITUDES];  /* ascending */
  float share[GFI_MAX_AMPLITUDES]; /* of the points; the sum is 1 */
} gfi_amplitudes;

struct gfi_constellation {
  unsigned bits;
  float *points;
  double energy;
  gfi_amplitudes amplitudes;

  double max_log_snr; /* the Es/N0 from which max-log demapping loses under 0.04 dB, or infinity */

  /* The points for gfi_maxlog_kernels, unless they are `square` or too many. */
  gfi_fixed_point *fixed;
  double fixed_scale; /* from I or Q to the kernels' input */
  double metric_unit; /* what a metric is to I x + Q y - (x^2 + y^2) / 2 */

  bool square; /* the points are `grid`, turned anticlockwise by `angle` */
  double angle;
  gfi_square_qam qam;
  unsigned label_bit[GFI_MAX_BIT_LEVELS][2]; /* the label bit of each fold, for I and for Q */
};

#endif
