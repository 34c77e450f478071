#define VEC_BYTES 16
#include "kernels/ldpc_plain.h"

const gfi_ldpc_kernels gfi_ldpc_narrow = {LDPC_KERNELS};
