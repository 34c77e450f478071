/* What a GPU API provides. cuda/ and opencl/ each fill in one gfi_driver. Whatever a driver creates
 * is released with the arena that it was given. */
#ifndef GFI_DRIVER_H
#define GFI_DRIVER_H

#include "base/base.h"
#include "device/program/abi.h"

#define GFI_KERNEL_ID(name, params, buffers) GFI_KERNEL_##name,
typedef enum gfi_kernel { GFI_DEVICE_KERNELS(GFI_KERNEL_ID) GFI_KERNEL_COUNT } gfi_kernel;

enum { GFI_MAX_KERNEL_BUFFERS = 8 };

typedef struct gfi_kernel_form {
  const char *name;
  size_t params_bytes, buffers;
} gfi_kernel_form;

extern const gfi_kernel_form gfi_kernel_forms[GFI_KERNEL_COUNT];

/* Immutable once open, and shared between threads. */
typedef struct gfi_device {
  const struct gfi_driver *driver;
  size_t number;
  void *state;
  struct gfi_shared_device *shared; /* once open: its queues */
  char name[200];
  bool is_gpu, is_discrete; /* a discrete one has memory of its own */
  size_t compute_units, memory_bytes, max_buffer_bytes;
  size_t max_group_size, local_bytes; /* once open, what every kernel can have */
} gfi_device;

typedef enum gfi_buffer_id {
  GFI_BUFFER_GRAPH,
  GFI_BUFFER_LDPC_TASKS,
  GFI_BUFFER_LLR,
  GFI_BUFFER_MESSAGES,
  GFI_BUFFER_POSTERIORS,
  GFI_BUFFER_BITS,
  GFI_BUFFER_SOFT,
  GFI_BUFFER_INPUT_TASKS,
  GFI_BUFFER_INPUT,
  GFI_BUFFER_DEMAPPED,
  GFI_BUFFER_ROUTES,
  GFI_BUFFER_POINTS,
  GFI_BUFFER_FIXED_POINTS,
  GFI_BUFFER_COUNT
} gfi_buffer_id;

typedef struct gfi_buffer {
  void *state;
  void *host; /* its pinned copy, or NULL */
} gfi_buffer;

/* Commands that run in order, for one thread at a time. It remembers its first failure. */
typedef struct gfi_queue {
  const gfi_device *device;
  void *state;
  gfi_buffer buffers[GFI_BUFFER_COUNT];
  gfec_error failure;
} gfi_queue;

typedef struct gfi_launch {
  gfi_kernel kernel;
  size_t groups, group_size, local_bytes;
  gfi_buffer_id buffers[GFI_MAX_KERNEL_BUFFERS];
  const void *params;
} gfi_launch;

typedef struct gfi_driver {
  /* Describes a device. Fails with the reason, and GFEC_ERROR_BACKEND, if there is no such one. */
  gfec_status (*find)(gfi_device *device, gfi_arena *arena, size_t index, gfec_error *error);
  /* Builds the kernels for a device that was found. */
  gfec_status (*open)(gfi_device *device, gfec_error *error);

  gfec_status (*queue_create)(gfi_queue *queue, gfi_arena *arena, gfec_error *error);
  gfec_status (*buffer_create)(const gfi_queue *queue, gfi_buffer *buffer, gfi_arena *arena,
                               size_t bytes, bool pinned, gfec_error *error);

  /* These two return before the work is done. */
  gfec_status (*copy)(const gfi_queue *queue, const gfi_buffer *buffer, size_t bytes,
                      bool to_device, gfec_error *error);
  gfec_status (*launch)(const gfi_queue *queue, const gfi_launch *launch, gfec_error *error);
  gfec_status (*finish)(const gfi_queue *queue, gfec_error *error);
} gfi_driver;

extern const gfi_driver gfi_cuda_driver, gfi_opencl_driver;

/* A function of a library that is opened at run time, so that gigafec starts without it. */
typedef struct gfi_import {
  const char *name;
  size_t offset; /* of its pointer in `table` */
} gfi_import;

gfec_status gfi_import_library(gfi_arena *arena, const char *library, const gfi_import *imports,
                               size_t count, void *table, gfec_error *error);

/* For a list macro X(function). Headers rename some functions, and these follow them. */
#define GFI_QUOTE(name) #name
#define GFI_IMPORT_MEMBER(name) __typeof__(&(name)) name; /* NOLINT(bugprone-macro-parentheses) */
#define GFI_IMPORT_ENTRY(name) {GFI_QUOTE(name), offsetof(imports, name)},

#endif
