/* A first estimate of a frame's levels and noise, which needs no decisions.
 *
 * The payload's power gives the level, whatever the power of the known symbols. That fails where
 * the points of an APSK are not equally likely, as in a frame that was padded with zeros and not
 * scrambled. The known symbols then give it, with the ratio that earlier frames had. */
#ifndef GFI_S2PL_LEVEL_H
#define GFI_S2PL_LEVEL_H

#include "schemes/dvb/s2pl/blocks.h"

#define GFI_S2PL_LEAST_NOISE 1e-6F

/* Both set each level to the log of the local amplitude of signal plus noise. The second needs
 * measured known symbols; `boost` is the log of their amplitude over the payload's. */
void gfi_s2pl_level_by_power(gfi_s2pl_blocks *frame, gfi_process_noise *process_noise);
void gfi_s2pl_level_by_known(gfi_s2pl_blocks *frame, float boost);

/* Sets silent stretches among `count` symbols of `payload` to exactly 0, which a demapper takes as
 * erasures. It looks only where the frame's power jumps. */
void gfi_s2pl_erase_silence(const gfi_s2pl_blocks *frame, size_t count);

/* Sets the noise from the known symbols and from `earlier`, that of the last frame, and takes it
 * out of the levels. Pilots count only if `trust_pilots`. */
void gfi_s2pl_separate_noise(gfi_s2pl_blocks *frame, float earlier, bool trust_pilots);

/* The boost that the present levels imply. */
float gfi_s2pl_boost(const gfi_s2pl_blocks *frame);

/* Whether some known block is further from that boost than noise explains. */
bool gfi_s2pl_known_levels_disagree(const gfi_s2pl_blocks *frame);

/* Whether some stretch of the corrected payload has a mean, which random data never has. */
bool gfi_s2pl_is_biased(gfi_s2pl_blocks *frame);

#endif
