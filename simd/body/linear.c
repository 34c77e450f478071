/* The linear receivers, a vector of channel uses at a time. */
#include "body/vector_lanes.h"

#include "kernels/linear_lanes.h"

const gfi_linear_kernels GFI_TABLE(linear) = {equalize, equalize_precoded};
