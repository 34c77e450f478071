/* The cores that this process may run on. */
#ifndef GFI_CORES_H
#define GFI_CORES_H

#include "base/base.h"

#include <pthread.h>

size_t gfi_usable_cores(void);

/* Binds a thread to usable core `index`, modulo the number of usable cores. */
gfec_status gfi_pin_thread(pthread_t thread, size_t index, gfec_error *error);

#endif
