#ifndef GFI_ENGINE_H
#define GFI_ENGINE_H

#include "runtime/backlog.h"

#include <gigafec/engine.h>

/* Queues a submission that has been checked. `nr` is copied, and is NULL unless the task
 * is NR's. GFEC_AGAIN if the engine is full. */
gfec_status gfi_engine_enqueue(gfec_engine *engine, const gfi_submission *given,
                               const gfi_nr_work *nr, gfec_error *error);

#endif
