/* The demapper with priors in generic C, a symbol at a time. */
#include "kernels/scalar_lanes.h"

#include "kernels/priors_lanes.h"

const gfi_priors_kernels gfi_priors_generic = {demap};
