/* The library's channel between mapper and demapper, as --fading and --taps choose it. */
#ifndef CLI_SIM_FADING_H
#define CLI_SIM_FADING_H

#include "common/options.h"

#include <gigafec/channel.h>

enum { DEFAULT_TAPS = GFEC_USUAL_TAPS };

typedef struct fading {
  gfec_fading *model;
  size_t symbols, received_symbols; /* of a frame */
  size_t state_floats;              /* for the receiver: matrices, or an SNR per symbol */
  bool is_mimo;
} fading;

gfec_fading_options fading_options(const options *given);

/* Call fading_close whatever it returns. */
int fading_open(fading *channel, const gfec_mode *mode, const options *given);

static inline void fading_close(fading *channel) { gfec_fading_destroy(channel->model); }
static inline const char *fading_name(const fading *channel) {
  return gfec_fading_name(channel->model);
}
static inline bool fading_is_mimo(const fading *channel) { return channel->is_mimo; }
static inline void fading_apply(const fading *channel, gfec_noise *noise, double esn0_db,
                                const float *sent, float *received, float *state) {
  gfec_fading_apply(channel->model, noise, esn0_db, sent, received, state);
}

#endif
