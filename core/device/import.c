#include "device/driver.h"

#include <dlfcn.h>
#include <string.h>

static void close_library(void *memory) { dlclose(*(void **)memory); }

/* The program's own scope comes first, as if it had linked the library: simulators and tracers work
 * by preloading these functions. */
static void *find_function(void *library, const char *name) {
  void *program = dlopen(NULL, RTLD_NOW), *function = program ? dlsym(program, name) : NULL;
  if (program)
    dlclose(program);
  return function ? function : dlsym(library, name);
}

gfec_status gfi_import_library(gfi_arena *arena, const char *library, const gfi_import *imports,
                               size_t count, void *table, gfec_error *error) {
  void **handle = GFI_NEW(arena, void *, 1);
  if (!handle)
    return gfi_no_memory(error);
  /* GPU drivers start threads of their own, and do not survive being unloaded. */
  *handle = dlopen(library, RTLD_NOW | RTLD_LOCAL | RTLD_NODELETE);
  if (!*handle)
    return gfi_fail(error, GFEC_ERROR_BACKEND, "%s is not installed or cannot be loaded", library);
  gfi_on_release(handle, close_library);
  for (size_t i = 0; i < count; i++) {
    void *function = find_function(*handle, imports[i].name);
    if (!function)
      return gfi_fail(error, GFEC_ERROR_BACKEND, "%s is too old: it lacks %s", library,
                      imports[i].name);
    memcpy((char *)table + imports[i].offset, &function, sizeof function);
  }
  return GFEC_OK;
}
