/* What the modem knows about a constellation, as plain data. */
#ifndef GFI_GEOMETRY_H
#define GFI_GEOMETRY_H

#include "kernels/modem.h"
#include "modem/constellation.h"

enum { GFI_MAX_AMPLITUDES = 64 };

/* The magnitudes that the blind estimator looks for: those of I and Q, or the rings' radii,
 * whichever are fewer. Those of a rotated grid are as before the rotation. */
typedef struct gfi_amplitudes {
  bool radial;
  unsigned count;
  unsigned of_zero;                /* the index of label 0's */
  float size[GFI_MAX_AMPLITUDES];  /* ascending */
  float share[GFI_MAX_AMPLITUDES]; /* of the points; the sum is 1 */
} gfi_amplitudes;

struct gfi_constellation {
  unsigned bits;
  float *points;
  double energy;
  gfi_amplitudes amplitudes;

  bool square; /* the points are `grid`, turned anticlockwise by `angle` */
  double angle;
  gfi_grid grid;
  unsigned fold_bit[GFI_MAX_FOLDS][2]; /* the label bit of each fold, for I and for Q */
};

#endif
