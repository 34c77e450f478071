/* The sign convention of LLRs and hard bits. */
#ifndef CLI_POLARITY_H
#define CLI_POLARITY_H

#include "common/options.h"

/* Swaps the meaning of 0 and 1 in a frame of LLRs or bits. */
void polarity_invert(gfec_format format, void *input, size_t bytes);

/* Whether a frame decodes once inverted. It overwrites the payload, and `input`, which has room for
 * the frame's input and may be it. */
bool polarity_is_opposite(const gfec_mode *mode, gfec_frame frame, void *input,
                          const options *given);

#endif
