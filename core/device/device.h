/* Devices, queues and buffers over either GPU API.
 *
 * A process opens a device once, and all its decoders share that device's few queues. Each queue
 * has buffers of fixed sizes, so pinned and device memory depend on nothing but the device. A
 * decoder keeps nothing there: it borrows a queue, and sends its tables along with its frames.
 *
 * After a queue's first failure its calls do nothing, so a run of them needs one check: that of
 * gfi_queue_finish. */
#ifndef GFI_DEVICE_H
#define GFI_DEVICE_H

#include "device/driver.h"

/* The most frames in one launch. */
enum { GFI_MAX_SLICE_JOBS = 2048 };

/* Gives the open form of a device that was found. It stays open until the process ends. */
gfec_status gfi_device_open(const gfi_device **device, const gfi_device *found, gfec_error *error);

/* Makes an open device's queues, unless they exist. */
gfec_status gfi_device_prepare(const gfi_device *device, gfec_error *error);

/* For tests. Nothing may be using a device. */
void gfi_close_devices(void);

size_t gfi_buffer_bytes(const gfi_device *device, gfi_buffer_id buffer);

/* Borrows a queue of a prepared device. Without `wait`, returns NULL if all are busy; a thread that
 * holds one must not wait for another. It is given back finished. */
gfi_queue *gfi_queue_borrow(const gfi_device *device, bool wait);
void gfi_queue_give_back(gfi_queue *queue);

static inline void *gfi_pinned(const gfi_queue *queue, gfi_buffer_id buffer) {
  return queue->buffers[buffer].host;
}

/* The first bytes, from or to the pinned copy, which must be left alone until the queue is
 * finished. gfi_send fills the pinned copy first. */
void gfi_upload(gfi_queue *queue, gfi_buffer_id buffer, size_t bytes);
void gfi_download(gfi_queue *queue, gfi_buffer_id buffer, size_t bytes);
void gfi_send(gfi_queue *queue, gfi_buffer_id buffer, const void *data, size_t bytes);

void gfi_queue_launch(gfi_queue *queue, const gfi_launch *launch);

/* Sizes a launch whose threads stride over `count` items in each of `frames` frames. Returns the
 * work-groups that share a frame. */
unsigned gfi_spread(gfi_launch *launch, const gfi_device *device, size_t frames, size_t count);

/* Waits for all commands, and returns and forgets the first failure. */
gfec_status gfi_queue_finish(gfi_queue *queue, gfec_error *error);

#endif
