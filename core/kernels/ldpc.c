#define VEC_BYTES 64
#include "kernels/ldpc_plain.h"

const gfi_ldpc_kernels gfi_ldpc_generic = {LDPC_KERNELS};
