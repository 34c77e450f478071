#include "device/device.h"

#include <string.h>

/* A compute unit takes two long frames from each queue. No buffer takes more than BUFFER_BYTES for
 * a bit, and all together no more than TOTAL_BYTES. */
enum { UNIT_BITS = 2 * GFI_QUEUES << 16, MAX_BATCH = 4096, BUFFER_BYTES = 32, TOTAL_BYTES = 64 };
enum { GROUP_SIZE = 128, ITEMS_A_THREAD = 16 };

#define FORM(name, params, buffers) {#name, sizeof(params), buffers},
const gfi_kernel_form gfi_kernel_forms[GFI_KERNEL_COUNT] = {GFI_DEVICE_KERNELS(FORM)};

size_t gfi_device_batch(const gfi_device *device, size_t frame_bits) {
  /* Other decoders want their share of the memory too. */
  const size_t room =
      GFI_MIN(device->memory_bytes / 8 / TOTAL_BYTES, device->max_buffer_bytes / BUFFER_BYTES);
  const size_t frames = GFI_MIN(device->compute_units * UNIT_BITS, room) / frame_bits;
  return gfi_round_up(GFI_MAX(1, GFI_MIN(frames, MAX_BATCH)), GFI_QUEUES);
}

static bool works(const gfi_queue *queue) { return queue->failure.status == GFEC_OK; }

void gfi_queue_create(gfi_queue *queue, gfi_arena *arena, const gfi_device *device) {
  *queue = (gfi_queue){.device = device};
  if (device->driver->queue_create(queue, arena, &queue->failure) != GFEC_OK)
    queue->state = NULL;
}

static gfi_buffer create(gfi_queue *queue, gfi_arena *arena, size_t bytes, bool with_twin) {
  const gfi_device *device = queue->device;
  gfi_buffer buffer = {0};
  if (works(queue) && bytes > device->max_buffer_bytes)
    gfi_describe_error(&queue->failure, GFEC_ERROR_DEVICE,
                       "%s has buffers of at most %zu bytes, and this code needs %zu", device->name,
                       device->max_buffer_bytes, bytes);
  /* Neither API has empty buffers. */
  if (works(queue))
    device->driver->buffer_create(queue, &buffer, arena, GFI_MAX(bytes, 4), with_twin,
                                  &queue->failure);
  return buffer;
}

gfi_buffer gfi_buffer_create(gfi_queue *queue, gfi_arena *arena, size_t bytes) {
  return create(queue, arena, bytes, false);
}

gfi_buffer gfi_twin_buffer_create(gfi_queue *queue, gfi_arena *arena, size_t bytes) {
  return create(queue, arena, bytes, true);
}

gfi_buffer gfi_table_create(gfi_queue *queue, gfi_arena *arena, const void *data, size_t bytes) {
  const gfi_buffer buffer = create(queue, arena, bytes, true);
  if (works(queue) && buffer.host)
    memcpy(buffer.host, data, bytes);
  gfi_upload(queue, &buffer, bytes);
  return buffer;
}

void gfi_upload(gfi_queue *queue, const gfi_buffer *buffer, size_t bytes) {
  if (works(queue) && bytes)
    queue->device->driver->copy(queue, buffer, bytes, true, &queue->failure);
}

void gfi_download(gfi_queue *queue, const gfi_buffer *buffer, size_t bytes) {
  if (works(queue) && bytes)
    queue->device->driver->copy(queue, buffer, bytes, false, &queue->failure);
}

void gfi_queue_launch(gfi_queue *queue, const gfi_launch *launch) {
  if (works(queue))
    queue->device->driver->launch(queue, launch, &queue->failure);
}

unsigned gfi_spread(gfi_launch *launch, const gfi_device *device, size_t frames, size_t count) {
  launch->group_size = GFI_MIN(GROUP_SIZE, device->max_group_size);
  const size_t group_items = launch->group_size * ITEMS_A_THREAD;
  const size_t frame_groups = (count + group_items - 1) / group_items;
  launch->groups = frames * frame_groups;
  return (unsigned)frame_groups;
}

gfec_status gfi_queue_finish(gfi_queue *queue, gfec_error *error) {
  /* Earlier commands may still be using the twins, so this waits after a failure too. */
  if (queue->state)
    queue->device->driver->finish(queue, works(queue) ? &queue->failure : NULL);
  const gfec_status status = queue->failure.status;
  if (status != GFEC_OK && error)
    *error = queue->failure;
  queue->failure.status = GFEC_OK;
  return status;
}
