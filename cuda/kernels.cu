/* The device kernels as CUDA. The build turns this into a fat binary that driver.c loads. */
#include "dialect.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Each builds on those before it. cmake/gpu.cmake reads this list for OpenCL too. */
// clang-format off
#include "device/program/abi.h"
#include "device/program/ldpc.h"
#include "device/program/ldpc_rule.h"
#include "device/program/ldpc_layer.h"
#include "device/program/ldpc_steps.h"
#include "device/program/modem.h"
#include "device/program/maxlog.h"
#include "device/program/mlc_words.h"
#include "kernels/mlc_constants.h"
#include "kernels/mlc_lanes.h"
#include "kernels/mlc_slice.h"
#include "device/program/mlc.h"
// clang-format on

#ifdef __cplusplus
}
#endif
