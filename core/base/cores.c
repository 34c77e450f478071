#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier): affinity is an extension */
#include "base/cores.h"

#include <sched.h>
#include <unistd.h>

size_t gfi_usable_cores(void) {
#ifdef __linux__
  cpu_set_t usable;
  if (!sched_getaffinity(0, sizeof usable, &usable))
    return (size_t)CPU_COUNT(&usable);
#endif
  const long online = sysconf(_SC_NPROCESSORS_ONLN);
  return online > 0 ? (size_t)online : 1;
}

size_t gfec_usable_cores(void) { return gfi_usable_cores(); }

gfec_status gfi_pin_thread(pthread_t thread, size_t index, gfec_error *error) {
#ifdef __linux__
  cpu_set_t usable, chosen;
  CPU_ZERO(&chosen);
  if (!sched_getaffinity(0, sizeof usable, &usable)) {
    size_t skip = index % (size_t)CPU_COUNT(&usable);
    for (int core = 0; !CPU_COUNT(&chosen); core++)
      if (CPU_ISSET(core, &usable) && !skip--)
        CPU_SET(core, &chosen);
    if (!pthread_setaffinity_np(thread, sizeof chosen, &chosen))
      return GFEC_OK;
  }
#else
  (void)thread;
#endif
  return gfi_fail(error, GFEC_ERROR_UNSUPPORTED, "the system will not pin worker %zu to a core",
                  index);
}
