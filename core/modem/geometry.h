/* What the modem knows about a constellation, beyond its points. */
#ifndef GFI_GEOMETRY_H
#define GFI_GEOMETRY_H

#include "modem/constellation.h"

enum { GFI_MAX_LABEL_BITS = 12 };

/* A Gray PAM with levels at odd multiples of `step`. Folding t[0] = y / step and
 * t[d] = |t[d - 1]| - 2^(depth - d) makes label bit bit[d] the sign of t[d] times sign[d]. */
typedef struct gfi_axis {
  unsigned bit[GFI_MAX_LABEL_BITS / 2];
  float sign[GFI_MAX_LABEL_BITS / 2];
} gfi_axis;

struct gfi_constellation {
  unsigned bits;
  float *points;
  double energy;
  bool square; /* a square Gray QAM, described by the two members below */
  float step;
  gfi_axis axes[2];
};

#endif
