/* Adaptive turbo coding with a new plan for every packet, and the MIMO processing that turns
 * antennas into sub-channels. Only gfec_adaptive_create allocates. */
#ifndef GIGAFEC_ADAPTIVE_H
#define GIGAFEC_ADAPTIVE_H

#include <gigafec/gigafec.h>

/* One thread's planner, encoder and decoder. It must not outlive its mode. */
typedef struct gfec_adaptive gfec_adaptive;

/* `mode` is a turbo-adaptive one, which needs no snrs key. `options` may be NULL. */
GFEC_API gfec_status gfec_adaptive_create(gfec_adaptive **adaptive, const gfec_mode *mode,
                                          const gfec_options *options, gfec_error *error);
GFEC_API void gfec_adaptive_destroy(gfec_adaptive *adaptive);

/* Plans a packet for sub-channels with these Es/N0 ratios. It begins on sub-channel `first`, goes
 * on to sub-channel 0 of the next time slot after the last, and spans *symbols of them, used or
 * not. So the next packet begins on (first + *symbols) % subchannels. Gives GFEC_AGAIN, and leaves
 * no plan, if too few sub-channels reach the loading table. */
GFEC_API gfec_status gfec_adaptive_plan(gfec_adaptive *adaptive, const float *snr,
                                        size_t subchannels, size_t first, size_t *symbols,
                                        gfec_error *error);

/* Encodes one packet as planned. Unused sub-channels get zeros. `count` is in symbols. */
GFEC_API gfec_status gfec_adaptive_encode(gfec_adaptive *adaptive, const void *payload,
                                          size_t payload_bytes, float *symbols, size_t count,
                                          gfec_error *error);

/* Decodes one packet as planned, from equalised GFEC_CF32 symbols that are aligned for float.
 * Without the frame's symbol_snr or snr, the SNRs are those of the plan. */
GFEC_API gfec_status gfec_adaptive_decode(gfec_adaptive *adaptive, gfec_frame *frame,
                                          gfec_error *error);

/* The Es/N0 ratios that a mode's snrs key gave, or NULL and a count of 0. */
GFEC_API const float *gfec_adaptive_snrs(const gfec_mode *mode, size_t *count);

/* ---- MIMO ---- */

/* A complex matrix for each of `count` tones or channel uses. Every array below holds exactly
 * `count` items, one after another. */
typedef struct gfec_matrices {
  const float *values;  /* each matrix by rows, as in gfec_frame.matrices */
  size_t rows, columns; /* 1 to 8 each; for a channel, the receive and the transmit antennas */
  size_t count;
} gfec_matrices;

/* Finds H* H = E A E* for each channel matrix H, with the strongest eigenmode first. There are
 * M = min(rows, columns) modes. `precoders` receives E, of columns x M; `effective` receives H E,
 * of rows x M; `gains` receives the M eigenvalues. Send E b: eigenmode i then has gains[i] times
 * the SNR, and zero forcing on H E is the matched receiver, inverse(A) E* H* y. */
GFEC_API gfec_status gfec_mimo_eigenmodes(const gfec_matrices *channel, float *precoders,
                                          float *effective, float *gains, gfec_error *error);

/* Multiplies each vector of `columns` symbols by its matrix, giving `rows` symbols. */
GFEC_API gfec_status gfec_mimo_multiply(const gfec_matrices *matrices, const float *input,
                                        float *output, gfec_error *error);

typedef enum gfec_receiver { GFEC_RECEIVER_MMSE = 0, GFEC_RECEIVER_ZERO_FORCING = 1 } gfec_receiver;

/* From `rows` received symbols a matrix, with noise of variance 1 / `snr`, gives an unbiased
 * estimate and an Es/N0 ratio for each of its `columns` streams. The ratios do not depend on what
 * was received. `options` chooses the back end, and may be NULL. */
GFEC_API gfec_status gfec_mimo_equalize(const gfec_matrices *channel, gfec_receiver receiver,
                                        float snr, const float *received, float *streams,
                                        float *stream_snr, const gfec_options *options,
                                        gfec_error *error);

#endif
