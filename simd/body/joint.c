/* Joint detection, a vector of channel uses at a time. */
#include "vec.h"

enum { LANES = VEC_FLOATS };
typedef vf32 lanes;
GFI_INLINE lanes lanes_min(lanes a, lanes b) { return vf_min(a, b); }
GFI_INLINE lanes lanes_max(lanes a, lanes b) { return vf_max(a, b); }

#include "kernels/joint_lanes.h"

const gfi_joint_kernels GFI_TABLE(joint) = {detect};
