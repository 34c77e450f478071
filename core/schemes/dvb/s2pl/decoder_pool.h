/* Decodes a stream's frames, of any mix of modes, on its threads or on a GPU. They come back in
 * order, from a ring of slots. */
#ifndef GFI_S2PL_DECODER_POOL_H
#define GFI_S2PL_DECODER_POOL_H

#include "base/workers.h"
#include "schemes/dvb/s2pl/demodulator.h"
#include "schemes/dvb/s2pl/stream.h"

typedef struct gfi_s2pl_slot {
  float *symbols; /* room for GFEC_S2PL_MAX_SYMBOLS */
  gfec_s2pl_frame_info info;
  gfec_frame frame;
  gfi_s2pl_findings found;
  gfec_error outcome; /* of decoding */

  /* The pool's own. */
  struct gfi_s2pl_decoder_pool *pool;
  gfi_job job;
  bool on_gpu;
  uint8_t payload[GFI_S2PL_MAX_PAYLOAD_BYTES];
} gfi_s2pl_slot;

typedef struct gfi_s2pl_decoder_pool gfi_s2pl_decoder_pool;

/* `*workers` must be set before the first frame. */
gfec_status gfi_s2pl_decoder_pool_create(gfi_s2pl_decoder_pool **pool, gfec_stream *stream,
                                         gfi_workers *const *workers, gfec_error *error);

/* The slot to fill next, or NULL if all are in use. It may be the one that was taken last. */
gfi_s2pl_slot *gfi_s2pl_free_slot(gfi_s2pl_decoder_pool *pool);

/* Starts decoding the free slot, whose symbols, info.mode and info.pls are set. `snr` is Es/N0 as a
 * ratio. Once the slot has been waited for, it may be changed and decoded again. */
void gfi_s2pl_decode_slot(gfi_s2pl_slot *slot, float snr);
void gfi_s2pl_wait_for_slot(gfi_s2pl_slot *slot);

/* Puts the free slot, which is being decoded, at the end of the queue. */
void gfi_s2pl_queue_slot(gfi_s2pl_decoder_pool *pool);

/* Takes the oldest slot off the queue. NULL if there is none or, without `waits`, if it is not yet
 * decoded. */
const gfi_s2pl_slot *gfi_s2pl_take_slot(gfi_s2pl_decoder_pool *pool, bool waits);

#endif
