/* Says why the inputs give no lock. */
#ifndef GFI_ETHERNET_DIAGNOSIS_H
#define GFI_ETHERNET_DIAGNOSIS_H

#include "schemes/ethernet/lock.h"

typedef char gfi_eth_fault[240];

/* After gfi_eth_find_link has given GFI_ETH_INCOMPLETE: writes a text for each input, empty for
 * a sound one, and a message about the whole. Returns false if more data might bring a lock. */
bool gfi_eth_diagnose(const gfi_eth_finder *finder, const gfi_eth_link *link, gfi_eth_fault *faults,
                      gfec_error *error);

/* Fails if the link has another rate or period than the finder expects. */
gfec_status gfi_eth_check_expected(const gfi_eth_finder *finder, const gfi_eth_link *link,
                                   gfec_error *error);

#endif
