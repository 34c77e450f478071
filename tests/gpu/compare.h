#ifndef TEST_GPU_COMPARE_H
#define TEST_GPU_COMPARE_H

#include "codes/ldpc/ldpc.h"

/* Decodes the jobs on the settings' device and with generic C, and asserts that all results agree.
 * Every `soft_period`-th job has soft output; none for 0. */
void compare_with_generic(const gfi_ldpc_code *code, gfi_settings settings,
                          const gfi_ldpc_job *jobs, size_t count, size_t soft_period);

#endif
