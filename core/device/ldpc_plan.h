/* How a device decodes one LDPC code: the kernel, its work-groups and its tables. */
#ifndef GFI_DEVICE_LDPC_PLAN_H
#define GFI_DEVICE_LDPC_PLAN_H

#include "codes/ldpc/ldpc.h"
#include "device/device.h"

typedef struct gfi_ldpc_plan {
  gfi_ldpc_params params;
  gfi_launch launch; /* without its groups and params */
  const void *graph; /* for GFI_BUFFER_GRAPH */
  size_t graph_bytes;
  size_t slice_jobs; /* that the buffers hold, and that one launch can iterate once */
} gfi_ldpc_plan;

/* The code must fit the device. */
gfec_status gfi_ldpc_plan_make(gfi_ldpc_plan *plan, gfi_arena *arena, const gfi_ldpc_code *code,
                               const gfi_settings *settings, gfec_error *error);

/* Whether a frame fits the device's buffers, and an iteration a launch. */
bool gfi_ldpc_fits(const gfi_ldpc_code *code, const gfi_device *device);

/* The most iterations in a launch of so many work-groups; at least 1. */
unsigned gfi_ldpc_launch_iterations(const gfi_ldpc_plan *plan, const gfi_device *device,
                                    size_t groups);

#endif
