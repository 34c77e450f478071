/* The LDPC decoder on a device. Jobs go through in slices, which take turns on the queues. */
#ifndef GFI_DEVICE_LDPC_H
#define GFI_DEVICE_LDPC_H

#include "codes/ldpc/ldpc.h"
#include "device/device.h"

typedef struct gfi_device_ldpc gfi_device_ldpc;

/* Jobs `first` to `first` + `count` - 1, on queue number `lane`. */
typedef struct gfi_device_slice {
  gfi_queue *queue;
  size_t lane, first, count;
  const gfi_buffer *llr; /* the decoder's input in graph order, `llr_stride` bytes a job */
  size_t llr_stride;
} gfi_device_slice;

/* What fills the decoder's input on the device, in place of the jobs' `llr`. */
typedef struct gfi_device_feeder {
  void *context;
  void (*feed)(void *context, const gfi_device_slice *slice);    /* queues its commands */
  void (*collect)(void *context, const gfi_device_slice *slice); /* after they have all run */
} gfi_device_feeder;

/* The jobs that keep the device busy. */
size_t gfi_device_ldpc_capacity(const gfi_ldpc_code *code, const gfi_device *device);

gfec_status gfi_device_ldpc_create(gfi_device_ldpc **decoder, gfi_arena *arena,
                                   const gfi_ldpc_code *code, const gfi_settings *settings,
                                   gfec_error *error);

/* For a feeder's own buffers: the queues, and the most jobs in a slice. */
gfi_queue *gfi_device_ldpc_queue(gfi_device_ldpc *decoder, size_t lane);
size_t gfi_device_ldpc_slice_jobs(const gfi_device_ldpc *decoder);

/* `feeder` may be NULL. After a failure the jobs' outputs mean nothing. */
gfec_status gfi_device_ldpc_decode(gfi_device_ldpc *decoder, gfi_ldpc_job *jobs, size_t count,
                                   const gfi_device_feeder *feeder, gfec_error *error);

#endif
