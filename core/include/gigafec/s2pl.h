/** @file
 * The DVB-S2 and S2X physical layer (EN 302 307-1 and -2, clause 5.5), at two levels.
 *
 * The stream mode "s2-pl" (see stream.h) goes between raw I/Q samples and payloads, which are
 * scrambled BBFRAMEs (see dvb.h). Its keys are sps, symbol-rate, rolloff, gold or root; for a
 * receiver carrier, centre and snr; for a transmitter modcod and pilots. A receiver takes CF32,
 * CI16, CI8 or CU8 samples, and allocates only when it acquires a carrier or meets a new mode. A
 * transmitter gives CF32 samples of power 1, and pads the last payload with zeros.
 *
 * For programs that have their own symbol timing, the rest works at one sample a symbol:
 *
 *     gfec_encode -> gfec_s2pl_frame
 *     gfec_s2pl_push -> gfec_s2pl_pull -> gfec_decode
 *
 * There, lengths count symbols, which are float pairs of any alignment, and only the create
 * functions allocate.
 *
 * A PLS value (0 to 255) names a frame's mode: the mode's "pls_code", plus 1 if it has pilots. The
 * value 0 is a dummy frame. */
#ifndef GIGAFEC_S2PL_H
#define GIGAFEC_S2PL_H

#include <gigafec/stream.h>

/** Limits of the physical layer. */
enum {
  GFEC_S2PL_MAX_SYMBOLS = 33282, /**< of the longest frame */
  GFEC_S2PL_MAX_GOLD = 262141    /**< the highest scrambling index */
};

/** Gives the length of a frame.
 * @param pls its PLS value
 * @return symbols, with the header and pilots; 0 for a value that the standards leave out */
GFEC_API size_t gfec_s2pl_symbols(unsigned pls);

/** Names the mode of a frame's payload.
 * @param pls its PLS value
 * @return a name for gfec_mode_create; NULL for dummy, VL-SNR and reserved frames */
GFEC_API const char *gfec_s2pl_mode_name(unsigned pls);

/* ---- The stream mode ---- */

/** What a receiver knows about one frame. */
typedef struct gfec_s2pl_frame_info {
  size_t size;               /**< sizeof the struct */
  const gfec_mode *mode;     /**< of the payload; it lasts as long as the stream */
  const gfec_frame *decoded; /**< the decoder's results and Es/N0; valid like the frame's data */
  double sample;             /**< the centre of the header's first symbol, counted from 0 */
  double carrier_offset;     /**< in the middle of the frame, in symbol rates */
  double carrier_drift;      /**< in symbol rates a symbol; 0 unless it is beyond chance */
  double sps;                /**< samples a symbol */
  double rolloff;            /**< of the matched filter; 0 at one sample a symbol */
  double lost_symbols;       /**< skipped since the frame before, or missing from that */
  uint32_t pls;              /**< the PLS value */
  uint32_t gold;             /**< the scrambling index that was used */
  uint32_t mirrored;         /**< nonzero if I and Q were exchanged, or one was negated */
  uint32_t overlaps;         /**< nonzero if the lost symbols are missing from the frame before */
} gfec_s2pl_frame_info;

/** Describes the frame that gfec_stream_pull has just given.
 * @param stream an s2-pl receiver
 * @param info receives the description; set its `size` first
 * @param error receives the message; may be NULL
 * @return GFEC_ERROR_ARGUMENT for another kind of stream, or if the last pull gave no frame */
GFEC_API gfec_status gfec_s2pl_last_frame(const gfec_stream *stream, gfec_s2pl_frame_info *info,
                                          gfec_error *error);

/** What a receiver has seen so far. The signal's parameters are those of the last frame found. */
typedef struct gfec_s2pl_summary {
  size_t size;                 /**< sizeof the struct */
  uint64_t samples;            /**< that were pushed */
  uint64_t blanked_samples;    /**< of those, the ones erased as interference pulses */
  uint64_t frames;             /**< that were pulled */
  uint64_t failed;             /**< of those, the ones that are not ok */
  uint64_t dummy_frames;       /**< which carry nothing */
  uint64_t unsupported_frames; /**< VL-SNR and reserved frames, which were skipped */
  uint64_t gaps;               /**< places where a frame does not follow on the one before */
  double last_frame_end;       /**< in samples */
  double carrier_offset;       /**< in symbol rates */
  double sps;                  /**< samples a symbol; 0 if no frame was found */
  double rolloff;              /**< of the matched filter */
  uint32_t gold;               /**< the scrambling index */
  uint32_t mirrored;           /**< nonzero if the spectrum is mirrored */
  uint64_t other_carriers;     /**< seen beside the one that was chosen */
  char advice[256]; /**< why frames failed or none was found, if that is known; else empty */
} gfec_s2pl_summary;

/** Sums up a reception. While input remains, the counts include frames not yet pulled.
 * @param stream an s2-pl receiver
 * @param summary receives the summary; set its `size` first
 * @param error receives the message; may be NULL
 * @return GFEC_ERROR_ARGUMENT for another kind of stream */
GFEC_API gfec_status gfec_s2pl_summarise(const gfec_stream *stream, gfec_s2pl_summary *summary,
                                         gfec_error *error);

/** Tells which payload a transmitter is waiting for, since the sizes of `modcod=` may differ.
 * @param stream an s2-pl transmitter whose output has been pulled
 * @return the mode, which lasts as long as the stream; NULL for another kind of stream */
