#include "stand_in.h"

#include "kernels.h"
#include "threads.h"

#include <cuda.h>
#include <dlfcn.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { MAX_COMMANDS = 64, MAX_KERNELS = 32, DEFAULT_SHARED_BYTES = 48 << 10, KERNEL_THREADS = 768 };
enum { FATBIN_MAGIC = 0xBA55ED50 - (1LL << 32), GUARD_BYTES = 256, POISON = 0xA5 };
enum { MAX_POISON_BYTES = 1 << 18 };

typedef struct command {
  void *to;
  const void *from;
  size_t bytes; /* to copy, or of shared memory */
  const kernel_entry *kernel;
  unsigned blocks, threads;
  kernel_arguments arguments;
  unsigned params[64];
} command;

struct CUstream_st {
  command commands[MAX_COMMANDS];
  size_t count;
};

struct CUevent_st {
  CUstream stream;
};

struct CUfunc_st {
  kernel_entry kernel;
  int shared_limit;
};

struct CUmod_st {
  struct CUfunc_st functions[MAX_KERNELS];
};

struct CUctx_st {
  atomic_long references;
};

/* It lies GUARD_BYTES before the memory that it describes. */
typedef struct allocation {
  size_t bytes;
  bool on_device;
} allocation;

static struct CUctx_st primary;
static _Thread_local int pushed;
static atomic_long alive, misuses, countdown = -1;
static atomic_bool injected;
static pthread_mutex_t processor = PTHREAD_MUTEX_INITIALIZER;

static stand_in_card card = {.count = 1, .multiprocessors = 1, .gibibytes = 1};
static atomic_bool hanging;
static atomic_long contexts, modules, held_bytes, uploaded, downloaded;

void stand_in_pose(stand_in_card posed) {
  if (!hanging)
    card = posed;
  hanging = posed.hangs;
}

__attribute__((constructor)) static void pose_as_told(void) {
  const char *name = getenv("STAND_IN_CARD");
  if (name && !strcmp(name, "large"))
    card = (stand_in_card){.count = 2, .multiprocessors = 128, .gibibytes = 24};
  card.old_driver = name && !strcmp(name, "old");
}

stand_in_counts stand_in_count(void) {
  return (stand_in_counts){contexts, modules, held_bytes, uploaded, downloaded};
}

bool stand_in_fail_after(long calls) {
  countdown = calls;
  return atomic_exchange(&injected, false);
}

long stand_in_leftovers(void) { return alive + primary.references + misuses + pushed; }

