/* The device kernels as CUDA. The build turns this into a fat binary that driver.c loads. */
#include "dialect.h"

#ifdef __cplusplus
extern "C" {
#endif

#include "device/kernels/abi.h"
#include "device/kernels/ldpc.h"
#include "device/kernels/ldpc_steps.h"
#include "device/kernels/modem.h"

#ifdef __cplusplus
}
#endif
