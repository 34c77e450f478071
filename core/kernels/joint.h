/* Joint max-log detection of all the QAM symbols in a channel use, or in a precoded group of them.
 *
 * Each axis of each symbol is a Gray PAM, and one real unknown. Once the others are fixed, the best
 * level of the last axis follows by rounding. So a search that lists the levels of all other axes
 * gives their bits' exact max-log LLRs, and a second search does the same for the axis that was
 * rounded. Without precoding a symbol's two axes are orthogonal, and are rounded together. */
#ifndef GFI_KERNELS_JOINT_H
#define GFI_KERNELS_JOINT_H

#include "kernels/linear.h"

/* A search lists at most 2^GFI_MAX_LISTED_BITS candidates. */
enum { GFI_MAX_JOINT_AXES = 16, GFI_MAX_AXIS_BITS = 6, GFI_MAX_LISTED_BITS = 16 };

typedef struct gfi_joint_search {
  size_t axes, span;     /* of a group: 2 x span x transmit antennas, and its channel uses */
  const float *precoder; /* axes x axes, by rows; or NULL, and then span is 1 */
  uint8_t bits[GFI_MAX_JOINT_AXES];
  uint8_t first_plane[GFI_MAX_JOINT_AXES]; /* of its sign bit; less robust bits follow */
  float step[GFI_MAX_JOINT_AXES];          /* levels are the odd multiples of this */
  /* Each search's axes: those it lists, and then those it rounds. The second search starts with
   * those that the first one rounds. */
  uint8_t order[2][GFI_MAX_JOINT_AXES];
} gfi_joint_search;

typedef struct gfi_joint_kernels {
  /* Writes a plane of LLRs for each bit of a group, with one value for each group: NaN where its
   * input is not finite. */
  void (*detect)(const gfi_joint_search *search, const gfi_linear_input *input, float *planes);
} gfi_joint_kernels;

GFI_DECLARE_KERNELS(joint);

#endif
