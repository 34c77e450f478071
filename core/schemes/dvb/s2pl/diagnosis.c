#include "schemes/dvb/s2pl/diagnosis.h"

#include <stdio.h>

enum { STUDIED_BYTES = 1 << 16, EXTREME = 64 /* steps from the zero of an 8-bit sample */ };

#define WEAK_MARGIN_DB 0.7 /* above the threshold, within which failures need no other cause */
#define MANY_BLANKED 0.002 /* of all samples */

void gfi_s2pl_note_samples(gfi_s2pl_evidence *evidence, gfec_format format, const uint8_t *data,
                           size_t bytes) {
  if (format != GFEC_CU8 && format != GFEC_CI8)
    return;
  for (size_t k = 0; k < bytes && evidence->bytes < STUDIED_BYTES; k++, evidence->bytes++)
    evidence->extreme_bytes += fabsf(gfi_symbol_value(data, format, k)) * 128 > EXTREME;
}

static double decibels(float ratio) { return 10 * log10(ratio + 1e-9); }

/* The headers are too short for phase errors to matter, so their Es/N0 is the channel's. */
static gfi_s2pl_symptom symptom_of(const gfi_s2pl_findings *found, double threshold_db) {
  const double payload_db = decibels(found->result.snr), header_db = decibels(found->header_snr);
  if (found->bursts)
    return GFI_S2PL_BURSTS;
  if (found->unsteady && fmax(header_db, payload_db) > threshold_db + 3)
    return GFI_S2PL_UNSTEADY;
  if (found->result.pilots == GFEC_CHECK_FAILED && header_db > -2)
    return GFI_S2PL_WRONG_PILOTS;
  if (fmin(payload_db, header_db + 1.5) < threshold_db + WEAK_MARGIN_DB)
    return GFI_S2PL_WEAK;
  return found->result.pilots == GFEC_CHECK_NONE ? GFI_S2PL_NO_PILOTS : GFI_S2PL_UNEXPLAINED;
}

void gfi_s2pl_note_failure(gfi_s2pl_evidence *evidence, const gfi_s2pl_findings *found,
                           const gfec_mode *mode) {
  const gfi_s2pl_symptom symptom = symptom_of(found, gfec_mode_threshold_db(mode));
  evidence->failed[symptom]++;
  evidence->cut += found->cut;
  if (symptom == GFI_S2PL_WEAK) {
    evidence->weak_snr_db += decibels(found->header_snr);
    evidence->weak_threshold_db += gfec_mode_threshold_db(mode);
  }
}

#define ADVISE(...) snprintf(summary->advice, sizeof summary->advice, __VA_ARGS__)

static void explain_absence(gfec_s2pl_summary *summary, const gfi_s2pl_setup *setup,
                            gfi_s2pl_sightings sightings) {
  const double sps = fmax(fmax(sightings.sps, setup->hint.sps), 1);
  if ((double)summary->samples < GFEC_S2PL_MAX_SYMBOLS * sps && sightings.sps > 0)
    ADVISE("the recording holds only %.0f symbols, and a frame has up to %d",
           (double)summary->samples / sps, GFEC_S2PL_MAX_SYMBOLS);
  else if (sightings.sps > 0)
    ADVISE("the carrier at %+.4f of the sample rate, with sps=%.5g, shows no DVB-S2 header: it is "
           "too weak, or of another standard such as DVB-S",
           sightings.frequency, sightings.sps);
  else if (setup->named)
    ADVISE("there is no carrier at the frequency of carrier=%s; gigafec scan lists them",
           setup->hint.sps > 0 ? " with that symbol rate" : "");
  else
    ADVISE("no carrier shows: check the --format, and %s",
           setup->hint.sps > 0 ? "the symbol rate (leave it out to have it estimated)"
                               : "give sps= or symbol-rate=");
}

static void explain_failures(gfec_s2pl_summary *summary, const gfi_s2pl_evidence *evidence,
                             double blanked) {
  gfi_s2pl_symptom most = GFI_S2PL_UNEXPLAINED;
  for (int symptom = 0; symptom < GFI_S2PL_SYMPTOMS; symptom++)
    most = evidence->failed[symptom] > evidence->failed[most] ? (gfi_s2pl_symptom)symptom : most;
  const double count = (double)evidence->failed[most];
  const bool some_decode = summary->failed < summary->frames;
  if (some_decode && 4 * evidence->cut > 3 * summary->failed && most != GFI_S2PL_WEAK)
    ADVISE("the signal stopped, or samples were dropped, within them");
  else if (blanked > MANY_BLANKED && (most != GFI_S2PL_WRONG_PILOTS || blanked > 0.1))
    ADVISE("interference pulses cover %.1f %% of the samples", 100 * blanked);
  else if (most == GFI_S2PL_BURSTS)
    ADVISE("the level jumps within frames, from interference pulses or dropouts");
  else if (most == GFI_S2PL_UNSTEADY)
    ADVISE(
        "the signal is strong enough, but its carrier's phase cannot be followed: too much phase "
        "noise, or Doppler above 2e-7 symbol rates a symbol");
  else if (most == GFI_S2PL_WRONG_PILOTS)
    ADVISE("the pilots fit no scrambling index: samples are missing, or the signal is distorted");
  else if (most == GFI_S2PL_WEAK)
    ADVISE("the signal is too weak: Es/N0 is about %.1f dB, and its mode needs %.1f dB",
           evidence->weak_snr_db / count, evidence->weak_threshold_db / count);
  else if (most == GFI_S2PL_NO_PILOTS && !some_decode)
    ADVISE("the signal is strong enough, and has no pilots to show its scrambling index: check "
           "gold= or root=");
}

void gfi_s2pl_advise(gfec_s2pl_summary *summary, const gfi_s2pl_evidence *evidence,
                     const gfi_s2pl_setup *setup, gfi_s2pl_sightings sightings) {
  const bool found_any = summary->frames + summary->dummy_frames + summary->unsupported_frames;
  const gfi_sample_ring *ring = setup->ring;
  if (found_any && !summary->failed)
    return;
  if ((double)evidence->extreme_bytes > 0.7 * (double)evidence->bytes)
    ADVISE("most samples lie near full scale, as %s samples do when read as %s: try --format %s",
           ring->format == GFEC_CU8 ? "signed" : "unsigned",
           ring->format == GFEC_CU8 ? "cu8" : "ci8", ring->format == GFEC_CU8 ? "ci8" : "cu8");
  else if (found_any)
    explain_failures(summary, evidence,
                     (double)summary->blanked_samples / (double)summary->samples);
  else
    explain_absence(summary, setup, sightings);
}
