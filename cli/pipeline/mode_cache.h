/* The modes of a batch, each built once. A mode from a large matrix takes far longer to build than
 * a file takes to decode. Any thread may call these. */
#ifndef CLI_MODE_CACHE_H
#define CLI_MODE_CACHE_H

#include <gigafec/gigafec.h>

/* Finds or creates a mode, and protects the files that it names. `*mode` is NULL on failure. */
int mode_cache_acquire(const gfec_mode **mode, const char *name);

/* `mode` may be NULL. */
void mode_cache_release(const gfec_mode *mode);

/* Destroys every mode that is not in use. */
void mode_cache_clear(void);

#endif
