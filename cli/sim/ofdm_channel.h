/* From tones at the transmit antennas to tones at the receive antennas: an IFFT and a cyclic prefix
 * on each antenna, a multipath channel between each pair, noise, and an FFT. */
#ifndef CLI_SIM_OFDM_CHANNEL_H
#define CLI_SIM_OFDM_CHANNEL_H

#include <gigafec/channel.h>

typedef struct ofdm_channel_shape {
  size_t transmit, receive; /* antennas */
  size_t tones, prefix, taps;
} ofdm_channel_shape;

typedef struct ofdm_channel ofdm_channel;

/* NULL if memory runs out. Open and close from one thread: FFT planners are not safe in several. */
ofdm_channel *ofdm_channel_open(ofdm_channel_shape shape);
void ofdm_channel_close(ofdm_channel *medium);

/* Draws new Rayleigh paths, of total mean power 1 between each pair of antennas, and writes each
 * tone's receive x transmit matrix. */
void ofdm_channel_draw(ofdm_channel *medium, gfec_noise *noise, float *matrices);

/* Passes one OFDM symbol, whose echoes reach into the next. Both arrays go tone by tone, with the
 * antennas inside. */
void ofdm_channel_pass(ofdm_channel *medium, gfec_noise *noise, double noise_power,
                       const float *sent, float *received);

#endif
