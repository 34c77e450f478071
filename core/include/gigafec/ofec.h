/** @file
 * The line codes of coherent optics, as streams of gigafec/stream.h. Their family is "ofec".
 *
 * | Mode | Line format |
 * |---|---|
 * | ofec-16qam, ofec-qpsk | the Open ROADM W-port frame |
 * | ofec,encoders=2 or 4,qam=4 or 16 | oFEC and its interleaver, without framing |
 * | staircase | the code of ITU-T G.709.2, block by block |
 * | cfec | the codes of 400ZR in a frame of gigafec's own, which does not interwork |
 *
 * A symbol is two complex samples, X and then Y. A transmitter gives one frame of GFEC_STREAM_CF32
 * or GFEC_STREAM_BITS for each frame of packed payload, and fills the last with zeros. A receiver
 * takes any complex format, or the line's bits as GFEC_STREAM_LLR8, GFEC_STREAM_LLR32 (of any
 * scale) or GFEC_STREAM_BITS. The default is bits for staircase, and GFEC_STREAM_CF32 otherwise.
 * Only W-port symbols may start anywhere and have any phase.
 *
 * gfec_options.iterations is the most soft passes of oFEC; 0 selects 3, and more than 16 act as 16.
 * gfec_stream_value gives a frame's "payload_bits", "coded_bits" and "symbols", and the code's
 * "limit_ber". */
#ifndef GIGAFEC_OFEC_H
#define GIGAFEC_OFEC_H

#include <gigafec/stream.h>

/** What a receiver measured on a frame. Pairs are for X and Y as they were sent. */
typedef struct gfec_ofec_facts {
  size_t size;
  /** The share of bits that the decoder changed. It is too low if the frame failed. */
  double pre_fec_ber;
  /** Es/N0 above that of the code's limit: from `snr`, or for bits and LLRs from `pre_fec_ber`.
   * Infinite or NaN where that is 0. */
  double margin_db;
  float snr[2];           /**< Es/N0 as a ratio, not in dB; 0 for bits, LLRs and silence */
  uint32_t conjugated[2]; /**< nonzero if that polarisation came conjugated */
  uint32_t swapped;       /**< nonzero if Y came before X */
  /** Nonzero next to the start or the end of the signal, or to a break in it. Some bits lie in only
   * one codeword there, so the frame may keep errors that any other would not. */
  uint32_t edge;
  uint32_t corrected; /**< bits that the decoder changed */
  uint32_t erased;    /**< input values that were NaN */
} gfec_ofec_facts;

/** Tells more about the frame that was pulled last.
 * @param stream a receiver of this family
 * @param facts receives the facts; set its `size` first
 * @param error receives the message; may be NULL
 * @return GFEC_ERROR_ARGUMENT for any other stream, or before the first frame */
GFEC_API gfec_status gfec_ofec_frame_facts(const gfec_stream *stream, gfec_ofec_facts *facts,
                                           gfec_error *error);

/** The bit error rate of a mode's symbols in AWGN, before decoding.
 * @param stream of this family, in any role
 * @param esn0_db Es/N0 of each polarisation
 * @return the rate, or NaN for any other stream */
GFEC_API double gfec_ofec_input_ber(const gfec_stream *stream, double esn0_db);

/** The inverse of gfec_ofec_input_ber.
 * @param stream of this family, in any role
 * @param input_ber above 0 and below 0.5
 * @return Es/N0 in dB, or NaN for any other stream or rate */
GFEC_API double gfec_ofec_esn0_db(const gfec_stream *stream, double input_ber);

#endif
