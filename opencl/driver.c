/* OpenCL 1.2, through the ICD loader. Devices are numbered across all platforms. */
#include "device/driver.h"

#define CL_TARGET_OPENCL_VERSION 120
#include <CL/cl.h>
#include <stdio.h>
#include <string.h>

#include "opencl_source.h" /* the dialect and the kernels, as the bytes `opencl_source` */

enum { MAX_PLATFORMS = 16, MAX_DEVICES = 64, LOG_BYTES = 1 << 20 };

// clang-format off
#define FUNCTIONS(X)                                                                               \
  X(clGetPlatformIDs) X(clGetPlatformInfo) X(clGetDeviceIDs) X(clGetDeviceInfo)                    \
  X(clCreateContext) X(clReleaseContext) X(clCreateProgramWithSource) X(clBuildProgram)            \
  X(clGetProgramBuildInfo) X(clReleaseProgram) X(clCreateKernel) X(clGetKernelWorkGroupInfo)       \
  X(clSetKernelArg) X(clReleaseKernel) X(clCreateCommandQueue) X(clReleaseCommandQueue)            \
  X(clCreateBuffer) X(clReleaseMemObject) X(clEnqueueMapBuffer) X(clEnqueueUnmapMemObject)         \
  X(clEnqueueWriteBuffer) X(clEnqueueReadBuffer) X(clEnqueueNDRangeKernel) X(clFlush) X(clFinish)  \
  X(clGetEventInfo) X(clReleaseEvent)
// clang-format on

typedef struct imports {
  FUNCTIONS(GFI_IMPORT_MEMBER)
} imports;

typedef struct device_state {
  imports api;
  cl_platform_id platform;
  cl_device_id id;
  cl_context context;
  cl_program program;
} device_state;

/* clFinish need not tell of a command that failed while it ran; only the command's event does. */
enum { MAX_EVENTS = 32 };

typedef struct queue_state {
  const device_state *device;
  cl_command_queue queue;
  cl_kernel kernels[GFI_KERNEL_COUNT]; /* they hold their arguments, so queues cannot share them */
  cl_event events[MAX_EVENTS];
  size_t event_count;
} queue_state;

typedef struct buffer_state {
  const queue_state *queue;
  cl_mem memory, mapped;
  void *host;
} buffer_state;

static gfec_status check(cl_int code, const char *call, gfec_error *error) {
  if (code == CL_SUCCESS)
    return GFEC_OK;
  const bool memory = code == CL_MEM_OBJECT_ALLOCATION_FAILURE || code == CL_OUT_OF_HOST_MEMORY;
  return gfi_fail(error, GFEC_ERROR_DEVICE, "%s failed with OpenCL error %d%s", call, (int)code,
                  memory ? " (out of memory)" : "");
}

