#ifndef GFI_REGISTRY_H
#define GFI_REGISTRY_H

#include "mode/scheme.h"

/* The scheme that takes this name, or NULL. */
const gfi_scheme *gfi_scheme_find(const char *name);

#endif
