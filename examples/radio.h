/* What stands in for a radio in the examples: a sender of random payloads, and white noise. */
#ifndef EXAMPLES_RADIO_H
#define EXAMPLES_RADIO_H

#include <gigafec/gigafec.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

/* Runs a call that takes `&error`, and ends the program with its message if it fails. */
#define CHECK(call)                                                                                \
  do {                                                                                             \
    gfec_error error;                                                                              \
    if ((call) != GFEC_OK) {                                                                       \
      fprintf(stderr, "%s\n", error.message);                                                      \
      exit(EXIT_FAILURE);                                                                          \
    }                                                                                              \
  } while (0)

static inline size_t payload_bytes(const gfec_mode *mode) {
  return (gfec_mode_size(mode, GFEC_PAYLOAD_BITS) + 7) / 8;
}

static inline double uniform(void) { return (rand() + 0.5) / (RAND_MAX + 1.0); }

static inline void random_payload(uint8_t *payload, size_t bytes) {
  for (size_t i = 0; i < bytes; i++)
    payload[i] = (uint8_t)(256 * uniform());
}

/* Writes what a receiver would see of the payload, and returns a frame with that as its input. */
static inline gfec_frame transmit(const gfec_mode *mode, const uint8_t *payload, double esn0_db,
                                  float *symbols) {
  const size_t floats = 2 * gfec_mode_size(mode, GFEC_SYMBOLS);
  gfec_encoder *encoder;
  CHECK(gfec_encoder_create(&encoder, mode, NULL, &error));
  CHECK(gfec_encode(encoder, payload, payload_bytes(mode), GFEC_CF32, symbols,
                    floats * sizeof(float), &error));
  gfec_encoder_destroy(encoder);
  const double snr = pow(10, esn0_db / 10);
  for (size_t i = 0; i < floats; i++) {
    const double radius = sqrt(-log(uniform()) / snr);
    symbols[i] += (float)(radius * cos(2 * acos(-1) * uniform()));
  }
  return (gfec_frame){.size = sizeof(gfec_frame),
                      .format = GFEC_CF32,
                      .input = symbols,
                      .input_bytes = floats * sizeof(float),
                      .payload_bytes = payload_bytes(mode),
                      .gain = 1,
                      .snr = (float)snr};
}

#endif
