/* Lengths of error bursts on one physical lane. Skew puts neighbouring bits of a lane into
 * different codewords, so errors arrive out of order; they are sorted in a window of the latest
 * ones. */
#ifndef GFI_ETHERNET_BURSTS_H
#define GFI_ETHERNET_BURSTS_H

#include "base/base.h"

#include <gigafec/ethernet.h>

enum { GFI_ETH_BURST_WINDOW = 2048 };

/* Starts zeroed. */
typedef struct gfi_eth_bursts {
  struct gfi_eth_burst_counts {
    uint64_t by_length[GFEC_ETH_BURST_BINS];
    uint32_t longest, length; /* `length` is that of the burst that ends at `last`, so far */
    int64_t last;
  } counts;
  size_t waiting;
  int64_t positions[GFI_ETH_BURST_WINDOW];
} gfi_eth_bursts;

/* Notes an error in the line symbol at `position`. */
void gfi_eth_bursts_add(gfi_eth_bursts *bursts, int64_t position);

/* Adds all bursts so far to `bursts` and `longest_burst` of the statistics. */
void gfi_eth_bursts_report(const gfi_eth_bursts *bursts, gfec_eth_stats *stats);

#endif
