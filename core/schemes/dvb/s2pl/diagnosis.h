/* Evidence about a recording, and the likeliest reason why it gives no frames or bad ones. */
#ifndef GFI_S2PL_DIAGNOSIS_H
#define GFI_S2PL_DIAGNOSIS_H

#include "schemes/dvb/s2pl/synchroniser.h"

/* Why a frame may fail, as far as demodulation shows. */
typedef enum gfi_s2pl_symptom {
  GFI_S2PL_UNEXPLAINED,
  GFI_S2PL_NO_PILOTS,    /* nothing but the scrambling index is in doubt */
  GFI_S2PL_WEAK,         /* too much noise for the mode */
  GFI_S2PL_WRONG_PILOTS, /* they fit no scrambling index */
  GFI_S2PL_UNSTEADY,     /* the carrier's phase was not followed */
  GFI_S2PL_BURSTS,       /* the level jumps within the frame */
  GFI_S2PL_SYMPTOMS
} gfi_s2pl_symptom;

typedef struct gfi_s2pl_evidence {
  uint64_t bytes, extreme_bytes; /* of the first 8-bit samples, and those near full scale */
  uint64_t failed[GFI_S2PL_SYMPTOMS];
  uint64_t cut;                          /* failed frames that no header follows */
  double weak_snr_db, weak_threshold_db; /* sums over the failed frames that were weak */
} gfi_s2pl_evidence;

void gfi_s2pl_note_samples(gfi_s2pl_evidence *evidence, gfec_format format, const uint8_t *data,
                           size_t bytes);
void gfi_s2pl_note_failure(gfi_s2pl_evidence *evidence, const gfi_s2pl_findings *found,
                           const gfec_mode *mode);

/* Fills in the summary's advice, from its counts. */
void gfi_s2pl_advise(gfec_s2pl_summary *summary, const gfi_s2pl_evidence *evidence,
                     const gfi_s2pl_setup *setup, gfi_s2pl_sightings sightings);

#endif
