/* Queues and buffers over either GPU API.
 *
 * After a queue's first failure its calls do nothing, so a run of them needs one check: that of
 * gfi_queue_finish. */
#ifndef GFI_DEVICE_H
#define GFI_DEVICE_H

#include "device/driver.h"

/* One queue's copies overlap the other's kernels. */
enum { GFI_QUEUES = 2 };

/* Frames of this many bits that keep the device busy on all its queues, within its memory. */
size_t gfi_device_batch(const gfi_device *device, size_t frame_bits);

void gfi_queue_create(gfi_queue *queue, gfi_arena *arena, const gfi_device *device);

/* In device memory only; with a pinned twin for copies; or holding a copy of `data`. */
gfi_buffer gfi_buffer_create(gfi_queue *queue, gfi_arena *arena, size_t bytes);
gfi_buffer gfi_twin_buffer_create(gfi_queue *queue, gfi_arena *arena, size_t bytes);
gfi_buffer gfi_table_create(gfi_queue *queue, gfi_arena *arena, const void *data, size_t bytes);

/* The first bytes, from or to the twin, which must be left alone until the queue is finished. */
void gfi_upload(gfi_queue *queue, const gfi_buffer *buffer, size_t bytes);
void gfi_download(gfi_queue *queue, const gfi_buffer *buffer, size_t bytes);

void gfi_queue_launch(gfi_queue *queue, const gfi_launch *launch);

/* Sizes a launch whose threads stride over `count` items in each of `frames` frames. Returns the
 * work-groups that share a frame. */
unsigned gfi_spread(gfi_launch *launch, const gfi_device *device, size_t frames, size_t count);

/* Waits for all commands, and returns and forgets the first failure. */
gfec_status gfi_queue_finish(gfi_queue *queue, gfec_error *error);

#endif
