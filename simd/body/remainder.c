#include "body/remainder_folding.h"

const gfi_remainder_kernels GFI_TABLE(remainder) = {.divide = divide};
