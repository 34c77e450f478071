/* The engine: worker threads behind a bounded queue, for frames of any mix of modes. Every function
 * but gfec_engine_destroy may be called from several threads at once.
 *
 * With a GPU back end named, all workers feed that device. With none named they decode on the
 * processor, and the first also hands to a GPU, if there is one, any backlog of one mode that
 * reaches 2^25 coded bits. Should that GPU fail, its frames are decoded on the processor. */
#ifndef GIGAFEC_ENGINE_H
#define GIGAFEC_ENGINE_H

#include <gigafec/gigafec.h>

typedef struct gfec_engine gfec_engine;

typedef struct gfec_engine_options {
  size_t size;
  const gfec_options *decoding; /* NULL: the defaults */
  uint32_t threads;             /* 0: one for each usable core */
  uint32_t capacity;            /* most frames submitted and not yet received; 0: 128 a thread */
  uint32_t unordered;           /* nonzero: results come as they finish */
  uint32_t batch_delay_us;      /* longest wait for more frames to fill a batch; 0: none */
  uint32_t pin_threads;         /* nonzero: bind each worker to one usable core */
  uint32_t reserved;            /* zero */
} gfec_engine_options;

typedef enum gfec_counter {
  GFEC_COUNT_THREADS = 0,
  GFEC_COUNT_SUBMITTED = 1,
  GFEC_COUNT_DECODED = 2,
  GFEC_COUNT_FAILED = 3, /* decoded frames that are not ok */
  GFEC_COUNT_ITERATIONS = 4,
  GFEC_COUNT_REFUSED = 5, /* submissions answered with GFEC_AGAIN */
  GFEC_COUNT_ON_GPU = 6   /* frames decoded by a GPU back end */
} gfec_counter;

/* `options` may be NULL. */
GFEC_API gfec_status gfec_engine_create(gfec_engine **engine, const gfec_engine_options *options,
                                        gfec_error *error);

/* Waits for frames that are being decoded, and abandons the others. */
GFEC_API void gfec_engine_destroy(gfec_engine *engine);

/* Queues a frame, or returns GFEC_AGAIN if the engine is full. Nothing is copied: the frame and its
 * buffers belong to the engine until received. The mode must outlive the engine. A worker
 * allocates when it first meets a mode, and never after. */
GFEC_API gfec_status gfec_engine_submit(gfec_engine *engine, const gfec_mode *mode,
                                        gfec_frame *frame, void *tag, gfec_error *error);

/* Hands back one frame and its tag, with the status that gfec_decode gave it. Waits at most
 * `timeout_us`, or without limit if that is negative. Returns GFEC_AGAIN, and no frame, when the
 * time is up or nothing is in flight. `frame` and `tag` may be NULL. */
GFEC_API gfec_status gfec_engine_receive(gfec_engine *engine, gfec_frame **frame, void **tag,
                                         int64_t timeout_us, gfec_error *error);

/* Ends the batching delay of all frames submitted so far, and waits until they are decoded. */
GFEC_API void gfec_engine_flush(gfec_engine *engine);

GFEC_API uint64_t gfec_engine_counter(gfec_engine *engine, gfec_counter which);

#endif
