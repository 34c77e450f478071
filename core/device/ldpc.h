/* The LDPC decoder on a device. Jobs go through in slices, on queues that it borrows. */
#ifndef GFI_DEVICE_LDPC_H
#define GFI_DEVICE_LDPC_H

#include "codes/ldpc/ldpc.h"
#include "device/device.h"

typedef struct gfi_device_ldpc gfi_device_ldpc;

/* Jobs `first` to `first` + `count` - 1. */
typedef struct gfi_device_slice {
  gfi_queue *queue;
  size_t first, count;
  size_t llr_stride; /* bytes a job in GFI_BUFFER_LLR, which has them in graph order */
} gfi_device_slice;

/* What fills GFI_BUFFER_LLR on the device, in place of the jobs' `llr`. */
typedef struct gfi_input_stage {
  void *context;
  size_t max_jobs;                                            /* in a slice */
  void (*feed)(void *context, const gfi_device_slice *slice); /* queues its commands */
  /* Is called when the jobs have their results. It may use the queue, and leaves it finished. */
  gfec_status (*collect)(void *context, const gfi_device_slice *slice, gfec_error *error);
} gfi_input_stage;

/* The jobs that keep the device busy, or 0 for a code that should stay on the CPU. */
size_t gfi_device_ldpc_capacity(const gfi_ldpc_code *code, const gfi_device *device);

gfec_status gfi_device_ldpc_create(gfi_device_ldpc **decoder, gfi_arena *arena,
                                   const gfi_ldpc_code *code, const gfi_settings *settings,
                                   gfec_error *error);

/* `stage` may be NULL. After a failure the jobs' outputs mean nothing. */
gfec_status gfi_device_ldpc_decode(const gfi_device_ldpc *decoder, gfi_ldpc_job *jobs, size_t count,
                                   const gfi_input_stage *stage, gfec_error *error);

#endif
