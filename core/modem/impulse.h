/* An impulse gives confident wrong LLRs. A weak or heavily punctured code cannot correct those, but
 * it can fill in erasures. */
#ifndef GFI_MODEM_IMPULSE_H
#define GFI_MODEM_IMPULSE_H

#include "base/base.h"

/* For a QAM of unit energy. No point has a power above 3, and noise hardly ever exceeds 16 N0. */
static inline bool gfi_is_impulse(const float *symbol, float gain, float snr) {
  return symbol[0] * symbol[0] + symbol[1] * symbol[1] > 2 * gain * gain * (3 + 16 / snr);
}

#endif
