/* The amplitude of equalised symbols in an integer file. With --symbol-snr, float symbols have
 * amplitude 1, but an integer file has a scale of its own. */
#ifndef CLI_EQUALISED_GAIN_H
#define CLI_EQUALISED_GAIN_H

#include "common/options.h"

/* Estimates it from a GFEC_CF32 frame that has `symbol_snr`. Sets `*gain` to 0 if the frame holds
 * no signal. The frame's payload is overwritten. */
int equalised_gain(float *gain, const gfec_mode *mode, gfec_frame frame, const options *given);

#endif
