/** @file
 * Adaptive turbo coding with a new plan for every packet, and the MIMO processing that turns
 * antennas into sub-channels. Only gfec_adaptive_create allocates. Every `error` may be NULL. */
#ifndef GIGAFEC_ADAPTIVE_H
#define GIGAFEC_ADAPTIVE_H

#include <gigafec/gigafec.h>

/** One thread's planner, encoder and decoder. It must not outlive its mode. */
typedef struct gfec_adaptive gfec_adaptive;

/** Creates a planner with its encoder and decoder.
 * @param adaptive receives the object, or NULL on failure
 * @param mode a turbo-adaptive mode; it needs no snrs key
 * @param options NULL selects the defaults
 * @param error receives the message
 * @return GFEC_ERROR_UNSUPPORTED for any other mode, GFEC_ERROR_ARGUMENT, GFEC_ERROR_BACKEND or
 *   GFEC_ERROR_MEMORY */
GFEC_API gfec_status gfec_adaptive_create(gfec_adaptive **adaptive, const gfec_mode *mode,
                                          const gfec_options *options, gfec_error *error);

/** Frees the object.
 * @param adaptive may be NULL */
GFEC_API void gfec_adaptive_destroy(gfec_adaptive *adaptive);

/** Plans a packet. After the last sub-channel it goes on with sub-channel 0 of the next time slot,
 * so the next packet begins on (first + *symbols) % subchannels.
 * @param adaptive the planner
 * @param snr each sub-channel's Es/N0 as a ratio, not in dB
 * @param subchannels length of `snr`, at most 65536
 * @param first the sub-channel on which the packet begins
 * @param symbols receives the number of sub-channels that the packet spans, used or not
 * @param error receives the message
 * @return GFEC_AGAIN, leaving no plan, if too few sub-channels reach the loading table;
 *   GFEC_ERROR_ARGUMENT */
GFEC_API gfec_status gfec_adaptive_plan(gfec_adaptive *adaptive, const float *snr,
                                        size_t subchannels, size_t first, size_t *symbols,
                                        gfec_error *error);

/** Encodes one packet as planned.
 * @param adaptive a planner that has a plan
 * @param payload the mode's GFEC_PAYLOAD_BITS, packed
 * @param payload_bytes length of `payload`
 * @param symbols receives float pairs (I, Q), with zeros on unused sub-channels
 * @param count length of `symbols` in symbols: what gfec_adaptive_plan gave
 * @param error receives the message
 * @return GFEC_ERROR_ARGUMENT without a plan, or for a wrong length */
GFEC_API gfec_status gfec_adaptive_encode(gfec_adaptive *adaptive, const void *payload,
                                          size_t payload_bytes, float *symbols, size_t count,
                                          gfec_error *error);

/** Decodes one packet as planned. A packet that cannot be corrected is no error: see its `ok`.
 * @param adaptive a planner that has a plan
 * @param frame equalised GFEC_CF32 symbols, aligned for float. Without its symbol_snr or snr, the
 *   SNRs are those of the plan.
 * @param error receives the message
 * @return GFEC_ERROR_ARGUMENT without a plan, or for a wrong format or length */
GFEC_API gfec_status gfec_adaptive_decode(gfec_adaptive *adaptive, gfec_frame *frame,
                                          gfec_error *error);

/** Gives the sub-channels that a turbo-adaptive mode was planned for.
 * @param mode any mode
 * @param count receives the number of sub-channels, or 0; may be NULL
 * @return each one's Es/N0 as a ratio, owned by the mode; NULL if the mode has no plan */
GFEC_API const float *gfec_adaptive_snrs(const gfec_mode *mode, size_t *count);

/** Gives the channel that a turbo-adaptive mode with antennas was planned for.
 * @param mode any mode
 * @param tones receives the number of tones, or 0; may be NULL
 * @return a matrix for each tone, as in gfec_frame.matrices and owned by the mode; NULL if the mode
 *   has no antennas */
GFEC_API const float *gfec_adaptive_channel(const gfec_mode *mode, size_t *tones);

/* ---- MIMO ---- */

/** A complex matrix for each of `count` tones or channel uses. Every array that goes with it holds
 * exactly `count` items, one after another. */
typedef struct gfec_matrices {
  const float *values; /**< each matrix by rows, as in gfec_frame.matrices */
  size_t rows;         /**< 1 to 8; for a channel, the receive antennas */
  size_t columns;      /**< 1 to 8; for a channel, the transmit antennas */
  size_t count;        /**< number of matrices */
} gfec_matrices;

/** Finds the M = min(rows, columns) eigenmodes H* H = E A E* of each channel matrix H, strongest
 * first. Send E b: eigenmode i then has gains[i] times the SNR, and zero forcing on H E is the
 * matched receiver, inverse(A) E* H* y.
 * @param channel the matrices H
 * @param precoders receives each E, of columns x M
 * @param effective receives each H E, of rows x M
 * @param gains receives each matrix's M eigenvalues
 * @param error receives the message
 * @return GFEC_ERROR_ARGUMENT for a null pointer or a size out of range */
GFEC_API gfec_status gfec_mimo_eigenmodes(const gfec_matrices *channel, float *precoders,
                                          float *effective, float *gains, gfec_error *error);

/** Multiplies vectors by their matrices, to precode them or to pass them through a channel.
 * @param matrices one for each vector
 * @param input `columns` symbols for each matrix
 * @param output receives `rows` symbols for each matrix
 * @param error receives the message
 * @return GFEC_ERROR_ARGUMENT for a null pointer or a size out of range */
GFEC_API gfec_status gfec_mimo_multiply(const gfec_matrices *matrices, const float *input,
                                        float *output, gfec_error *error);

/** A linear MIMO receiver. */
typedef enum gfec_receiver { GFEC_RECEIVER_MMSE = 0, GFEC_RECEIVER_ZERO_FORCING = 1 } gfec_receiver;

/** Separates the streams of a MIMO channel with a linear receiver.
 * @param channel the channel matrices
 * @param receiver zero forcing needs at least as many rows as columns
 * @param snr 1 / the noise variance at one antenna, as a ratio
 * @param received `rows` symbols for each matrix
 * @param streams receives an unbiased estimate of `columns` symbols for each matrix
 * @param stream_snr receives each estimate's Es/N0 as a ratio; it does not depend on `received`
 * @param options chooses the back end; may be NULL
 * @param error receives the message
 * @return GFEC_ERROR_ARGUMENT or GFEC_ERROR_BACKEND */
GFEC_API gfec_status gfec_mimo_equalize(const gfec_matrices *channel, gfec_receiver receiver,
                                        float snr, const float *received, float *streams,
                                        float *stream_snr, const gfec_options *options,
                                        gfec_error *error);

#endif
