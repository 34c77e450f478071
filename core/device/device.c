#include "device/device.h"

#include <pthread.h>
#include <string.h>

/* One queue copies in while a second computes and a third copies out. */
enum { QUEUES = 3 };
enum { GROUP_SIZE = 128, ITEMS_A_THREAD = 16 };

#define FORM(name, params, buffers) {#name, sizeof(params), buffers},
const gfi_kernel_form gfi_kernel_forms[GFI_KERNEL_COUNT] = {GFI_DEVICE_KERNELS(FORM)};

/* ---- Buffers ---- */

/* A buffer has `bytes`, plus `eighths` of a byte for each code bit of a slice. */
static const struct {
  size_t bytes, eighths;
  bool pinned;
} buffer_forms[GFI_BUFFER_COUNT] = {
    [GFI_BUFFER_GRAPH] = {0, 2, true},
    [GFI_BUFFER_LDPC_TASKS] = {GFI_MAX_SLICE_JOBS * sizeof(gfi_ldpc_task), 0, true},
    [GFI_BUFFER_LLR] = {0, 8, true},
    [GFI_BUFFER_MESSAGES] = {0, 44, false},
    [GFI_BUFFER_POSTERIORS] = {0, 9, false},
    [GFI_BUFFER_BITS] = {0, 1, true},
    [GFI_BUFFER_SOFT] = {0, 8, true},
    [GFI_BUFFER_INPUT_TASKS] = {GFI_MAX_SLICE_JOBS * sizeof(gfi_input_task), 0, true},
    [GFI_BUFFER_INPUT] = {0, 32, true},
    [GFI_BUFFER_DEMAPPED] = {0, 12, false},
    [GFI_BUFFER_ROUTES] = {1 << 20, 0, true},
    [GFI_BUFFER_POINTS] = {1 << 16, 0, true},
    [GFI_BUFFER_FIXED_POINTS] = {1 << 14, 0, true}};

/* Two long frames for each compute unit, within bounds. All queues together take about 64 bytes for
 * each of these bits, and no buffer more than 6. */
static size_t slice_bits(const gfi_device *device) {
  const size_t wanted = GFI_MAX(GFI_MIN(device->compute_units << 17, (size_t)1 << 23), 1 << 19);
  return GFI_MIN(wanted, GFI_MIN(device->memory_bytes / 4 / 64, device->max_buffer_bytes / 6));
}

size_t gfi_buffer_bytes(const gfi_device *device, gfi_buffer_id buffer) {
  return buffer_forms[buffer].bytes + slice_bits(device) / 8 * buffer_forms[buffer].eighths;
}

/* ---- The devices that are open ---- */

typedef struct gfi_shared_device {
  struct gfi_shared_device *next;
  gfi_arena arena, queue_arena;
  gfi_device device;
  pthread_mutex_t lock; /* guards the rest */
  pthread_cond_t returned;
  bool prepared;
  size_t idle_count;
  gfi_queue queues[QUEUES], *idle[QUEUES];
} shared_device;

/* The library's only mutable global state: a GPU's context belongs to the process. */
static pthread_mutex_t list_lock = PTHREAD_MUTEX_INITIALIZER;
static shared_device *open_devices;

static gfec_status add_device(shared_device **added, const gfi_device *found, gfec_error *error) {
  gfi_arena arena = {0};
  shared_device *shared = GFI_NEW(&arena, shared_device, 1);
  if (!shared)
    return gfi_no_memory(error);
  shared->device = (gfi_device){.driver = found->driver, .number = found->number, .shared = shared};
  gfec_status status = found->driver->find(&shared->device, &arena, found->number, error);
  if (status == GFEC_OK)
    status = found->driver->open(&shared->device, error);
  if (status != GFEC_OK) {
    gfi_arena_free(&arena);
    return status;
  }
  pthread_mutex_init(&shared->lock, NULL);
  pthread_cond_init(&shared->returned, NULL);
  shared->arena = arena;
  shared->next = open_devices;
  *added = open_devices = shared;
  return GFEC_OK;
}

