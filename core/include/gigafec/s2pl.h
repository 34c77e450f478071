/* The DVB-S2 and S2X physical layer, at one sample a symbol (EN 302 307-1 and -2, clause 5.5):
 *
 *     gfec_encode -> gfec_s2pl_frame
 *     gfec_s2pl_push -> gfec_s2pl_pull -> gfec_decode
 *
 * A PLS value (0 to 255) names a frame's mode: the mode's "pls_code", plus 1 if it has pilots. The
 * value 0 is a dummy frame. Lengths count symbols, which are float pairs of any alignment. Only the
 * create functions allocate. */
#ifndef GIGAFEC_S2PL_H
#define GIGAFEC_S2PL_H

#include <gigafec/gigafec.h>

enum {
  GFEC_S2PL_MAX_SYMBOLS = 33282, /* of the longest frame */
  GFEC_S2PL_MAX_GOLD = 262141    /* the highest scrambling index */
};

/* The length of a frame, with its header and pilots; 0 for a value that the standards leave out. */
GFEC_API size_t gfec_s2pl_symbols(unsigned pls);

/* The name of the payload's mode; NULL for dummy, VL-SNR and reserved frames. */
GFEC_API const char *gfec_s2pl_mode_name(unsigned pls);

/* ---- Sending ---- */

typedef struct gfec_s2pl_framer gfec_s2pl_framer; /* immutable */

/* `gold` is the scrambling index, normally 0. */
GFEC_API gfec_status gfec_s2pl_framer_create(gfec_s2pl_framer **framer, uint32_t gold,
                                             gfec_error *error);
GFEC_API void gfec_s2pl_framer_destroy(gfec_s2pl_framer *framer);

/* Adds the header and pilots to one frame's symbols, and scrambles. Both lengths must be exact. A
 * dummy frame has no payload: pass NULL and 0. */
GFEC_API gfec_status gfec_s2pl_frame(const gfec_s2pl_framer *framer, unsigned pls,
                                     const void *payload, size_t payload_symbols, void *frame,
                                     size_t frame_symbols, gfec_error *error);

/* ---- Receiving ---- */

/* One thread's receiver for one stream of symbols. They may have any scale and phase, a mirrored
 * spectrum, and a carrier offset of up to 0.12 cycles a symbol. */
typedef struct gfec_s2pl_receiver gfec_s2pl_receiver;

typedef struct gfec_s2pl_options {
  size_t size;
  const char *backend; /* NULL: see gfec_backend_select */
  /* The scrambling index. Where pilots or a dummy frame show that it is wrong, the receiver tries
   * the seven that S2X prefers, 10949 k. */
  uint32_t gold;
  uint32_t reserved; /* zero */
} gfec_s2pl_options;

typedef struct gfec_s2pl_result {
  size_t size;
  uint64_t position;      /* of the header's first symbol, among all that were pushed */
  double frequency;       /* the carrier offset of the pushed symbols, in cycles a symbol */
  size_t payload_symbols; /* symbols written; 0 where gfec_s2pl_mode_name gives NULL */
  uint32_t pls;
  float snr;         /* Es/N0 of the payload as a ratio, not in dB */
  uint32_t mirrored; /* nonzero if I and Q were exchanged, or one was negated */
  uint32_t gold;     /* the scrambling index that was used */
  gfec_check pilots; /* whether the pilots agree with that index */
  uint32_t reserved;
} gfec_s2pl_result;

/* `options` may be NULL. */
GFEC_API gfec_status gfec_s2pl_receiver_create(gfec_s2pl_receiver **receiver,
                                               const gfec_s2pl_options *options, gfec_error *error);
GFEC_API void gfec_s2pl_receiver_destroy(gfec_s2pl_receiver *receiver);

/* Copies symbols in and returns how many it took, which is fewer than `count` only when frames are
 * waiting to be pulled or the stream has ended. Values that are not finite count as 0. Results do
 * not depend on how the stream is cut into calls. */
GFEC_API size_t gfec_s2pl_push(gfec_s2pl_receiver *receiver, const void *symbols, size_t count);

/* Ends the stream. Without this a frame is held back until the header after it has arrived. */
GFEC_API void gfec_s2pl_end(gfec_s2pl_receiver *receiver);

/* Gives the next frame, or GFEC_AGAIN when it needs more symbols or has none left. The payload is
 * ready for gfec_decode with a gain of 1 and the result's `snr`. `capacity` is at least
 * GFEC_S2PL_MAX_SYMBOLS. Where a frame does not begin at the end of the one before, symbols were
 * lost. */
GFEC_API gfec_status gfec_s2pl_pull(gfec_s2pl_receiver *receiver, void *payload, size_t capacity,
                                    gfec_s2pl_result *result, gfec_error *error);

/* Drops all symbols and starts a new stream at position 0. */
GFEC_API void gfec_s2pl_reset(gfec_s2pl_receiver *receiver);

#endif
