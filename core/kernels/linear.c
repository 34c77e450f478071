/* The linear receivers in generic C, a channel use at a time. */
#include "kernels/scalar_lanes.h"

#include "kernels/linear_lanes.h"

const gfi_linear_kernels gfi_linear_generic = {equalize, equalize_precoded};
