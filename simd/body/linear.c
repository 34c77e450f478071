/* The linear receivers, a vector of channel uses at a time. */
#include "vec.h"

enum { LANES = VEC_FLOATS };
typedef vf32 lanes;
GFI_INLINE lanes lanes_max(lanes a, lanes b) { return vf_max(a, b); }

#include "kernels/linear_lanes.h"

const gfi_linear_kernels GFI_TABLE(linear) = {equalize};
