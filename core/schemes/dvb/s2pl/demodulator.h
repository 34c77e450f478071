/* From the symbols of one frame, whose header has been read, to its corrected payload. */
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
  int next_pls;  /* negative if no header follows */
  bool tracked;  /* the header's frequency comes from the frame before */
  unsigned rank; /* this and the next as in gfi_s2pl_attempt */
  bool by_known;
} gfi_s2pl_job;

/* Another way to demodulate a frame: a scrambling index, and the carrier's rank by likelihood. */
typedef struct gfi_s2pl_attempt {
  uint32_t gold;
  unsigned rank;
  bool by_known; /* the first level and phase come from the known symbols, not from the payload */
} gfi_s2pl_attempt;

typedef struct gfi_s2pl_findings {
  gfec_s2pl_result result;
  double drift;          /* of the carrier, in cycles a symbol squared */
  unsigned alternatives; /* other carriers that are nearly as likely */
  float header_snr;      /* Es/N0 within the headers, as a ratio */
  bool biased;           /* the payload of an APSK may be far from random */
  bool cut;              /* no header follows */
  bool bursts;           /* the level jumps */
  bool unsteady;         /* the phase moves too fast to be followed well */
} gfi_s2pl_findings;

/* Writes the payload unless that is NULL. Sets all findings but the result's position, length and
 * PLS value. The frequency and the drift are in the header's terms. */
void gfi_s2pl_demodulate(gfi_s2pl_demodulator *demodulator, const gfi_s2pl_job *job, void *payload,
                         gfi_s2pl_findings *findings);

/* Forgets what the last frame taught, and takes this scrambling index. */
void gfi_s2pl_demodulator_rewind(gfi_s2pl_demodulator *demodulator, uint32_t gold);

/* Tells that the last frame has decoded. */
void gfi_s2pl_demodulator_confirm(gfi_s2pl_demodulator *demodulator);

#endif
