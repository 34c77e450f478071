/* Turns a caller's options into what encoders and decoders are built with. */
#ifndef GFI_DISPATCH_H
#define GFI_DISPATCH_H

#include "base/settings.h"

enum { GFI_MAX_ITERATIONS = 10000 };

/* For work on the host alone: a GPU back end is checked, but not opened. */
gfec_status gfi_settings_from(gfi_settings *settings, const gfec_options *options,
                              gfec_error *error);

/* The same with its device open. */
gfec_status gfi_settings_open(gfi_settings *settings, const gfec_options *options,
                              gfec_error *error);

/* For work that has no options of its own: GIGAFEC_BACKEND if that names a usable instruction set,
 * or else the fastest. */
gfi_isa gfi_default_isa(void);

/* Describes, without opening it, the device that a back end names; NULL for a CPU back end. */
gfec_status gfi_find_device(const struct gfi_device **device, gfi_arena *arena, const char *backend,
                            gfec_error *error);

/* Opens and prepares the first discrete GPU that works. GFEC_AGAIN if there is none to try. */
gfec_status gfi_open_discrete_gpu(const struct gfi_device **device, gfec_error *error);

#endif
