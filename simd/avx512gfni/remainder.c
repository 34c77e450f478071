/* The same kernel, with the 512-bit carry-less multiplication of this level. */
#include "body/remainder_folding.h"

const gfi_remainder_kernels GFI_TABLE(remainder) = {.divide = divide};
