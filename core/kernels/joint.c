/* Joint detection in generic C: one lane. */
#include "kernels/joint.h"

enum { LANES = 1 };
typedef float lanes;
GFI_INLINE lanes lanes_min(lanes a, lanes b) { return GFI_MIN(a, b); }
GFI_INLINE lanes lanes_max(lanes a, lanes b) { return GFI_MAX(a, b); }

#include "kernels/joint_lanes.h"

const gfi_joint_kernels gfi_joint_generic = {detect};
