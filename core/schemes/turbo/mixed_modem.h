/* Maps and demaps packets whose segments use different constellations. Symbols pass through the
 * common modem a chunk at a time, so a new bit loading needs no set-up. */
#ifndef GFI_MIXED_MODEM_H
#define GFI_MIXED_MODEM_H

#include "modem/modem.h"
#include "schemes/turbo/loading.h"

typedef struct gfi_mixed_modem gfi_mixed_modem; /* one thread's */

gfec_status gfi_mixed_modem_create(gfi_mixed_modem **modem, gfi_arena *arena,
                                   const gfi_loading_table *table, gfi_isa isa, gfec_error *error);

/* Writes the packet's `span` symbols, with zeros on the unused sub-channels. */
void gfi_mixed_modulate(gfi_mixed_modem *modem, const gfi_packet *packet, const uint8_t *word,
                        float *symbols);

/* The amplitude of a packet's equalised symbols, estimated blind; 0 for silence. */
float gfi_mixed_estimate_gain(gfi_mixed_modem *modem, const gfi_packet *packet,
                              const float *symbols);

/* The packet begins `start` symbols into the frame. Each symbol's SNR is the frame's symbol_snr, or
 * else its snr, or else the one that it was loaded for. Sets used_gain and used_snr, and adds to
 * erased and clipped. `word` must start as zeros. */
void gfi_mixed_demodulate(gfi_mixed_modem *modem, const gfi_packet *packet, size_t start,
                          gfec_frame *frame, int8_t *word);

#endif
