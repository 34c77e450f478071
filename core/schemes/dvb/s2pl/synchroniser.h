/* From raw samples to the demodulated PLFRAMEs of one carrier, one after another. */
#ifndef GFI_S2PL_SYNCHRONISER_H
#define GFI_S2PL_SYNCHRONISER_H

#include "base/workers.h"
#include "dsp/acquisition.h"
#include "schemes/dvb/s2pl/receiver.h"

typedef struct gfi_s2pl_synchroniser gfi_s2pl_synchroniser;

typedef struct gfi_s2pl_setup {
  gfi_sample_ring *ring;
  gfec_s2pl_receiver *receiver;
  gfi_workers *const *workers; /* set before the first frame is asked for */
  size_t threads;
  gfi_isa isa;
  gfi_carrier_hint hint;
  bool named; /* take only a carrier that covers the hint's frequency */
} gfi_s2pl_setup;

typedef struct gfi_s2pl_located {
  gfi_s2pl_findings found; /* its position and frequency are the symbol receiver's */
  double sample, end;      /* the centres of its first symbol and of the one after its last */
  double carrier;          /* in the middle of the frame, in cycles a symbol */
  double sps, rolloff;
} gfi_s2pl_located;

/* What acquisition has seen. Frequencies are in cycles a sample. */
typedef struct gfi_s2pl_sightings {
  double frequency, sps; /* of the first carrier that was tried; sps is 0 if there was none */
  size_t others;         /* the most carriers that were seen at once beside a chosen one */
  uint64_t blanked;      /* samples */
} gfi_s2pl_sightings;

/* NULL if memory runs out. */
gfi_s2pl_synchroniser *gfi_s2pl_synchroniser_create(gfi_arena *arena, const gfi_s2pl_setup *setup);

/* `payload` holds GFEC_S2PL_MAX_SYMBOLS. GFEC_AGAIN if the ring should get more samples, or has
 * ended and no frame is left. For `draining`, see gfi_symbol_queue_next. */
gfec_status gfi_s2pl_next_frame(gfi_s2pl_synchroniser *sync, bool draining, float *payload,
                                gfi_s2pl_located *frame, gfec_error *error);

/* Demodulates the frame that was given last in another way. */
void gfi_s2pl_repeat_frame(gfi_s2pl_synchroniser *sync, gfi_s2pl_attempt attempt, float *payload,
                           gfi_s2pl_located *frame);

gfi_s2pl_sightings gfi_s2pl_sighted(const gfi_s2pl_synchroniser *sync);

#endif
