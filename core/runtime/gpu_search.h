/* An engine's search for a GPU that nobody has named. Opening one can take seconds, so a thread of
 * its own does that while the workers go on decoding. */
#ifndef GFI_GPU_SEARCH_H
#define GFI_GPU_SEARCH_H

#include "base/settings.h"

typedef struct gfi_gpu_search gfi_gpu_search;

gfec_status gfi_gpu_search_create(gfi_gpu_search **search, gfi_arena *arena, gfec_error *error);

/* Does nothing after the first call. Only one thread may call this. */
void gfi_gpu_search_start(gfi_gpu_search *search);

/* NULL until a GPU is ready, and after it has been dropped. */
const struct gfi_device *gfi_gpu_search_device(gfi_gpu_search *search);

/* Gives up the GPU for good. */
void gfi_gpu_search_drop(gfi_gpu_search *search, const gfec_error *reason);

/* Why a GPU did not open or was dropped; GFEC_OK if neither has happened. */
gfec_status gfi_gpu_search_failure(gfi_gpu_search *search, gfec_error *error);

#endif
