/* Random frames through a noisy channel of one or several antennas, to a blind receiver. */
#ifndef TEST_RIG_H
#define TEST_RIG_H

#include "schemes/scheme.h"
#include "support/support.h"

typedef struct rig {
  gfi_arena arena;
  gfec_mode *mode;
  gfec_encoder *encoder;
  gfec_decoder *decoder;
  uint64_t seed;
  uint8_t *payload, *codeword;
  float *sent, *received, *matrices;
  gfec_frame frame; /* reads `received`; gain and SNR are left to the decoder */
} rig;

gfec_mode *mode_named(const char *name);

/* Takes over the mode. `options` may be NULL. */
rig rig_open(gfec_mode *mode, const gfec_options *options);
void rig_close(rig *link);

/* Encodes a random payload, and passes it through white noise: with several antennas, after a new
 * Rayleigh matrix for each use. */
void rig_send(rig *link, double esn0_db);

/* Decodes `frame` and returns its `ok`. Fails the test if that vouches for a wrong payload. */
bool rig_receive(rig *link);

#endif
