/* From tones at the transmit antennas to tones at the receive antennas: an IFFT and a cyclic prefix
 * on each antenna, a multipath channel between each pair, noise, and an FFT. */
#ifndef CLI_SIM_OFDM_AIR_H
#define CLI_SIM_OFDM_AIR_H

#include "sim/noise.h"

typedef struct air_shape {
  size_t transmit, receive; /* antennas */
  size_t tones, prefix, taps;
} air_shape;

typedef struct air air;

/* NULL if memory runs out. Open and close from one thread: FFT planners are not safe in several. */
air *air_open(air_shape shape);
void air_close(air *medium);

/* Draws new Rayleigh paths, of total mean power 1 between each pair of antennas, and writes each
 * tone's receive x transmit matrix. */
void air_draw(air *medium, noise_source *noise, float *matrices);

/* Passes one OFDM symbol, whose echoes reach into the next. Both arrays go tone by tone, with the
 * antennas inside. */
void air_pass(air *medium, noise_source *noise, double noise_power, const float *sent,
              float *received);

#endif
