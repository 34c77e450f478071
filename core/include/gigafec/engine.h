/** @file
 * The engine: worker threads behind a bounded queue, for any mix of modes.
 *
 * A submission is one frame, an array of frames, an NR job, or something to encode. Nothing is
 * copied: its structs and buffers belong to the engine until it has come back from
 * gfec_engine_receive or gfec_engine_collect. Every function but gfec_engine_destroy may be called
 * from several threads at once.
 *
 * With a GPU back end named, all workers feed that device. With none named they decode on the CPU,
 * and the first also hands to a discrete GPU, if there is one, any backlog of one mode that reaches
 * 2^25 coded bits. The first such backlog has the GPU opened in the background. Should that GPU
 * fail, its frames are decoded on the CPU, and gfec_engine_gpu_failure says why. */
#ifndef GIGAFEC_ENGINE_H
#define GIGAFEC_ENGINE_H

#include <gigafec/gigafec.h>
#include <gigafec/nr.h>

typedef struct gfec_engine gfec_engine;

/** How an engine is made. Zero selects each member's default. */
typedef struct gfec_engine_options {
  size_t size;                  /**< sizeof(gfec_engine_options) */
  const gfec_options *decoding; /**< back end and decoder options; NULL selects the defaults */
  uint32_t threads;             /**< workers; 0 selects one for each usable core */
  uint32_t capacity;            /**< maximum of submissions inside; 0 selects 128 a worker */
  uint32_t unordered;           /**< nonzero: submissions come back as they finish */
  uint32_t batch_delay_us;      /**< longest wait for more frames to fill a batch; 0: none */
  uint32_t pin_threads;         /**< nonzero: bind each worker to one usable core */
  uint32_t reserved;            /**< zero */
} gfec_engine_options;

/** What gfec_engine_counter counts. An NR transport block counts as one frame. */
typedef enum gfec_counter {
  GFEC_COUNT_THREADS = 0,    /**< workers */
  GFEC_COUNT_SUBMITTED = 1,  /**< frames accepted, to decode or to encode */
  GFEC_COUNT_DECODED = 2,    /**< frames decoded */
  GFEC_COUNT_FAILED = 3,     /**< decoded frames that are not ok */
  GFEC_COUNT_ITERATIONS = 4, /**< the sum of the decoded frames' iterations */
  GFEC_COUNT_REFUSED = 5,    /**< submissions answered with GFEC_AGAIN */
  GFEC_COUNT_ON_GPU = 6,     /**< frames decoded by a GPU back end */
  GFEC_COUNT_ENCODED = 7     /**< frames encoded */
} gfec_counter;

/** Starts an engine.
 * @param engine receives the engine, or NULL on failure
 * @param options may be NULL
 * @param error may be NULL, as in every function here
 * @return GFEC_OK, GFEC_ERROR_ARGUMENT, GFEC_ERROR_BACKEND, GFEC_ERROR_MEMORY, or
 *         GFEC_ERROR_UNSUPPORTED if the system will not pin a thread */
GFEC_API gfec_status gfec_engine_create(gfec_engine **engine, const gfec_engine_options *options,
                                        gfec_error *error);

/** Waits for the work that is running, abandons the rest and frees the engine.
 * @param engine may be NULL. No other call on it may be running: see gfec_engine_close */
GFEC_API void gfec_engine_destroy(gfec_engine *engine);

/** Queues one frame for decoding. A worker allocates when it first meets a mode, and never after.
 * @param engine the engine
 * @param mode must live until the engine is destroyed or has forgotten it
 * @param frame as for gfec_decode
 * @param tag comes back with the frame
 * @param error receives the cause of a failure
 * @return GFEC_OK; GFEC_AGAIN if the engine is full; the status that gfec_decode would refuse the
 *         frame with; GFEC_ERROR_ARGUMENT if the engine is closed */
GFEC_API gfec_status gfec_engine_submit(gfec_engine *engine, const gfec_mode *mode,
                                        gfec_frame *frame, void *tag, gfec_error *error);

/** Queues an array of frames as one submission. The workers share it out, and it comes back once,
 * when all its frames are decoded. This is the fast way for frames that take under 10 us each.
 * @param engine the engine
 * @param mode as for gfec_engine_submit
 * @param frames as for gfec_decode. If one is refused, none is queued
 * @param count at least 1
 * @param tag comes back with the array
 * @param error receives the cause of a failure, and the index of a refused frame
 * @return as gfec_engine_submit */
GFEC_API gfec_status gfec_engine_submit_frames(gfec_engine *engine, const gfec_mode *mode,
                                               gfec_frame *frames, size_t count, void *tag,
                                               gfec_error *error);

/** Queues one or more frames for encoding, as one submission.
 * @param engine the engine
 * @param mode as for gfec_engine_submit
 * @param payload the frames' payloads end to end, each rounded up to whole bytes
 * @param payload_bytes a multiple of one frame's
 * @param format as for gfec_encode
 * @param output receives the encoded frames end to end, each rounded up to whole bytes
 * @param output_bytes the same multiple of one frame's
 * @param tag comes back when all the frames are encoded
 * @param error receives the cause of a failure
 * @return GFEC_OK, GFEC_AGAIN if the engine is full, or GFEC_ERROR_ARGUMENT */
