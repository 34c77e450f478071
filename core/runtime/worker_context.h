/* One worker's decoders and encoders: one for each mode that it has met, on the CPU or on a GPU. */
#ifndef GFI_WORKER_CONTEXT_H
#define GFI_WORKER_CONTEXT_H

#include "runtime/backlog.h"
#include "runtime/gpu_search.h"

typedef struct gfi_worker_context gfi_worker_context;

/* With a `search`, it starts that once a backlog would pay for a GPU, and then uses what it finds.
 */
gfec_status gfi_worker_context_create(gfi_worker_context **context, gfi_arena *arena,
                                      const gfi_settings *settings, gfi_gpu_search *search,
                                      gfec_error *error);

/* As gfi_backlog_take, but returns the context's own batch, or NULL. */
gfi_batch *gfi_worker_context_take(gfi_worker_context *context, gfi_backlog *backlog,
                                   int64_t now_ns, int64_t *next_ns);

/* Runs the batch that was taken last, and fills in its counts and its outcome. */
void gfi_worker_context_run(gfi_worker_context *context);

/* Frees what the context holds for a mode that no batch uses. Any thread may call this. */
void gfi_worker_context_forget(gfi_worker_context *context, const gfec_mode *mode);

#endif
