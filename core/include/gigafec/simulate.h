/** @file
 * Monte Carlo simulation of a mode's error rates: random payloads, the encoder, a channel, and the
 * decoder, which is told the channel and the SNR.
 *
 * A frame depends only on the seed, the point's SNR and the frame's index. So threads, each with a
 * simulator of its own, can share a point by ranges of indices, and the counts are those of
 * `gigafec sim`. */
#ifndef GIGAFEC_SIMULATE_H
#define GIGAFEC_SIMULATE_H

#include <gigafec/channel.h>

/** One thread's encoder, channel and decoder. It must not outlive its mode. */
typedef struct gfec_simulator gfec_simulator;

typedef struct gfec_simulator_options {
  size_t size;
  const gfec_options *decoding;      /**< NULL selects the defaults */
  const gfec_fading_options *fading; /**< NULL selects the mode's usual channel */
  uint64_t seed;                     /**< of payloads and noise; `gigafec sim` has 1 by default */
} gfec_simulator_options;

/** How one frame went. */
typedef struct gfec_outcome {
  uint32_t bit_errors; /**< wrong payload bits */
  uint32_t iterations; /**< of the decoder */
  uint32_t ok;         /**< what the decoder reported */
} gfec_outcome;

/** One point of an error-rate curve, or a range of its frames. */
typedef struct gfec_point {
  size_t size;
  double esn0_db; /**< the channel's mean Es/N0 */
  /** If above 0, the channel is a binary symmetric one that inverts each bit of the codeword with
   * this probability, at most 0.5. `esn0_db` then only varies the seed. */
  double crossover;
  uint64_t first_frame;      /**< index of the first frame */
  uint64_t max_frames;       /**< number of frames to run */
  uint64_t max_frame_errors; /**< the point ends with the frame that reaches this; 0: no limit */
  gfec_outcome *outcomes;    /**< optional: room for `max_frames`, of which `frames` are written */

  /* Results. */
  uint64_t frames;            /**< frames that were counted */
  uint64_t frame_errors;      /**< those with a wrong payload */
  uint64_t undetected_errors; /**< those with a wrong payload that the decoder reported as ok */
  uint64_t bit_errors;        /**< wrong payload bits, of `frames` times GFEC_PAYLOAD_BITS */
  uint64_t iterations;        /**< summed over the frames */
} gfec_point;

/** Creates a simulator.
 * @param simulator receives it, or NULL on failure
 * @param mode must outlive the simulator
 * @param options NULL selects the defaults
 * @param error receives the message; may be NULL
 * @return the statuses of gfec_decoder_create and gfec_fading_create */
GFEC_API gfec_status gfec_simulator_create(gfec_simulator **simulator, const gfec_mode *mode,
                                           const gfec_simulator_options *options,
                                           gfec_error *error);

/** Frees a simulator.
 * @param simulator may be NULL */
GFEC_API void gfec_simulator_destroy(gfec_simulator *simulator);

/** Runs a point on the calling thread, without allocating.
 * @param simulator the simulator
 * @param point says what to run, and receives the counts
 * @param error receives the message; may be NULL
 * @return GFEC_ERROR_ARGUMENT for an Es/N0 outside -100 to 300 dB or a crossover outside 0 to 0.5,
 *   or a status of gfec_decode */
GFEC_API gfec_status gfec_simulate(gfec_simulator *simulator, gfec_point *point, gfec_error *error);

#endif
