/* One worker's decoders: one for each mode that it has met, on the processor or on a GPU. */
#ifndef GFI_WORKSHOP_H
#define GFI_WORKSHOP_H

#include "runtime/backlog.h"

typedef struct gfi_workshop gfi_workshop;

/* With `seeks_gpu`, and no back end named, it looks for a GPU once a batch would pay for one. */
gfec_status gfi_workshop_create(gfi_workshop **shop, gfi_arena *arena, const gfi_settings *settings,
                                size_t capacity, bool seeks_gpu, gfec_error *error);

/* As gfi_backlog_take. */
gfi_ticket *gfi_workshop_take(gfi_workshop *shop, gfi_backlog *backlog, int64_t now_ns,
                              int64_t *next_ns);

/* Decodes the batch that was taken last, and gives each ticket its outcome. */
void gfi_workshop_decode(gfi_workshop *shop, gfi_ticket *batch);

#endif
