/* CUDA, through the driver API. It uses the device's primary context, which an application's own
 * CUDA code shares, and leaves the calling thread's current context as it was. */
#include "device/driver.h"

#include <cuda.h>

/* The kernels' fat binary, in the section where cuobjdump and profilers look for one. */
#define EMBEDDED __attribute__((section(".nv_fatbin"), aligned(8)))
#include "cuda_image.h" /* the bytes `cuda_image` */

// clang-format off
#define FUNCTIONS(X)                                                                               \
  X(cuInit) X(cuGetErrorName) X(cuDeviceGetCount) X(cuDeviceGet) X(cuDeviceGetName)                \
  X(cuDeviceGetAttribute) X(cuDeviceTotalMem) X(cuDevicePrimaryCtxRetain)                          \
  X(cuDevicePrimaryCtxRelease) X(cuCtxPushCurrent) X(cuCtxPopCurrent) X(cuModuleLoadData)          \
  X(cuModuleUnload) X(cuModuleGetFunction) X(cuFuncGetAttribute) X(cuFuncSetAttribute)             \
  X(cuStreamCreate) X(cuStreamDestroy) X(cuStreamSynchronize) X(cuMemAlloc) X(cuMemFree)           \
  X(cuMemAllocHost) X(cuMemFreeHost) X(cuMemcpyHtoDAsync) X(cuMemcpyDtoHAsync) X(cuLaunchKernel) \
  X(cuEventCreate) X(cuEventDestroy) X(cuEventRecord) X(cuEventSynchronize) X(cuDriverGetVersion)
// clang-format on

typedef struct imports {
  FUNCTIONS(GFI_IMPORT_MEMBER)
} imports;

typedef struct device_state {
  imports api;
  CUdevice id;
  CUcontext context;
  CUmodule module;
  CUfunction kernels[GFI_KERNEL_COUNT];
} device_state;

typedef struct queue_state {
  const device_state *device;
  CUstream stream;
  CUevent finished; /* waiting for a stream spins, but this event lets the thread sleep */
} queue_state;

typedef struct buffer_state {
  const queue_state *queue;
  CUdeviceptr memory;
  void *host;
} buffer_state;

static const char *name_of(const device_state *state, CUresult code) {
  const char *name = NULL;
  return state->api.cuGetErrorName(code, &name) == CUDA_SUCCESS && name ? name : "an unknown error";
}

static gfec_status check(const device_state *state, CUresult code, const char *call,
                         gfec_error *error) {
  if (code == CUDA_SUCCESS)
    return GFEC_OK;
  return gfi_fail(error, GFEC_ERROR_DEVICE, "%s failed with %s (%d)", call, name_of(state, code),
                  (int)code);
}

static CUresult leave(const device_state *state, CUresult code) {
  CUcontext popped;
  const CUresult left = state->api.cuCtxPopCurrent(&popped);
  return code == CUDA_SUCCESS ? left : code;
}

/* These need `device` in scope, and the last two `error`. ENTERED makes the call in the context. */
#define ENTERED(function, ...)                                                                     \
  (device->api.cuCtxPushCurrent(device->context) == CUDA_SUCCESS                                   \
       ? leave(device, device->api.function(__VA_ARGS__))                                          \
       : CUDA_ERROR_INVALID_CONTEXT)