GFEC_API gfec_status gfec_engine_submit_encode(gfec_engine *engine, const gfec_mode *mode,
                                               const void *payload, size_t payload_bytes,
                                               gfec_format format, void *output,
                                               size_t output_bytes, void *tag, gfec_error *error);

/** Queues an NR transport block for decoding. Its code blocks are spread over the workers, always
 * on the CPU. A worker allocates one workspace when it first meets NR, whatever the grants.
 * @param engine the engine
 * @param job as for gfec_nr_decode. No other job inside may have the same HARQ buffer
 * @param limits may be NULL. They are copied, and so is the job's grant
 * @param tag comes back when the job has its results
 * @param error receives the cause of a failure
 * @return GFEC_OK; GFEC_AGAIN if the engine is full; GFEC_ERROR_ARGUMENT if the job is refused */
GFEC_API gfec_status gfec_engine_submit_nr(gfec_engine *engine, gfec_nr_job *job,
                                           const gfec_nr_limits *limits, void *tag,
                                           gfec_error *error);

/** Queues an NR transport block for encoding, as gfec_nr_encode does it.
 * @param engine the engine
 * @param grant is copied
 * @param payload A bits
 * @param payload_bytes the capacity of `payload`
 * @param sent receives G packed bits
 * @param capacity of `sent`
 * @param tag comes back when `sent` is written
 * @param error receives the cause of a failure
 * @return GFEC_OK, GFEC_AGAIN if the engine is full, or GFEC_ERROR_ARGUMENT */
GFEC_API gfec_status gfec_engine_submit_nr_encode(gfec_engine *engine, const gfec_nr_grant *grant,
                                                  const void *payload, size_t payload_bytes,
                                                  void *sent, size_t capacity, void *tag,
                                                  gfec_error *error);

/** Hands back one finished submission. Returns at once if the engine is empty.
 * @param engine the engine
 * @param frame may be NULL. Receives the frame, the first frame of an array, or else NULL
 * @param tag may be NULL. Receives the submission's tag
 * @param timeout_us the longest wait in microseconds; negative for no limit
 * @param error receives the cause of a failure
 * @return GFEC_AGAIN, and nothing, when the time is up or the engine is empty. Otherwise the
 *         submission's own status: GFEC_OK, GFEC_ERROR_MEMORY or GFEC_ERROR_DEVICE */
GFEC_API gfec_status gfec_engine_receive(gfec_engine *engine, gfec_frame **frame, void **tag,
                                         int64_t timeout_us, gfec_error *error);

/** Hands back all finished submissions, up to a limit. Unlike gfec_engine_receive it also waits
 * while the engine is empty, unless the engine is closed.
 * @param engine the engine
 * @param tags receives the submissions' tags
 * @param capacity of `tags`; at least 1
 * @param count receives the number of tags
 * @param timeout_us the longest wait for the first one in microseconds; negative for no limit
 * @param error receives the cause of a failure
 * @return GFEC_OK; GFEC_AGAIN, and nothing, when the time is up or a closed engine is empty. A
 *         submission that failed comes back alone, with its status as in gfec_engine_receive */
GFEC_API gfec_status gfec_engine_collect(gfec_engine *engine, void **tags, size_t capacity,
                                         size_t *count, int64_t timeout_us, gfec_error *error);

/** Gives a file descriptor for poll, select or epoll. It is readable while a submission is ready to
 * be handed back, and once a closed engine is empty.
 * @param engine the engine
 * @param descriptor receives it. It is the engine's: do not read or close it
 * @param error receives the cause of a failure
 * @return GFEC_OK, GFEC_ERROR_ARGUMENT, or GFEC_ERROR_MEMORY if the system has no descriptor */
GFEC_API gfec_status gfec_engine_descriptor(gfec_engine *engine, int *descriptor,
                                            gfec_error *error);

/** Ends the batching delay of everything submitted so far, and waits until it is finished.
 * @param engine may be NULL */
GFEC_API void gfec_engine_flush(gfec_engine *engine);

/** Waits until the submissions of a mode are finished, and frees the workers' decoders and encoders
 * for it. The mode may then be destroyed, even before those submissions are handed back.
 * @param engine may be NULL
 * @param mode may be NULL or unknown to the engine. Nobody may submit it during the call */
GFEC_API void gfec_engine_forget(gfec_engine *engine, const gfec_mode *mode);

/** Refuses all further submissions. Those inside are finished and can be handed back; after that,
 * threads that wait in gfec_engine_collect get GFEC_AGAIN.
 * @param engine may be NULL */
GFEC_API void gfec_engine_close(gfec_engine *engine);

/** Reads a counter.
 * @param engine the engine
 * @param which the counter
 * @return its value since the engine was created; 0 for NULL or an unknown counter */
GFEC_API uint64_t gfec_engine_counter(gfec_engine *engine, gfec_counter which);

/** Tells why an engine with no back end named went on without a GPU that it had found.
 * @param engine the engine
 * @param error receives the reason
 * @return GFEC_OK if no GPU has failed, also if there is none; GFEC_ERROR_ARGUMENT for NULL; else
 *         GFEC_ERROR_BACKEND, GFEC_ERROR_DEVICE or GFEC_ERROR_MEMORY */
GFEC_API gfec_status gfec_engine_gpu_failure(gfec_engine *engine, gfec_error *error);

#endif