#define REQUIRE(condition)                                                                         \
  do {                                                                                             \
    if (!(condition)) {                                                                            \
      fprintf(stderr, "%s was misused: not %s\n", __func__, #condition);                           \
      misuses++;                                                                                   \
      return CUDA_ERROR_INVALID_VALUE;                                                             \
    }                                                                                              \
  } while (0)

static bool fails_now(void) {
  if (countdown < 0 || countdown-- > 0)
    return false;
  injected = true;
  return true;
}

/* Begins a call that needs the context and can be made to fail. */
#define ENTER(failure)                                                                             \
  REQUIRE(pushed);                                                                                 \
  if (fails_now())                                                                                 \
  return failure

/* ---- The device ---- */

CUresult cuInit(unsigned flags) { return flags ? CUDA_ERROR_INVALID_VALUE : CUDA_SUCCESS; }

CUresult cuDriverGetVersion(int *version) {
  *version = card.old_driver ? 10020 : CUDA_VERSION;
  return CUDA_SUCCESS;
}

CUresult cuGetErrorName(CUresult error, const char **name) {
  *name = error == CUDA_ERROR_OUT_OF_MEMORY ? "CUDA_ERROR_OUT_OF_MEMORY" : NULL;
  return *name ? CUDA_SUCCESS : CUDA_ERROR_INVALID_VALUE;
}

CUresult cuDeviceGetCount(int *count) {
  *count = card.count;
  return CUDA_SUCCESS;
}

CUresult cuDeviceGet(CUdevice *device, int ordinal) {
  REQUIRE(ordinal < card.count);
  *device = ordinal;
  return CUDA_SUCCESS;
}

CUresult cuDeviceGetName(char *name, int length, CUdevice device) {
  snprintf(name, (size_t)length, "test stand-in %d", device);
  return CUDA_SUCCESS;
}

CUresult cuDeviceTotalMem(size_t *bytes, CUdevice device) {
  REQUIRE(device < card.count);
  *bytes = (size_t)card.gibibytes << 30;
  return CUDA_SUCCESS;
}

CUresult cuDeviceGetAttribute(int *value, CUdevice_attribute attribute, CUdevice device) {
  *value = attribute == CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT    ? card.multiprocessors
           : attribute == CU_DEVICE_ATTRIBUTE_MAX_THREADS_PER_BLOCK ? MAX_BLOCK_THREADS
           : attribute == CU_DEVICE_ATTRIBUTE_MAX_SHARED_MEMORY_PER_BLOCK_OPTIN ? MAX_SHARED_BYTES
           : attribute == CU_DEVICE_ATTRIBUTE_INTEGRATED                        ? card.integrated
           : attribute == CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR          ? 8
           : attribute == CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR          ? 6
                                                                                : -1;
  REQUIRE(device < card.count && *value >= 0);
  return CUDA_SUCCESS;
}

CUresult cuDevicePrimaryCtxRetain(CUcontext *context, CUdevice device) {
  REQUIRE(device < card.count);
  if (fails_now())
    return CUDA_ERROR_OUT_OF_MEMORY;
  while (hanging)
    nanosleep(&(struct timespec){.tv_nsec = 1000000}, NULL);
  contexts += !primary.references++;
  *context = &primary;
  return CUDA_SUCCESS;
}

CUresult cuDevicePrimaryCtxRelease(CUdevice device) {
  REQUIRE(device < card.count && primary.references > 0);
  primary.references--;
  return CUDA_SUCCESS;
}

CUresult cuCtxPushCurrent(CUcontext context) {
  REQUIRE(context == &primary && primary.references > 0);
  pushed++;
  return CUDA_SUCCESS;
}

CUresult cuCtxPopCurrent(CUcontext *context) {
  REQUIRE(pushed);
  pushed--;
  *context = &primary;
  return CUDA_SUCCESS;
}

/* ---- Kernels ---- */

static void *create(size_t bytes) {
  void *object = calloc(1, bytes);
  if (!object)
    abort();
  alive++;
  return object;
}

static CUresult destroy(void *object) {
  REQUIRE(pushed && object);
  free(object);
  alive--;
  return CUDA_SUCCESS;
}

CUresult cuModuleLoadData(CUmodule *module, const void *image) {
  ENTER(CUDA_ERROR_NO_BINARY_FOR_GPU);
  REQUIRE((size_t)image % 8 == 0 && *(const int *)image == FATBIN_MAGIC);
  if (card.old_driver)
    return CUDA_ERROR_INVALID_IMAGE;
  modules++;
  *module = create(sizeof **module);
  return CUDA_SUCCESS;
}

CUresult cuModuleUnload(CUmodule module) { return destroy(module); }

CUresult cuModuleGetFunction(CUfunction *function, CUmodule module, const char *name) {
  ENTER(CUDA_ERROR_OUT_OF_MEMORY);
  size_t i = 0;
  while (kernel_entries[i].name && strcmp(kernel_entries[i].name, name) != 0)
    i++;
  REQUIRE(kernel_entries[i].name);
  *function = &module->functions[i];
  **function = (struct CUfunc_st){kernel_entries[i], DEFAULT_SHARED_BYTES};
  const char *path = getenv("STAND_IN_MACHINE_CODE");
  if (path && !strncmp(name, "ldpc_", 5)) {
    char symbol[64];
    snprintf(symbol, sizeof symbol, "machine_%s", name);
    void *library = dlopen(path, RTLD_NOW), *call = library ? dlsym(library, symbol) : NULL;
    REQUIRE(call);
    memcpy(&(*function)->kernel.call, &call, sizeof call);
  }
  return CUDA_SUCCESS;
}

CUresult cuFuncGetAttribute(int *value, CUfunction_attribute attribute, CUfunction function) {
  const bool threads = attribute == CU_FUNC_ATTRIBUTE_MAX_THREADS_PER_BLOCK;
  REQUIRE(pushed && function && (threads || attribute == CU_FUNC_ATTRIBUTE_SHARED_SIZE_BYTES));
  *value = threads ? KERNEL_THREADS : 0;
  return CUDA_SUCCESS;
}

CUresult cuFuncSetAttribute(CUfunction function, CUfunction_attribute attribute, int value) {
  REQUIRE(pushed && attribute == CU_FUNC_ATTRIBUTE_MAX_DYNAMIC_SHARED_SIZE_BYTES);
  REQUIRE(value <= MAX_SHARED_BYTES);
  function->shared_limit = value;
  return CUDA_SUCCESS;
}

/* ---- Memory ---- */

static void *address_of(CUdeviceptr pointer) {
  return (void *)pointer; /* NOLINT(performance-no-int-to-ptr) */
}

static allocation *allocation_of(const void *memory) {
  return (allocation *)((char *)memory - GUARD_BYTES);
}

static void *allocate(size_t bytes, bool on_device) {
  char *memory = (char *)create(bytes + (size_t)2 * GUARD_BYTES) + GUARD_BYTES;
  *allocation_of(memory) = (allocation){bytes, on_device};
  held_bytes += (long)bytes;
  memset(memory + bytes, POISON, GUARD_BYTES);
  return memset(memory, POISON, bytes < MAX_POISON_BYTES ? bytes : MAX_POISON_BYTES);
}

static bool holds(const void *memory, size_t bytes, bool on_device) {
  return allocation_of(memory)->on_device == on_device && allocation_of(memory)->bytes >= bytes;
}

static CUresult release(unsigned char *memory, bool on_device) {
  REQUIRE(holds(memory, 0, on_device));
  for (size_t i = 0; i < GUARD_BYTES; i++)
    REQUIRE(memory[allocation_of(memory)->bytes + i] == POISON);
  held_bytes -= (long)allocation_of(memory)->bytes;
  return destroy(allocation_of(memory));
}

CUresult cuMemAlloc(CUdeviceptr *pointer, size_t bytes) {
  ENTER(CUDA_ERROR_OUT_OF_MEMORY);
  REQUIRE(bytes);
  *pointer = (CUdeviceptr)allocate(bytes, true);
  return CUDA_SUCCESS;
}

CUresult cuMemAllocHost(void **pointer, size_t bytes) {
  ENTER(CUDA_ERROR_OUT_OF_MEMORY);
  *pointer = allocate(bytes, false);
  return CUDA_SUCCESS;
}

CUresult cuMemFree(CUdeviceptr pointer) { return release(address_of(pointer), true); }
CUresult cuMemFreeHost(void *pointer) { return release(pointer, false); }

/* ---- Streams ---- */

CUresult cuStreamCreate(CUstream *stream, unsigned flags) {
  ENTER(CUDA_ERROR_OUT_OF_MEMORY);
  REQUIRE(flags == CU_STREAM_NON_BLOCKING);
  *stream = create(sizeof **stream);
  return CUDA_SUCCESS;
}

CUresult cuStreamDestroy(CUstream stream) {
  REQUIRE(!stream->count);
  return destroy(stream);
}

static CUresult enqueue(CUstream stream, const command *next) {
  REQUIRE(stream && stream->count < MAX_COMMANDS);
  stream->commands[stream->count++] = *next;
  return CUDA_SUCCESS;
}

CUresult cuMemcpyHtoDAsync(CUdeviceptr to, const void *from, size_t bytes, CUstream stream) {
  ENTER(CUDA_ERROR_LAUNCH_FAILED);
  REQUIRE(holds(address_of(to), bytes, true) && holds(from, bytes, false));
  uploaded += (long)bytes;
  return enqueue(stream, &(command){.to = address_of(to), .from = from, .bytes = bytes});
}

CUresult cuMemcpyDtoHAsync(void *to, CUdeviceptr from, size_t bytes, CUstream stream) {
  ENTER(CUDA_ERROR_LAUNCH_FAILED);
  REQUIRE(holds(to, bytes, false) && holds(address_of(from), bytes, true));
  downloaded += (long)bytes;
  return enqueue(stream, &(command){.to = to, .from = address_of(from), .bytes = bytes});
}

CUresult cuLaunchKernel(CUfunction function, unsigned grid_x, unsigned grid_y, unsigned grid_z,
                        unsigned block_x, unsigned block_y, unsigned block_z, unsigned shared_bytes,
                        CUstream stream, void **parameters, void **extra) {
  ENTER(CUDA_ERROR_LAUNCH_OUT_OF_RESOURCES);
  const kernel_entry *kernel = &function->kernel;
  command launch = {.kernel = kernel, .blocks = grid_x, .threads = block_x, .bytes = shared_bytes};
  REQUIRE(grid_x && block_x && block_x <= KERNEL_THREADS && !extra);
  REQUIRE(grid_y * grid_z * block_y * block_z == 1);
  REQUIRE((int)shared_bytes <= function->shared_limit);
  REQUIRE(kernel->params_bytes <= sizeof launch.params);
  for (size_t i = 0; i < kernel->buffers; i++) {
    launch.arguments.buffers[i] = address_of(*(const CUdeviceptr *)parameters[i]);
    REQUIRE(holds(launch.arguments.buffers[i], 0, true));
    launch.arguments.buffer_bytes[i] = allocation_of(launch.arguments.buffers[i])->bytes;
  }
  launch.arguments.shared_bytes = shared_bytes;
  memcpy(launch.params, parameters[kernel->buffers], kernel->params_bytes);
  return enqueue(stream, &launch);
}

static bool run(command *next) {
  if (!next->kernel)
    return memcpy(next->to, next->from, next->bytes) != NULL;
  next->arguments.params = next->params;
  pthread_mutex_lock(&processor);
  const bool sound =
      run_grid(next->kernel->call, &next->arguments, next->blocks, next->threads, next->bytes);
  pthread_mutex_unlock(&processor);
  return sound;
}

CUresult cuStreamSynchronize(CUstream stream) {
  const size_t count = stream->count;
  stream->count = 0;
  ENTER(CUDA_ERROR_LAUNCH_FAILED);
  for (size_t i = 0; i < count; i++)
    REQUIRE(run(&stream->commands[i]));
  return CUDA_SUCCESS;
}

/* ---- Events ---- */

CUresult cuEventCreate(CUevent *event, unsigned flags) {
  ENTER(CUDA_ERROR_OUT_OF_MEMORY);
  REQUIRE(flags & CU_EVENT_BLOCKING_SYNC);
  *event = create(sizeof **event);
  return CUDA_SUCCESS;
}

CUresult cuEventDestroy(CUevent event) { return destroy(event); }

CUresult cuEventRecord(CUevent event, CUstream stream) {
  ENTER(CUDA_ERROR_LAUNCH_FAILED);
  event->stream = stream;
  return CUDA_SUCCESS;
}

CUresult cuEventSynchronize(CUevent event) { return cuStreamSynchronize(event->stream); }