/* Both need `api` and `error` in scope. MAKE is for calls whose last argument takes the code. */
#define CALL(function, ...) GFI_TRY(check(api->function(__VA_ARGS__), #function, error))
#define MAKE(result, function, ...)                                                                \
  do {                                                                                             \
    cl_int code;                                                                                   \
    (result) = api->function(__VA_ARGS__, &code);                                                  \
    GFI_TRY(check(code, #function, error));                                                        \
  } while (0)

/* ---- Devices ---- */

static gfec_status locate(device_state *state, size_t index, gfec_error *error) {
  const imports *api = &state->api;
  cl_platform_id platforms[MAX_PLATFORMS];
  cl_uint platform_count = 0;
  if (api->clGetPlatformIDs(MAX_PLATFORMS, platforms, &platform_count) || !platform_count)
    return gfi_fail(error, GFEC_ERROR_BACKEND, "no OpenCL platform is installed");
  size_t total = 0;
  for (size_t i = 0; i < GFI_MIN(platform_count, MAX_PLATFORMS); i++) {
    cl_device_id devices[MAX_DEVICES];
    cl_uint count = 0;
    if (api->clGetDeviceIDs(platforms[i], CL_DEVICE_TYPE_ALL, MAX_DEVICES, devices, &count))
      continue;
    count = GFI_MIN(count, MAX_DEVICES);
    if (index < total + count) {
      state->platform = platforms[i];
      state->id = devices[index - total];
      return GFEC_OK;
    }
    total += count;
  }
  return gfi_fail(error, GFEC_ERROR_BACKEND, "the OpenCL platforms have %zu device%s", total,
                  total == 1 ? "" : "s");
}

#define ASK(key, variable)                                                                         \
  CALL(clGetDeviceInfo, state->id, key, sizeof(variable), &(variable), NULL)

static gfec_status describe(gfi_device *device, const device_state *state, gfec_error *error) {
  const imports *api = &state->api;
  char platform[1024], name[1024];
  cl_device_type type;
  cl_uint units;
  cl_bool unified;
  cl_ulong memory, buffer, local;
  size_t group, sizes[64];
  CALL(clGetPlatformInfo, state->platform, CL_PLATFORM_NAME, sizeof platform, platform, NULL);
  ASK(CL_DEVICE_NAME, name);
  ASK(CL_DEVICE_TYPE, type);
  ASK(CL_DEVICE_HOST_UNIFIED_MEMORY, unified);
  ASK(CL_DEVICE_MAX_COMPUTE_UNITS, units);
  ASK(CL_DEVICE_GLOBAL_MEM_SIZE, memory);
  ASK(CL_DEVICE_MAX_MEM_ALLOC_SIZE, buffer);
  ASK(CL_DEVICE_LOCAL_MEM_SIZE, local);
  ASK(CL_DEVICE_MAX_WORK_GROUP_SIZE, group);
  ASK(CL_DEVICE_MAX_WORK_ITEM_SIZES, sizes);
  snprintf(device->name, sizeof device->name, "%.120s (%.70s)", name, platform);
  /* A simulator claims every type at once. */
  device->is_gpu = (type & CL_DEVICE_TYPE_GPU) && !(type & CL_DEVICE_TYPE_CPU);
  device->is_discrete = device->is_gpu && !unified;
  device->compute_units = units;
  device->memory_bytes = (size_t)GFI_MIN(memory, SIZE_MAX);
  device->max_buffer_bytes = (size_t)GFI_MIN(buffer, SIZE_MAX);
  device->local_bytes = (size_t)local;
  device->max_group_size = GFI_MIN(group, sizes[0]);
  return GFEC_OK;
}

static void release_device(void *memory) {
  const device_state *state = memory;
  if (state->program)
    state->api.clReleaseProgram(state->program);
  if (state->context)
    state->api.clReleaseContext(state->context);
}

static gfec_status find(gfi_device *device, gfi_arena *arena, size_t index, gfec_error *error) {
  static const gfi_import names[] = {FUNCTIONS(GFI_IMPORT_ENTRY)};
  imports api;
  GFI_TRY(gfi_import_library(arena, "libOpenCL.so.1", names, GFI_COUNT(names), &api, error));
  device_state *state = device->state = GFI_NEW(arena, device_state, 1);
  if (!state)
    return gfi_no_memory(error);
  state->api = api;
  gfi_on_release(state, release_device);
  GFI_TRY(locate(state, index, error));
  return describe(device, state, error);
}

static gfec_status build_failure(const gfi_device *device, cl_int code, gfec_error *error) {
  const device_state *state = device->state;
  gfi_arena temporary = {0};
  char *log = GFI_NEW(&temporary, char, LOG_BYTES);
  if (log)
    state->api.clGetProgramBuildInfo(state->program, state->id, CL_PROGRAM_BUILD_LOG, LOG_BYTES - 1,
                                     log, NULL);
  gfi_describe_error(error, GFEC_ERROR_DEVICE, "%s cannot build the kernels (OpenCL error %d): %s",
                     device->name, (int)code, log ? log : "");
  gfi_arena_free(&temporary);
  return GFEC_ERROR_DEVICE;
}

static gfec_status kernel_limits(const device_state *state, cl_kernel kernel, size_t *group_size,
                                 cl_ulong *own_local_bytes, gfec_error *error) {
  const imports *api = &state->api;
  CALL(clGetKernelWorkGroupInfo, kernel, state->id, CL_KERNEL_WORK_GROUP_SIZE, sizeof *group_size,
       group_size, NULL);
  CALL(clGetKernelWorkGroupInfo, kernel, state->id, CL_KERNEL_LOCAL_MEM_SIZE,
       sizeof *own_local_bytes, own_local_bytes, NULL);
  return GFEC_OK;
}

static gfec_status narrow_limits(gfi_device *device, gfec_error *error) {
  const device_state *state = device->state;
  const imports *api = &state->api;
  size_t reserved = 0;
  for (size_t i = 0; i < GFI_KERNEL_COUNT; i++) {
    cl_kernel kernel;
    size_t group_size = 0;
    cl_ulong own = 0;
    MAKE(kernel, clCreateKernel, state->program, gfi_kernel_forms[i].name);
    const gfec_status status = kernel_limits(state, kernel, &group_size, &own, error);
    api->clReleaseKernel(kernel);
    GFI_TRY(status);
    device->max_group_size = GFI_MIN(device->max_group_size, group_size);
    reserved = GFI_MAX(reserved, (size_t)own);
  }
  device->local_bytes -= GFI_MIN(reserved, device->local_bytes);
  return GFEC_OK;
}

static gfec_status open_device(gfi_device *device, gfec_error *error) {
  device_state *state = device->state;
  const imports *api = &state->api;
  cl_bool little_endian;
  ASK(CL_DEVICE_ENDIAN_LITTLE, little_endian);
  if (!little_endian)
    return gfi_fail(error, GFEC_ERROR_BACKEND, "%s is big-endian", device->name);
  const cl_context_properties properties[] = {CL_CONTEXT_PLATFORM,
                                              (cl_context_properties)state->platform, 0};
  const char *source = (const char *)opencl_source;
  const size_t length = sizeof opencl_source;
  MAKE(state->context, clCreateContext, properties, 1, &state->id, NULL, NULL);
  MAKE(state->program, clCreateProgramWithSource, state->context, 1, &source, &length);
  /* Oclgrind cannot interpret all that its own optimiser writes. */
  const char *options = strstr(device->name, "Oclgrind")
                            ? "-cl-std=CL1.2 -w -DFOR_CPU -cl-opt-disable"
                        : device->is_gpu ? "-cl-std=CL1.2 -w"
                                         : "-cl-std=CL1.2 -w -DFOR_CPU";
  const cl_int code = api->clBuildProgram(state->program, 1, &state->id, options, NULL, NULL);
  return code == CL_SUCCESS ? narrow_limits(device, error) : build_failure(device, code, error);
}

/* ---- Queues and buffers ---- */

static gfec_status wait_for_commands(queue_state *state, gfec_error *error) {
  const imports *api = &state->device->api;
  cl_int code = api->clFinish(state->queue);
  while (state->event_count) {
    cl_event event = state->events[--state->event_count];
    cl_int outcome = CL_COMPLETE;
    const cl_int asked = api->clGetEventInfo(event, CL_EVENT_COMMAND_EXECUTION_STATUS,
                                             sizeof outcome, &outcome, NULL);
    api->clReleaseEvent(event);
    if (asked != CL_SUCCESS || outcome < 0)
      code = asked != CL_SUCCESS ? asked : outcome;
  }
  return check(code, "a queued command", error);
}

static void release_queue(void *memory) {
  queue_state *state = memory;
  const imports *api = &state->device->api;
  if (!state->queue)
    return;
  wait_for_commands(state, NULL);
  for (size_t i = 0; i < GFI_KERNEL_COUNT && state->kernels[i]; i++)
    api->clReleaseKernel(state->kernels[i]);
  api->clReleaseCommandQueue(state->queue);
}

static gfec_status queue_create(gfi_queue *queue, gfi_arena *arena, gfec_error *error) {
  const device_state *device = queue->device->state;
  const imports *api = &device->api;
  queue_state *state = queue->state = GFI_NEW(arena, queue_state, 1);
  if (!state)
    return gfi_no_memory(error);
  state->device = device;
  gfi_on_release(state, release_queue);
  MAKE(state->queue, clCreateCommandQueue, device->context, device->id, 0);
  for (size_t i = 0; i < GFI_KERNEL_COUNT; i++)
    MAKE(state->kernels[i], clCreateKernel, device->program, gfi_kernel_forms[i].name);
  return GFEC_OK;
}

static void release_buffer(void *memory) {
  const buffer_state *state = memory;
  const imports *api = &state->queue->device->api;
  if (state->host) {
    api->clEnqueueUnmapMemObject(state->queue->queue, state->mapped, state->host, 0, NULL, NULL);
    api->clFinish(state->queue->queue);
  }
  if (state->mapped)
    api->clReleaseMemObject(state->mapped);
  if (state->memory)
    api->clReleaseMemObject(state->memory);
}

/* OpenCL has no call for pinned memory. A buffer that the host may reach, kept mapped, serves. */
static gfec_status buffer_create(const gfi_queue *queue, gfi_buffer *buffer, gfi_arena *arena,
                                 size_t bytes, bool pinned, gfec_error *error) {
  buffer_state *state = buffer->state = GFI_NEW(arena, buffer_state, 1);
  if (!state)
    return gfi_no_memory(error);
  state->queue = queue->state;
  gfi_on_release(state, release_buffer);
  const imports *api = &state->queue->device->api;
  cl_context context = state->queue->device->context;
  MAKE(state->memory, clCreateBuffer, context, CL_MEM_READ_WRITE, bytes, NULL);
  if (!pinned)
    return GFEC_OK;
  MAKE(state->mapped, clCreateBuffer, context, CL_MEM_ALLOC_HOST_PTR, bytes, NULL);
  MAKE(state->host, clEnqueueMapBuffer, state->queue->queue, state->mapped, CL_TRUE,
       CL_MAP_READ | CL_MAP_WRITE, 0, bytes, 0, NULL, NULL);
  buffer->host = state->host;
  return GFEC_OK;
}

/* ---- Commands ---- */

/* Keeps the event of the command that was just queued, and sends the command on its way. */
static gfec_status submit(queue_state *state, cl_event event, gfec_error *error) {
  const imports *api = &state->device->api;
  state->events[state->event_count++] = event;
  if (state->event_count == MAX_EVENTS)
    return wait_for_commands(state, error);
  CALL(clFlush, state->queue);
  return GFEC_OK;
}

static gfec_status copy(const gfi_queue *queue, const gfi_buffer *buffer, size_t bytes,
                        bool to_device, gfec_error *error) {
  queue_state *state = queue->state;
  const imports *api = &state->device->api;
  cl_mem memory = ((const buffer_state *)buffer->state)->memory;
  cl_event event;
  if (to_device)
    CALL(clEnqueueWriteBuffer, state->queue, memory, CL_FALSE, 0, bytes, buffer->host, 0, NULL,
         &event);
  else
    CALL(clEnqueueReadBuffer, state->queue, memory, CL_FALSE, 0, bytes, buffer->host, 0, NULL,
         &event);
  return submit(state, event, error);
}

static gfec_status launch_kernel(const gfi_queue *queue, const gfi_launch *launch,
                                 gfec_error *error) {
  queue_state *state = queue->state;
  const imports *api = &state->device->api;
  const gfi_kernel_form *form = &gfi_kernel_forms[launch->kernel];
  cl_kernel kernel = state->kernels[launch->kernel];
  cl_uint argument = 0;
  for (; argument < form->buffers; argument++)
    CALL(clSetKernelArg, kernel, argument, sizeof(cl_mem),
         &((const buffer_state *)queue->buffers[launch->buffers[argument]].state)->memory);
  CALL(clSetKernelArg, kernel, argument, form->params_bytes, launch->params);
  if (launch->local_bytes)
    CALL(clSetKernelArg, kernel, argument + 1, launch->local_bytes, NULL);
  const size_t threads = launch->groups * launch->group_size;
  cl_event event;
  CALL(clEnqueueNDRangeKernel, state->queue, kernel, 1, NULL, &threads, &launch->group_size, 0,
       NULL, &event);
  return submit(state, event, error);
}

static gfec_status finish(const gfi_queue *queue, gfec_error *error) {
  return wait_for_commands(queue->state, error);
}

const gfi_driver gfi_opencl_driver = {find, open_device,   queue_create, buffer_create,
                                      copy, launch_kernel, finish};
