/* Arenas of a fixed size, for objects that are rebuilt often and must not allocate. */
#ifndef GFI_POOL_H
#define GFI_POOL_H

#include "base/base.h"

/* Makes `pool` an arena that hands out `bytes` taken from `owner` now, and returns NULL once they
 * are used up. It is freed with `owner`, and takes no gfi_on_release or gfi_arena_adopt. */
gfec_status gfi_pool_create(gfi_arena *pool, gfi_arena *owner, size_t bytes, gfec_error *error);

/* Takes back everything that the pool has handed out. */
void gfi_pool_rewind(gfi_arena *pool);

/* As gfi_alloc, for a buffer whose first contents do not matter. It is not zeroed, so pages
 * that are never used take no memory. */
void *gfi_alloc_unset(gfi_arena *arena, size_t count, size_t size);

#endif
