/* From the symbols of one frame, whose header has been read, to its clean payload. */
#ifndef GFI_S2PL_DEMODULATOR_H
#define GFI_S2PL_DEMODULATOR_H

#include "schemes/dvb/s2pl/distortion.h"
#include "schemes/dvb/s2pl/header.h"

typedef struct gfi_s2pl_demodulator gfi_s2pl_demodulator;

gfec_status gfi_s2pl_demodulator_create(gfi_s2pl_demodulator **demodulator, gfi_arena *arena,
                                        gfi_isa isa, uint32_t gold, gfec_error *error);

/* Forgets what it has learnt of the link, but for the scrambling index. */
void gfi_s2pl_demodulator_reset(gfi_s2pl_demodulator *demodulator);

typedef struct gfi_s2pl_job {
  gfi_planes symbols; /* with the next header, and GFI_S2PL_REACH more at each end */
  gfi_s2pl_header header;
  int next_pls; /* negative if no header follows */
  bool tracked; /* the header's frequency comes from the frame before */
} gfi_s2pl_job;

/* Returns the frequency, in the header's terms. Sets the result's snr, gold and pilots, and writes
 * the payload unless that is NULL. */
float gfi_s2pl_demodulate(gfi_s2pl_demodulator *demodulator, const gfi_s2pl_job *job, void *payload,
                          gfec_s2pl_result *result);

#endif
