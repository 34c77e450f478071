/* The compiler vectorises the reference C at each level. */
#include "kernels/noise_lanes.h"
#include "vec.h"

const gfi_noise_kernels GFI_TABLE(noise) = {.add = add};
