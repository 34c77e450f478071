/* The order of coded bits inside one OFDM symbol of 802.11ac: clauses 21.3.10.6 to 21.3.10.9. */
#ifndef GFI_VHT_ORDER_H
#define GFI_VHT_ORDER_H

#include "schemes/wifi/vht_sizes.h"

/* How a stream is split between the halves of 160 MHz. */
typedef enum gfi_vht_parser {
  GFI_PARSER_STANDARD,
  GFI_PARSER_PAIRS,   /* distributes the residue in runs of 2 bits */
  GFI_PARSER_BITWISE, /* even bits to one half, odd bits to the other */
  GFI_PARSER_NONE     /* one interleaver over the whole band */
} gfi_vht_parser;

/* Which of the symbol's bits, counted encoder after encoder, is bit `k` of a stream. */
size_t gfi_vht_stream_source(const gfi_vht_rate *rate, size_t stream, size_t k);

/* Where the interleaver (BCC) or the tone mapper (LDPC) puts bit `k` of one of `segments`. */
size_t gfi_vht_interleave(const gfi_vht_rate *rate, size_t segments, size_t stream, size_t k);

/* All three stages composed: the source of each of the OFDM symbol's N_CBPS label bits, by stream
 * and then by tone. */
gfec_status gfi_vht_order(int32_t *order, const gfi_vht_rate *rate, gfi_vht_parser parser,
                          gfec_error *error);

#endif
