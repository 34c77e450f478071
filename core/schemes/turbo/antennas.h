/* turbo-adaptive over several antennas. Each tone of a MIMO-OFDM link carries a few streams, and
 * each stream of each tone is a sub-channel. Sub-channels are numbered tone by tone. */
#ifndef GFI_TURBO_ANTENNAS_H
#define GFI_TURBO_ANTENNAS_H

#include "mode/scheme.h"

typedef struct gfi_antennas {
  size_t transmit, receive, streams, tones;
  bool zero_forcing;      /* or else MMSE */
  float snr;              /* 1 / N0 at a receive antenna, where a frame gives none */
  const float *channel;   /* a receive x transmit matrix for each tone */
  const float *precoders; /* transmit x streams for each tone; NULL without eigenmodes */
  const float *effective; /* receive x streams: the channel times the precoder */
} gfi_antennas;

/* Reads the keys antennas, receiver, channel, tones, seed and snr; *antennas is NULL without them.
 * If *snrs is NULL, it receives the SNR that the receiver reports for each sub-channel. */
gfec_status gfi_antennas_create(const gfi_antennas **antennas, gfec_mode *mode, gfi_spec *spec,
                                const float **snrs, size_t *subchannels, gfec_error *error);

/* Converts a mode's sizes from sub-channel symbols to symbols at the antennas. */
void gfi_antennas_resize(const gfi_antennas *antennas, gfec_mode *mode);

/* One thread's frame of sub-channel symbols, before precoding or after equalising. */
typedef struct gfi_antenna_work {
  const gfi_antennas *antennas;
  gfi_isa isa;
  size_t slots; /* OFDM symbols */
  float *symbols, *snrs;
  float *effective; /* for one slot, from a frame's own matrices */
} gfi_antenna_work;

gfec_status gfi_antenna_work_create(gfi_antenna_work *work, gfi_arena *arena,
                                    const gfi_antennas *antennas, const gfec_mode *mode,
                                    gfi_isa isa, gfec_error *error);

/* From work->symbols to the transmit antennas. */
void gfi_antennas_precode(const gfi_antenna_work *work, float *sent);

/* Fills work->symbols and work->snrs from the frame's input and matrices, or else the mode's
 * channel. The symbols keep the input's gain. Sets the frame's used_snr and erased. */
void gfi_antennas_equalize(const gfi_antenna_work *work, gfec_frame *frame);

#endif
