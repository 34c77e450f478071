/* What lies between the mapper and the demapper: white noise, with or without Rayleigh fading. */
#ifndef CLI_SIM_FADING_H
#define CLI_SIM_FADING_H

#include "common/options.h"
#include <gigafec/channel.h>

enum { DEFAULT_TAPS = 16 };

typedef enum fading_kind {
  WHITE_NOISE,
  FAST_FADING,      /* a new gain for each symbol, equalised */
  SELECTIVE_FADING, /* a new multipath response for each frame and stream, equalised */
  LISTED_SNRS,      /* turbo-adaptive's own sub-channels, with their mean moved to the SNR */
  IDENTITY_MIMO,    /* receive antenna r hears transmit antenna r */
  PLANNED_MIMO,     /* turbo-adaptive's own matrix for each tone */
  RAYLEIGH_MIMO     /* a new matrix for each channel use, its entries of mean power 1 */
} fading_kind;

typedef struct fading {
  fading_kind kind;
  size_t symbols, received_symbols; /* of a frame */
  size_t state_floats;              /* what the receiver is told: matrices, or an SNR a symbol */
  size_t transmit, receive;         /* antennas */
  size_t tones, streams, taps;
  const float *listed; /* an SNR, or a matrix, for each of `tones` */
  float *turns;        /* exp(-2 pi j i / tones) */
} fading;

/* Follows the mode's properties, --fading and --taps. Call fading_close whatever it returns. */
int fading_open(fading *channel, const gfec_mode *mode, const options *given);
void fading_close(fading *channel);

const char *fading_name(const fading *channel);
static inline bool fading_is_mimo(const fading *channel) { return channel->kind >= IDENTITY_MIMO; }

/* Complex Rayleigh paths, 1 / bandwidth apart, of total mean power 1. */
void fading_draw_paths(gfec_noise *noise, float *paths, size_t taps);

/* Passes one frame of unit-energy symbols. Fills in `received` and `state`. */
void fading_apply(const fading *channel, gfec_noise *noise, double esn0_db, const float *sent,
                  float *received, float *state);

#endif
