#include "kernels/noise_lanes.h"

const gfi_noise_kernels gfi_noise_generic = {.add = add};
