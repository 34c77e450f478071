/* The linear receivers in generic C: one lane. */
#include "kernels/linear.h"

enum { LANES = 1 };
typedef float lanes;
GFI_INLINE lanes lanes_max(lanes a, lanes b) { return GFI_MAX(a, b); }

#include "kernels/linear_lanes.h"

const gfi_linear_kernels gfi_linear_generic = {equalize};
