/* What the stream receiver needs of a gfec_s2pl_receiver beyond its public functions. */
#ifndef GFI_S2PL_RECEIVER_H
#define GFI_S2PL_RECEIVER_H

#include "schemes/dvb/s2pl/demodulator.h"

/* Tells the header search where the carrier probably is, in cycles a symbol, until a reset. */
void gfi_s2pl_centre_search(gfec_s2pl_receiver *receiver, double frequency);

/* Like gfec_s2pl_pull, without its checks. False if it needs more symbols. */
bool gfi_s2pl_pull(gfec_s2pl_receiver *receiver, void *payload, gfi_s2pl_findings *findings);

/* Demodulates the frame that was pulled last in another way. Nothing may have been pushed since. */
void gfi_s2pl_repeat(gfec_s2pl_receiver *receiver, gfi_s2pl_attempt attempt, void *payload,
                     gfi_s2pl_findings *findings);

/* Tells that the last frame has decoded, which settles its frequency. */
void gfi_s2pl_confirm(gfec_s2pl_receiver *receiver);

#endif
