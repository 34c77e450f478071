/* The demapper with priors, a vector of symbols at a time. */
#include "body/vector_lanes.h"

#include "kernels/priors_lanes.h"

const gfi_priors_kernels GFI_TABLE(priors) = {demap};
