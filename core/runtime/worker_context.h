/* One worker's decoders: one for each mode that it has met, on the processor or on a GPU. */
#ifndef GFI_WORKER_CONTEXT_H
#define GFI_WORKER_CONTEXT_H

#include "runtime/backlog.h"

typedef struct gfi_worker_context gfi_worker_context;

/* With `seeks_gpu`, and no back end named, it looks for a GPU once a batch would pay for one. */
gfec_status gfi_worker_context_create(gfi_worker_context **context, gfi_arena *arena,
                                      const gfi_settings *settings, size_t capacity, bool seeks_gpu,
                                      gfec_error *error);

/* As gfi_backlog_take. */
gfi_request *gfi_worker_context_take(gfi_worker_context *context, gfi_backlog *backlog,
                                     int64_t now_ns, int64_t *next_ns);

/* Decodes the batch that was taken last, and gives each request its outcome. */
void gfi_worker_context_decode(gfi_worker_context *context, gfi_request *batch);

#endif
