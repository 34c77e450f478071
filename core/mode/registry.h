#ifndef GFI_REGISTRY_H
#define GFI_REGISTRY_H

#include "mode/scheme.h"

/* The scheme that takes this name, or NULL. */
const gfi_scheme *gfi_scheme_find(const char *name);

/* Parses mode->name, and replaces it with its canonical form (see gfi_spec) in the mode's arena. */
gfec_status gfi_mode_parse(gfec_mode *mode, gfi_spec *spec, gfec_error *error);

#endif
