/* The search for alignment markers in one input. */
#ifndef GFI_ETHERNET_SEARCH_H
#define GFI_ETHERNET_SEARCH_H

#include "schemes/ethernet/input.h"

enum { GFI_ETH_MAX_HITS = 5 }; /* markers of a PCS lane that vote */

/* A marker of some rate. */
typedef struct gfi_eth_hit {
  int64_t position;    /* on its PCS lane */
  uint64_t invert;     /* as gfi_eth_tap has it */
  gfi_eth_marker bits; /* upright */
} gfi_eth_hit;

/* What the search found. `mux` is 0 if that was nothing. */
typedef struct gfi_eth_sighting {
  gfi_eth_coding coding;
  unsigned mux;
  struct gfi_eth_phase {
    size_t count;
    gfi_eth_hit hits[GFI_ETH_MAX_HITS];
  } phases[GFI_ETH_MAX_MUX];
} gfi_eth_sighting;

/* Searches the input's window with each coding and multiplexing in turn, beginning with those of
 * `guess`, until every phase shows a marker. The two buffers hold GFI_ETH_READ_BYTES each. */
gfi_eth_sighting gfi_eth_search(const gfi_eth_input *input, const gfi_eth_sighting *guess,
                                uint8_t *buffer, uint8_t *scratch);

/* The lane of `rate` that has this marker, or -1. As in hardware, 3 of the 12 nibbles in each half
 * may be wrong. `errors`, if not NULL, receives the number of wrong bits. */
int gfi_eth_identify(const gfi_eth_rate *rate, gfi_eth_marker bits, unsigned *errors);

#endif
