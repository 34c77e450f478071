/* The MIMO-OFDM link that `sim` runs for turbo-adaptive without a list of SNRs. */
#ifndef CLI_SIM_OFDM_H
#define CLI_SIM_OFDM_H

#include "sim/link.h"

/* Whether the mode or the options ask for this link. */
bool ofdm_wanted(const gfec_mode *mode, const options *given);

extern const link_kind ofdm_link;

#endif
