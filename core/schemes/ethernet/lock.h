/* From the markers in the inputs' windows to an aligned link: rate, period, lane order, polarity
 * and skew. */
#ifndef GFI_ETHERNET_LOCK_H
#define GFI_ETHERNET_LOCK_H

#include "schemes/ethernet/search.h"
#include "schemes/ethernet/units.h"

typedef struct gfi_eth_finder {
  const gfi_eth_rate *rate; /* expected, or NULL */
  unsigned period;          /* expected, or 0 */
  size_t count;
  gfi_eth_input *inputs;
  gfi_eth_sighting *sightings; /* one for each input */
  gfi_eth_decoder *decoder;
  int64_t floors[GFI_ETH_MAX_LANES]; /* no PCS lane's unit 0 lies before this position */
} gfi_eth_finder;

typedef enum gfi_eth_lock {
  GFI_ETH_INCOMPLETE, /* `link` lists the lanes that were seen */
  GFI_ETH_ALIGNED,    /* by the markers alone, since no codeword near them decodes */
  GFI_ETH_VERIFIED
} gfi_eth_lock;

/* The link may have another rate or period than expected. */
gfi_eth_lock gfi_eth_find_link(gfi_eth_finder *finder, gfi_eth_link *link);

/* Whether the polarity of a lane's input is reversed. */
bool gfi_eth_is_inverted(const gfi_eth_link *link, const gfi_eth_lane *lane);

#endif
