/* Each polarisation's gain, phase and noise through a W-port frame, from its pilots. */
#ifndef GFI_COHERENT_PILOTS_H
#define GFI_COHERENT_PILOTS_H

#include "schemes/optical/coherent/wport.h"

/* Pilots are matched in chunks of this many, so that a slip spoils only what follows it. */
enum { GFI_PILOT_CHUNK = 38, GFI_PILOT_CHUNKS = GFI_WPORT_GROUPS / GFI_PILOT_CHUNK };

typedef struct gfi_phasor {
  float re, im;
} gfi_phasor;

typedef struct gfi_pilot_track {
  /* The caller sets each pilot to the received one times the conjugate of its corner, (+-1, +-1).
   * A pilot that it lacks is 0. */
  gfi_phasor pilots[2][GFI_WPORT_GROUPS];

  /* What to multiply a sample by at each pilot, and at the frame's end, for a corner of size 1. */
  gfi_phasor correction[2][GFI_WPORT_GROUPS + 1];
  float snr[2]; /* of a corner, phase errors included; 0 if no chunk matched */
  bool matched[GFI_PILOT_CHUNKS];
  size_t matched_count;

  /* Scratch. */
  gfi_phasor turn[GFI_WPORT_GROUPS], sums[GFI_WPORT_GROUPS + 1];
  float sizes[GFI_WPORT_GROUPS];
} gfi_pilot_track;

/* Changes `pilots`. */
void gfi_track_pilots(gfi_pilot_track *track);

#endif