gfec_status gfi_device_open(const gfi_device **device, const gfi_device *found, gfec_error *error) {
  pthread_mutex_lock(&list_lock);
  shared_device *shared = open_devices;
  while (shared &&
         (shared->device.driver != found->driver || shared->device.number != found->number))
    shared = shared->next;
  const gfec_status status = shared ? GFEC_OK : add_device(&shared, found, error);
  pthread_mutex_unlock(&list_lock);
  *device = shared ? &shared->device : NULL;
  return status;
}

void gfi_close_devices(void) {
  pthread_mutex_lock(&list_lock);
  for (shared_device *shared; (shared = open_devices);) {
    open_devices = shared->next;
    pthread_cond_destroy(&shared->returned);
    pthread_mutex_destroy(&shared->lock);
    gfi_arena_free(&shared->queue_arena);
    gfi_arena_free(&shared->arena);
  }
  pthread_mutex_unlock(&list_lock);
}

/* ---- Queues ---- */

static gfec_status make_queues(shared_device *shared, gfec_error *error) {
  const gfi_device *device = &shared->device;
  for (size_t i = 0; i < QUEUES; i++) {
    gfi_queue *queue = shared->idle[i] = &shared->queues[i];
    *queue = (gfi_queue){.device = device};
    GFI_TRY(device->driver->queue_create(queue, &shared->queue_arena, error));
    for (gfi_buffer_id id = 0; id < GFI_BUFFER_COUNT; id++)
      GFI_TRY(device->driver->buffer_create(queue, &queue->buffers[id], &shared->queue_arena,
                                            gfi_buffer_bytes(device, id), buffer_forms[id].pinned,
                                            error));
  }
  shared->idle_count = QUEUES;
  return GFEC_OK;
}

gfec_status gfi_device_prepare(const gfi_device *device, gfec_error *error) {
  shared_device *shared = device->shared;
  pthread_mutex_lock(&shared->lock);
  const gfec_status status = shared->prepared ? GFEC_OK : make_queues(shared, error);
  shared->prepared = status == GFEC_OK;
  if (!shared->prepared)
    gfi_arena_free(&shared->queue_arena);
  pthread_mutex_unlock(&shared->lock);
  return status;
}

gfi_queue *gfi_queue_borrow(const gfi_device *device, bool wait) {
  shared_device *shared = device->shared;
  pthread_mutex_lock(&shared->lock);
  GFI_ASSERT(shared->prepared);
  while (wait && !shared->idle_count)
    pthread_cond_wait(&shared->returned, &shared->lock);
  gfi_queue *queue = shared->idle_count ? shared->idle[--shared->idle_count] : NULL;
  pthread_mutex_unlock(&shared->lock);
  if (queue)
    queue->device = device;
  return queue;
}

void gfi_queue_give_back(gfi_queue *queue) {
  shared_device *shared = queue->device->shared;
  pthread_mutex_lock(&shared->lock);
  shared->idle[shared->idle_count++] = queue;
  pthread_cond_signal(&shared->returned);
  pthread_mutex_unlock(&shared->lock);
}

/* ---- Commands ---- */

static bool works(const gfi_queue *queue) { return queue->failure.status == GFEC_OK; }

static void copy(gfi_queue *queue, gfi_buffer_id buffer, size_t bytes, bool to_device) {
  GFI_ASSERT(bytes <= gfi_buffer_bytes(queue->device, buffer));
  if (works(queue) && bytes)
    queue->device->driver->copy(queue, &queue->buffers[buffer], bytes, to_device, &queue->failure);
}

void gfi_upload(gfi_queue *queue, gfi_buffer_id buffer, size_t bytes) {
  copy(queue, buffer, bytes, true);
}

void gfi_download(gfi_queue *queue, gfi_buffer_id buffer, size_t bytes) {
  copy(queue, buffer, bytes, false);
}

void gfi_send(gfi_queue *queue, gfi_buffer_id buffer, const void *data, size_t bytes) {
  memcpy(gfi_pinned(queue, buffer), data, bytes);
  gfi_upload(queue, buffer, bytes);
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
  /* Earlier commands may still be using pinned memory, so this waits after a failure too. */
  queue->device->driver->finish(queue, works(queue) ? &queue->failure : NULL);
  const gfec_status status = queue->failure.status;
  if (status != GFEC_OK && error)
    *error = queue->failure;
  queue->failure.status = GFEC_OK;
  return status;
}