GFEC_API const gfec_mode *gfec_s2pl_next_mode(const gfec_stream *stream);

/* ---- Sending symbols ---- */

/** Makes PLFRAMEs with one scrambling index. It is immutable. */
typedef struct gfec_s2pl_framer gfec_s2pl_framer;

/** Creates a framer.
 * @param framer receives it, or NULL on failure
 * @param gold the scrambling index, normally 0
 * @param error receives the message; may be NULL
 * @return GFEC_ERROR_ARGUMENT above GFEC_S2PL_MAX_GOLD, or GFEC_ERROR_MEMORY */
GFEC_API gfec_status gfec_s2pl_framer_create(gfec_s2pl_framer **framer, uint32_t gold,
                                             gfec_error *error);

/** Frees a framer.
 * @param framer may be NULL */
GFEC_API void gfec_s2pl_framer_destroy(gfec_s2pl_framer *framer);

/** Adds the header and pilots to one frame's symbols, and scrambles.
 * @param framer gives the scrambling index
 * @param pls the frame's PLS value
 * @param payload from gfec_encode; NULL for a dummy frame
 * @param payload_symbols exactly the mode's; 0 for a dummy frame
 * @param frame receives the PLFRAME
 * @param frame_symbols exactly gfec_s2pl_symbols
 * @param error receives the message; may be NULL
 * @return GFEC_ERROR_ARGUMENT for a wrong length, or GFEC_ERROR_UNSUPPORTED for VL-SNR and reserved
 *   values */
GFEC_API gfec_status gfec_s2pl_frame(const gfec_s2pl_framer *framer, unsigned pls,
                                     const void *payload, size_t payload_symbols, void *frame,
                                     size_t frame_symbols, gfec_error *error);

/* ---- Receiving symbols ---- */

/** One thread's receiver for one stream of symbols. They may have any scale and phase, a mirrored
 * spectrum, and a carrier offset of up to 0.12 cycles a symbol, which may drift by 2e-7 a symbol.
 */
typedef struct gfec_s2pl_receiver gfec_s2pl_receiver;

/** How to receive symbols. */
typedef struct gfec_s2pl_options {
  size_t size;         /**< sizeof the struct */
  const char *backend; /**< NULL: see gfec_backend_select */
  /** The scrambling index. Where pilots or a dummy frame show that it is wrong, the receiver
   * searches for the right one. */
  uint32_t gold;
  uint32_t reserved; /**< zero */
} gfec_s2pl_options;

/** A demodulated frame. */
typedef struct gfec_s2pl_result {
  size_t size;            /**< sizeof the struct */
  uint64_t position;      /**< of the header's first symbol, among all that were pushed */
  double frequency;       /**< the carrier offset in the frame's middle, in cycles a symbol */
  size_t payload_symbols; /**< symbols written; 0 where gfec_s2pl_mode_name gives NULL */
  uint32_t pls;           /**< the PLS value */
  float snr;              /**< Es/N0 of the payload as a ratio, not in dB */
  uint32_t mirrored;      /**< nonzero if I and Q were exchanged, or one was negated */
  uint32_t gold;          /**< the scrambling index that was used */
  gfec_check pilots;      /**< whether the pilots agree with that index */
  uint32_t reserved;      /**< zero */
} gfec_s2pl_result;

/** Creates a receiver of symbols.
 * @param receiver receives it, or NULL on failure
 * @param options NULL selects the defaults
 * @param error receives the message; may be NULL
 * @return GFEC_ERROR_ARGUMENT, GFEC_ERROR_BACKEND or GFEC_ERROR_MEMORY */
GFEC_API gfec_status gfec_s2pl_receiver_create(gfec_s2pl_receiver **receiver,
                                               const gfec_s2pl_options *options, gfec_error *error);

/** Frees a receiver.
 * @param receiver may be NULL */
GFEC_API void gfec_s2pl_receiver_destroy(gfec_s2pl_receiver *receiver);

/** Copies symbols in. Results do not depend on how the stream is cut into calls.
 * @param receiver takes them
 * @param symbols values that are not finite count as 0
 * @param count their number
 * @return how many it took: fewer than `count` only when frames are waiting to be pulled, or the
 *   stream has ended */
GFEC_API size_t gfec_s2pl_push(gfec_s2pl_receiver *receiver, const void *symbols, size_t count);

/** Ends the stream. Without this a frame is held back until the header after it has arrived.
 * @param receiver whose stream has ended */
GFEC_API void gfec_s2pl_end(gfec_s2pl_receiver *receiver);

/** Gives the next frame. Where it does not begin at the end of the one before, symbols were lost.
 * @param receiver holds the symbols
 * @param payload receives symbols that are ready for gfec_decode, with a gain of 1 and the result's
 *   `snr`
 * @param capacity of `payload`: at least GFEC_S2PL_MAX_SYMBOLS
 * @param result receives the description; set its `size` first
 * @param error receives the message; may be NULL
 * @return GFEC_AGAIN when it needs more symbols or has none left, or GFEC_ERROR_ARGUMENT */
GFEC_API gfec_status gfec_s2pl_pull(gfec_s2pl_receiver *receiver, void *payload, size_t capacity,
                                    gfec_s2pl_result *result, gfec_error *error);

/** Drops all symbols and starts a new stream at position 0.
 * @param receiver keeps only its scrambling index */
GFEC_API void gfec_s2pl_reset(gfec_s2pl_receiver *receiver);

#endif