#define CALL(function, ...)                                                                        \
  GFI_TRY(check(device, device->api.function(__VA_ARGS__), #function, error))
#define CALL_ENTERED(function, ...)                                                                \
  GFI_TRY(check(device, ENTERED(function, __VA_ARGS__), #function, error))

/* ---- Devices ---- */

static gfec_status describe(gfi_device *found, const device_state *device, gfec_error *error) {
  int units, threads, shared, integrated;
  CALL(cuDeviceGetName, found->name, (int)sizeof found->name, device->id);
  CALL(cuDeviceTotalMem, &found->memory_bytes, device->id);
  CALL(cuDeviceGetAttribute, &units, CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT, device->id);
  CALL(cuDeviceGetAttribute, &threads, CU_DEVICE_ATTRIBUTE_MAX_THREADS_PER_BLOCK, device->id);
  CALL(cuDeviceGetAttribute, &shared, CU_DEVICE_ATTRIBUTE_MAX_SHARED_MEMORY_PER_BLOCK_OPTIN,
       device->id);
  CALL(cuDeviceGetAttribute, &integrated, CU_DEVICE_ATTRIBUTE_INTEGRATED, device->id);
  found->is_gpu = true;
  found->is_discrete = !integrated;
  found->compute_units = (size_t)units;
  found->max_buffer_bytes = found->memory_bytes;
  found->max_group_size = (size_t)threads;
  found->local_bytes = (size_t)shared;
  return GFEC_OK;
}

static void release_device(void *memory) {
  const device_state *device = memory;
  if (device->module)
    (void)ENTERED(cuModuleUnload, device->module);
  if (device->context)
    device->api.cuDevicePrimaryCtxRelease(device->id);
}

static gfec_status find(gfi_device *found, gfi_arena *arena, size_t index, gfec_error *error) {
  static const gfi_import names[] = {FUNCTIONS(GFI_IMPORT_ENTRY)};
  imports api;
  GFI_TRY(gfi_import_library(arena, "libcuda.so.1", names, GFI_COUNT(names), &api, error));
  device_state *device = found->state = GFI_NEW(arena, device_state, 1);
  if (!device)
    return gfi_no_memory(error);
  device->api = api;
  gfi_on_release(device, release_device);
  const CUresult started = api.cuInit(0);
  if (started != CUDA_SUCCESS)
    return gfi_fail(error, GFEC_ERROR_BACKEND, "the NVIDIA driver reports %s (%d)",
                    name_of(device, started), (int)started);
  int count;
  CALL(cuDeviceGetCount, &count);
  if (index >= (size_t)count)
    return gfi_fail(error, GFEC_ERROR_BACKEND, "the NVIDIA driver has %d device%s", count,
                    count == 1 ? "" : "s");
  CALL(cuDeviceGet, &device->id, (int)index);
  return describe(found, device, error);
}

/* A kernel has 48 KB of shared memory unless it opts in to more. */
static gfec_status prepare_kernel(gfi_device *found, size_t index, int most_shared,
                                  gfec_error *error) {
  device_state *device = found->state;
  CUfunction *kernel = &device->kernels[index];
  int threads, own_shared;
  CALL_ENTERED(cuModuleGetFunction, kernel, device->module, gfi_kernel_forms[index].name);
  CALL_ENTERED(cuFuncGetAttribute, &threads, CU_FUNC_ATTRIBUTE_MAX_THREADS_PER_BLOCK, *kernel);
  CALL_ENTERED(cuFuncGetAttribute, &own_shared, CU_FUNC_ATTRIBUTE_SHARED_SIZE_BYTES, *kernel);
  CALL_ENTERED(cuFuncSetAttribute, *kernel, CU_FUNC_ATTRIBUTE_MAX_DYNAMIC_SHARED_SIZE_BYTES,
               most_shared - own_shared);
  found->max_group_size = GFI_MIN(found->max_group_size, (size_t)threads);
  found->local_bytes = GFI_MIN(found->local_bytes, (size_t)(most_shared - own_shared));
  return GFEC_OK;
}

/* A driver that is older than the Toolkit may not even unpack the fat binary. */
static gfec_status load_module(const gfi_device *found, gfec_error *error) {
  device_state *device = found->state;
  const CUresult loaded = ENTERED(cuModuleLoadData, &device->module, cuda_image);
  if (loaded == CUDA_SUCCESS || loaded == CUDA_ERROR_OUT_OF_MEMORY)
    return check(device, loaded, "cuModuleLoadData", error);
  int version, major, minor;
  CALL(cuDriverGetVersion, &version);
  CALL(cuDeviceGetAttribute, &major, CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR, device->id);
  CALL(cuDeviceGetAttribute, &minor, CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR, device->id);
  return gfi_fail(error, GFEC_ERROR_BACKEND,
                  "the kernels do not load: %s (%d). They need a driver for CUDA %d.%d and compute "
                  "capability %d.%d or later; this driver is for CUDA %d.%d, and %.100s has %d.%d",
                  name_of(device, loaded), (int)loaded, CUDA_VERSION / 1000,
                  CUDA_VERSION % 1000 / 10, GFI_CUDA_ARCHITECTURE / 10, GFI_CUDA_ARCHITECTURE % 10,
                  version / 1000, version % 1000 / 10, found->name, major, minor);
}

static gfec_status open_device(gfi_device *found, gfec_error *error) {
  device_state *device = found->state;
  CALL(cuDevicePrimaryCtxRetain, &device->context, device->id);
  GFI_TRY(load_module(found, error));
  const int most_shared = (int)found->local_bytes;
  for (size_t i = 0; i < GFI_KERNEL_COUNT; i++)
    GFI_TRY(prepare_kernel(found, i, most_shared, error));
  return GFEC_OK;
}

/* ---- Queues and buffers ---- */

static void release_queue(void *memory) {
  const queue_state *state = memory;
  const device_state *device = state->device;
  if (state->finished)
    (void)ENTERED(cuEventDestroy, state->finished);
  if (state->stream)
    (void)ENTERED(cuStreamDestroy, state->stream);
}

static gfec_status queue_create(gfi_queue *queue, gfi_arena *arena, gfec_error *error) {
  const device_state *device = queue->device->state;
  queue_state *state = queue->state = GFI_NEW(arena, queue_state, 1);
  if (!state)
    return gfi_no_memory(error);
  state->device = device;
  gfi_on_release(state, release_queue);
  CALL_ENTERED(cuStreamCreate, &state->stream, CU_STREAM_NON_BLOCKING);
  CALL_ENTERED(cuEventCreate, &state->finished, CU_EVENT_BLOCKING_SYNC | CU_EVENT_DISABLE_TIMING);
  return GFEC_OK;
}

static void release_buffer(void *memory) {
  const buffer_state *state = memory;
  const device_state *device = state->queue->device;
  (void)ENTERED(cuStreamSynchronize, state->queue->stream);
  if (state->host)
    (void)ENTERED(cuMemFreeHost, state->host);
  if (state->memory)
    (void)ENTERED(cuMemFree, state->memory);
}

static gfec_status buffer_create(const gfi_queue *queue, gfi_buffer *buffer, gfi_arena *arena,
                                 size_t bytes, bool pinned, gfec_error *error) {
  const device_state *device = queue->device->state;
  buffer_state *state = buffer->state = GFI_NEW(arena, buffer_state, 1);
  if (!state)
    return gfi_no_memory(error);
  state->queue = queue->state;
  gfi_on_release(state, release_buffer);
  CALL_ENTERED(cuMemAlloc, &state->memory, bytes);
  if (pinned)
    CALL_ENTERED(cuMemAllocHost, &state->host, bytes);
  buffer->host = state->host;
  return GFEC_OK;
}

/* ---- Commands ---- */

static CUstream stream_of(const gfi_queue *queue) {
  return ((const queue_state *)queue->state)->stream;
}

static gfec_status copy(const gfi_queue *queue, const gfi_buffer *buffer, size_t bytes,
                        bool to_device, gfec_error *error) {
  const device_state *device = queue->device->state;
  const buffer_state *state = buffer->state;
  if (to_device)
    CALL_ENTERED(cuMemcpyHtoDAsync, state->memory, state->host, bytes, stream_of(queue));
  else
    CALL_ENTERED(cuMemcpyDtoHAsync, state->host, state->memory, bytes, stream_of(queue));
  return GFEC_OK;
}

static gfec_status launch_kernel(const gfi_queue *queue, const gfi_launch *launch,
                                 gfec_error *error) {
  const device_state *device = queue->device->state;
  const size_t buffers = gfi_kernel_forms[launch->kernel].buffers;
  void *arguments[GFI_MAX_KERNEL_BUFFERS + 1];
  for (size_t i = 0; i < buffers; i++)
    arguments[i] = &((buffer_state *)queue->buffers[launch->buffers[i]].state)->memory;
  arguments[buffers] = (void *)launch->params;
  CALL_ENTERED(cuLaunchKernel, device->kernels[launch->kernel], (unsigned)launch->groups, 1, 1,
               (unsigned)launch->group_size, 1, 1, (unsigned)launch->local_bytes, stream_of(queue),
               arguments, NULL);
  return GFEC_OK;
}

static gfec_status finish(const gfi_queue *queue, gfec_error *error) {
  const device_state *device = queue->device->state;
  const queue_state *state = queue->state;
  CUresult code = ENTERED(cuEventRecord, state->finished, state->stream);
  if (code == CUDA_SUCCESS)
    code = ENTERED(cuEventSynchronize, state->finished);
  if (code != CUDA_SUCCESS) /* the queue's next user must not meet commands that still run */
    (void)ENTERED(cuStreamSynchronize, state->stream);
  return check(device, code, "waiting for the GPU", error);
}

const gfi_driver gfi_cuda_driver = {find, open_device,   queue_create, buffer_create,
                                    copy, launch_kernel, finish};
