#ifndef STAND_IN_KERNELS_H
#define STAND_IN_KERNELS_H

#include <stddef.h>

typedef struct kernel_arguments {
  void *buffers[8];
  size_t buffer_bytes[8], shared_bytes;
  const void *params;
} kernel_arguments;

typedef struct kernel_entry {
  const char *name; /* NULL past the last */
  void (*call)(void *arguments);
  size_t buffers, params_bytes;
} kernel_entry;

extern const kernel_entry kernel_entries[];

#endif
