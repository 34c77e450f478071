/* What the modem knows about a constellation, as plain data. */
#ifndef GFI_GEOMETRY_H
#define GFI_GEOMETRY_H

#include "kernels/maxlog.h"
#include "modem/constellation.h"

enum { GFI_MAX_AMPLITUDES = 64 };

/* The magnitudes that the blind estimator looks for: those of I and Q, or the rings' radii,
 * whichever are fewer. Those of a rotated QAM are as before the rotation. */
typedef struct gfi_amplitudes {
  bool radial;
  unsigned count;
  float spacing;                   /* roughly, between the amplitudes that stand apart */
  float size[GFI_MAX_AMPLITUDES];  /* ascending */
  float share[GFI_MAX_AMPLITUDES]; /* of the points; the sum is 1 */
} gfi_amplitudes;

typedef struct gfi_polar_point {
  float radius;
  uint32_t label;
} gfi_polar_point;

struct gfi_constellation {
  unsigned bits;
  float *points;
  double energy;
  gfi_amplitudes amplitudes;
  bool has_origin; /* a point lies at 0, so a symbol of 0 is no erasure */

  double max_log_snr; /* the Es/N0 from which max-log demapping loses under 0.04 dB, or infinity */

  bool square; /* the points are `qam`, rotated anticlockwise by `angle` */
  double angle;
  gfi_square_qam qam;
  unsigned label_bit[GFI_MAX_BIT_LEVELS][2]; /* of each bit level, for I and for Q */

  /* The rest is for constellations that are not square. */
  gfi_polar_point *by_radius; /* ascending */
  gfi_quadrant quadrant;
  gfi_fixed_point *fixed; /* for gfi_maxlog_kernels; NULL if there are too many points */
  double fixed_scale;     /* from I or Q to the kernels' input */
  double metric_unit;     /* what a metric is to I x + Q y - (x^2 + y^2) / 2 */
};

/* A point's I (axis 0) or Q, with the constellation's rotation undone. */
double gfi_coordinate(const gfi_constellation *constellation, size_t label, unsigned axis);

#endif
