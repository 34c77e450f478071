#ifndef GFI_ENGINE_H
#define GFI_ENGINE_H

#include "runtime/backlog.h"

#include <gigafec/engine.h>

/* Queues a submission that has been checked. GFEC_AGAIN if the engine is full. */
gfec_status gfi_engine_enqueue(gfec_engine *engine, const gfi_submission *given, gfec_error *error);

#endif
