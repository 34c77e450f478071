/* Encodes NR code blocks of any base graph and lifting size, and rate-matches them. */
#ifndef GFI_NR_TRANSMITTER_H
#define GFI_NR_TRANSMITTER_H

#include "schemes/nr/transport.h"

typedef struct gfi_nr_transmitter gfi_nr_transmitter;

gfec_status gfi_nr_transmitter_create(gfi_nr_transmitter **transmitter, gfi_arena *arena,
                                      const gfi_nr_crcs *crcs, gfi_isa isa, gfec_error *error);

/* Appends the CRC to `data`, and writes the E bits of a transmission to the start of `sent`. */
void gfi_nr_transmit_block(gfi_nr_transmitter *transmitter, const gfi_nr_layout *layout,
                           const gfi_nr_selection *selection, const uint8_t *data, uint8_t *sent);

/* Writes the G bits of a transmission to `sent` from `first_bit` on, and touches no other bit. */
void gfi_nr_transmit(gfi_nr_transmitter *transmitter, const gfi_nr_transport *tb,
                     const uint8_t *payload, uint8_t *sent, size_t first_bit);

/* Encodes one code block of a transport block. Returns its packed bits by graph position, with the
 * parity of `rows`; they last until the next call. */
const uint8_t *gfi_nr_encode_segment(gfi_nr_transmitter *transmitter, const gfi_nr_transport *tb,
                                     const uint8_t *payload, size_t block, uint64_t rows);

#endif
